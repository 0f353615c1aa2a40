// The Class dialog: the watch link, the projector mode, the keys and the tour.
import { complain } from "../banner.js";
import { LOCAL_ONLY, linkField, openDialog } from "../dialog.js";
import { byId, element, listen, tool } from "../dom.js";
import { address, get } from "../http.js";
import { command, emit, run } from "../run.js";
import { applyDisplay, PARTS, projector } from "./display.js";
import { KEYS, shortcuts } from "./shortcuts.js";
import { showTour } from "./tour.js";

export function startClassroom() {
  listen("click", "#class", () => open().catch(complain));
}

async function open() {
  const heading = (text) => element("h3", {}, text);
  const tour = tool("Take the tour again", () => (byId("dialog").close(), showTour(0)));
  openDialog(
    "In the classroom",
    heading("Watch link"),
    ...(await watchLink()),
    heading("Projector"),
    ...projectorChoices(),
    heading("Keys"),
    checkbox(
      Object.entries(KEYS)
        .map(([key, { words }]) => `${key.toUpperCase()} ${words}`)
        .join(" · "),
      shortcuts.on(),
      shortcuts.set,
    ),
    element("p", { className: "mt-3 mb-0" }, tour),
  );
}

async function watchLink() {
  const link = address(`?watch=${run.watch ?? (await command("watch_link")).token}`);
  const { image } = await get(`page/qr?link=${encodeURIComponent(link)}`);
  const about = "Students see this run live. They cannot steer it, but can take their own copy at any moment.";
  return [
    element("p", { className: "about" }, about),
    element("img", { className: "qr", src: image, alt: "QR code of the watch link" }),
    linkField("Watch link", link),
    ...(LOCAL_ONLY ? [element("p", { className: "note mt-1" }, LOCAL_ONLY)] : []),
  ];
}

function checkbox(label, checked, changed) {
  const box = element("input", { type: "checkbox", checked, onchange: () => changed(box.checked) });
  return element("label", { className: "tick" }, box, label);
}

function projectorChoices() {
  const apply = () => (applyDisplay(), emit("display"));
  const names = [...run.plant.charts.map((chart) => chart.title), ...Object.keys(PARTS)];
  const choice = (name) =>
    checkbox(name, !projector.left.has(name), (shown) => (projector.left[shown ? "delete" : "add"](name), apply()));
  return [
    checkbox(
      "Projector mode: large type, thick lines, and only these parts",
      projector.on,
      (on) => ((projector.on = on), apply()),
    ),
    element("div", { className: "ticks" }, ...names.map(choice)),
  ];
}
