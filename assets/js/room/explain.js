// Help: a line for the control under the pointer, and a dialog for a whole panel, which a finger can reach too.
import { openDialog } from "../dialog.js";
import { all, byId, element, listen, setText } from "../dom.js";
import { on } from "../run.js";

const HINT = "Point at a control to read what it does.";

export function startExplaining() {
  const showHelp = (text) => setText(byId("help-line"), text);
  for (const type of ["pointerover", "focusin"])
    listen(type, ".settings [data-help]", ({ dataset }) => showHelp(dataset.help));
  on("epoch", () => showHelp(HINT));
  showHelp(HINT);
  listen("click", "[data-explains]", explain);
}

function explain(button) {
  const parts = all("[data-help]", button.parentElement).filter(
    (part) => getComputedStyle(part).display !== "none",
  );
  const terms = new Map(parts.map((part) => [`${nameOf(part)} ${part.dataset.help}`, part])); // each sensor has the same faults
  const term = (part) => element("div", {}, element("dt", {}, nameOf(part)), element("dd", {}, part.dataset.help));
  const paragraphs = button.dataset.explains.split("\n").map((text) => element("p", {}, text));
  openDialog(
    button.dataset.title,
    ...paragraphs,
    element("dl", { className: "terms" }, ...[...terms.values()].map(term)),
  );
  byId("dialog").scrollTop = 0;
}

const nameOf = (part) => part.querySelector("label, dt, .term").textContent;
