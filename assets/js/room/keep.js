// Save, share and download.
import { announce, complain, mention } from "../banner.js";
import { byId, element, listen } from "../dom.js";
import { linkField, openDialog } from "../dialog.js";
import { address, download, get, post } from "../http.js";
import { command, run } from "../run.js";

export function startKeeping() {
  listen("click", "#save", askForName);
  listen("click", "#share", () => share().catch(complain));
  listen("click", "[data-download]", ({ dataset: { download: form } }) => {
    byId("downloads").open = false;
    if (form === "scenario") download(`api/runs/${run.id}/scenario`).catch(complain);
    else post(`page/runs/${run.id}/download/${form}`).then(({ job }) => followDownload(job), complain);
  });
  const closeMenu = () => (byId("downloads").open = false);
  listen("click", "body", (_, { target }) => target.closest("#downloads") || closeMenu());
  listen("keydown", "#downloads", (_, { key }) => key === "Escape" && closeMenu());
}

/** Show the progress of the job that makes a file, and then save the file. */
export async function followDownload(job) {
  const path = `page/downloads/${job}`;
  let cancelled = false;
  const cancel = () => {
    cancelled = true;
    navigator.sendBeacon(address(`${path}/cancel`));
  };
  addEventListener("pagehide", cancel);
  try {
    for (let state = {}; !state.ended && !cancelled; state = await get(path)) {
      const words = state.waiting ? "waiting for its turn" : `${Math.floor(100 * (state.share ?? 0))} %`;
      announce(job, `Preparing the download: ${words}`, ["Cancel", cancel]);
    }
    if (!cancelled) await download(`${path}/file`);
  } catch (error) {
    if (!cancelled) complain(error);
  } finally {
    removeEventListener("pagehide", cancel);
    announce(job, "");
  }
}

function askForName() {
  const name = element("input", {
    className: "form-control",
    required: true,
    maxLength: 100,
    value: run.setup.title.slice(0, 100),
  });
  const note = element("p", { className: "note", role: "alert" });
  const form = element(
    "form",
    {},
    element("label", {}, "Name", name),
    note,
    element("button", { className: "btn btn-primary" }, "Save"),
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await command("save", { name: name.value });
      byId("dialog").close();
      mention(`Saved as “${name.value}”. It is listed under Saved.`);
    } catch (error) {
      note.textContent = error.message;
    }
  };
  openDialog("Save this run", form);
  name.select();
}

async function share() {
  const { token } = await command("link");
  const about = element(
    "p",
    {},
    "Whoever opens this link gets their own copy of the run as it stands now. They cannot touch yours.",
  );
  openDialog("Share a copy", about, linkField("Link to a copy", address(`?copy=${token}`)));
}
