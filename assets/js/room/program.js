// While the controller is a user's own program: whether the run waits for it, and the lines that connect it.
import { complain } from "../banner.js";
import { copySelected } from "../dialog.js";
import { element, setText, tool } from "../dom.js";
import { plantTime, rounded } from "../format.js";
import { address, get } from "../http.js";
import { change, command, on } from "../run.js";
import { LANGUAGES } from "./program-lines.js";
import { part, run } from "./typed.js";

/** @typedef {import("./typed.js").Program} Program */

const stage = element("p", { id: "program-stage", role: "status" });
const refused = element("p", { id: "program-refused", className: "flag warning", role: "alert" });
const lines = element("pre", { id: "program-lines", tabIndex: 0, role: "region", ariaLabel: "Lines that connect" });
const language = element(
  "select",
  { id: "program-language", className: "form-select form-select-sm", ariaLabel: "Language", onchange: writeLines },
  ...Object.keys(LANGUAGES).map((name) => new Option(name)),
);
const copy = tool("Copy", copyLines, { id: "program-copy" });
const again = tool("Start again", startAgain, { id: "program-again" });
again.title = "Go back to 0 h, with your program in charge from the first sample.";
const connect = element(
  "div",
  { className: "connect" },
  element(
    "p",
    { className: "about" },
    "Put your law into these lines, and run them on your own machine. Whoever has them can steer this run.",
  ),
  element("div", {}, language, copy, again),
  lines,
);

/** @type {import("./program-lines.js").Connection | null} */
let connection = null;
let connectedTo = "";

export function startProgram() {
  part("program").append(stage, refused, connect);
  on("plant", () => {
    connectedTo = "";
  });
  on("update", show);
}

function show() {
  const { program } = run.state;
  part("program-panel").hidden = !program;
  if (!program) {
    connectedTo = "";
    return;
  }
  setText(stage, sentence(program));
  setText(refused, program.refused);
  refused.hidden = !program.refused;
  connect.hidden = !run.id;
  if (run.id && connectedTo !== run.id) connectTo(run.id, program);
}

/** @param {Program} program */
function sentence({ stage, at_h, until_h, moving }) {
  if (stage === "ended") return "The run has ended.";
  if (stage === "replaying") {
    return `Recorded moves are replayed until ${plantTime(until_h)}. They do not answer what you change.`;
  }
  if (moving) return "Your program is moving the plant, and sets the pace.";
  return `The run is waiting for your program, at ${plantTime(at_h)}.`;
}

/**
 * The lines stay as they are from then on, so that they can be selected.
 * @param {string} id
 * @param {Program} program
 */
async function connectTo(id, program) {
  connectedTo = id;
  try {
    const { guarded } = await get("page/access");
    /** @type {[string, number][]} */
    const inputs = Object.entries(program.inputs).map(([name, value]) => [name, rounded(value, 3)]);
    connection = { url: address(`api/runs/${id}`), guarded, seen: run.plant.seen, inputs };
    writeLines();
  } catch {
    connectedTo = ""; // the next poll tries again
  }
}

function writeLines() {
  if (connection) setText(lines, LANGUAGES[language.value](connection));
  setText(copy, "Copy");
}

async function copyLines() {
  getSelection()?.selectAllChildren(lines);
  setText(copy, await copySelected(lines.textContent));
}

/** Reset alone would bring back the scenario's own controller, and any moves that it was opened with. */
async function startAgain() {
  try {
    await command("load", { start_h: 0, playing: false });
    await change("controller.kind", "external");
    await command("pace", { playing: true });
  } catch (error) {
    complain(error);
  }
}
