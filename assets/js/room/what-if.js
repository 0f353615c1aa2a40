// Rewind and branch, and look ahead.
import { complain } from "../banner.js";
import { byId, element, listen } from "../dom.js";
import { rounded } from "../format.js";
import { command, on, run } from "../run.js";
import { redrawTimePlot } from "./time-plot.js";
import { drilling, now, timeline } from "./timeline.js";

let looking = false; // a look ahead is being computed
let wanted = false; // the button is pressed
let basis = ""; // what the look ahead in view was computed from

/** Without a picked time, a quarter of the usual window back. */
const usualTarget = () => Math.max(0, Math.floor(4 * (now() - run.plant.window_h / 4)) / 4);

export async function rewind(to_h = timeline.picked ?? usualTarget()) {
  if (drilling()) return;
  await command("rewind", { to_h }).catch(complain);
}

export function startWhatIf() {
  const box = element("input", { id: "rewind-to", type: "number", step: "any", className: "form-control" });
  box.ariaLabel = "The time to rewind to, in hours";
  byId("rewind-time").append(box);
  on("pick", (hours) => {
    pick(Math.min(hours, now()));
    box.value = rounded(timeline.picked, 8);
  });
  listen("input", "#rewind-to", ({ valueAsNumber }) => pick(Number.isNaN(valueAsNumber) ? null : valueAsNumber));
  listen("keydown", "#rewind-to", (_, { key }) => key === "Enter" && rewind());
  listen("click", "#rewind", () => rewind());
  listen("click", "#look-ahead", () => want(!wanted));
  on("epoch", () => {
    if (timeline.picked !== null) box.value = "";
    timeline.picked = timeline.ahead = null;
  });
  on("plant", () => want(false));
  on("display", () => drilling() && want(false));
  on("update", () => {
    box.placeholder = Math.floor(usualTarget() * 10) / 10;
    lookAhead();
  });
}

function pick(hours) {
  timeline.picked = hours;
  redrawTimePlot();
}

function want(pressed) {
  byId("look-ahead").ariaPressed = wanted = pressed;
  timeline.ahead = null;
  redrawTimePlot?.();
  lookAhead();
}

/** While the button is pressed, the line follows each change, and is renewed as the run eats into it. */
async function lookAhead() {
  if (!wanted || looking) return;
  const times = timeline.ahead?.time_h ?? [];
  const present = JSON.stringify([run.state.epoch, run.setup.events]);
  if (timeline.ahead && basis === present && !(now() > times[times.length >> 2])) return;
  looking = true;
  try {
    const { columns } = await command("look_ahead");
    [timeline.ahead, basis] = [wanted ? columns : null, present];
    redrawTimePlot();
  } catch (error) {
    complain(error);
    want(false);
  }
  looking = false;
}
