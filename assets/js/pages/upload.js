// Drop zones that send a file to the server once. The zone's store then gets a token for it.
import { element, listen, setProps, setText } from "../dom.js";
import { fetchChecked } from "../http.js";

const ZONE = "[data-upload]";
const newest = new WeakMap();

export function startUploads() {
  const input = element("input", { type: "file", hidden: true });
  document.body.append(input); // Safari may drop a detached one while its dialog is open
  listen("click", `${ZONE} .choose-file`, (button) => {
    input.value = ""; // so that the same file can be chosen again
    input.onchange = () => send(button.closest(ZONE), input.files[0]);
    input.click();
  });
  listen("dragover", ZONE, (zone, event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  listen("dragleave", ZONE, (zone) => zone.classList.remove("over"));
  listen("drop", ZONE, (zone, event) => {
    event.preventDefault();
    zone.classList.remove("over");
    send(zone, event.dataTransfer.files[0]);
  });
}

export async function tokenFor(file) {
  const options = { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body: file };
  return (await (await fetchChecked("page/uploads", options)).json()).token;
}

async function send(zone, file) {
  if (!file) return;
  newest.set(zone, file);
  const limit = Number(zone.dataset.limit);
  const say = (words, refused = false) => {
    const status = zone.querySelector("[role=status]");
    status.classList.toggle("refused", refused);
    setText(status, words);
  };
  if (file.size > limit) return say(`${file.name} is too large; the limit is ${limit / 1e6} MB.`, true);
  say(`Sending ${file.name}…`);
  try {
    const token = await tokenFor(file);
    if (newest.get(zone) !== file) return;
    say("");
    setProps(zone.dataset.upload, { data: { token, name: file.name } });
  } catch (error) {
    say(error.message, true);
  }
}
