// Puts a round's or a shift's scenario into the control room, and shows only the controls that it needs.
import { all } from "../dom.js";
import { post } from "../http.js";
import { command, poll, run } from "../run.js";

const PANELS = { eigenvalues: "#eigenvalue-panel", activations: "#activation-panel" };
const sheet = new CSSStyleSheet(); // rules hold for controls that are yet to be built
document.adoptedStyleSheets.push(sheet);

const anyOf = (keys) => `:is(${keys.map((key) => `[data-setting="${CSS.escape(key)}"]`)})`;

/** `marked` are the keys to point out. */
export function dress({ controls, panels }, marked = []) {
  const needed = anyOf(controls);
  const hidden = [
    `.control[data-setting]:not(${needed})`,
    `:is(.settings, #faults, .group, .folds details, #alarms details):not(:has(${needed}))`,
    ...Object.entries(PANELS)
      .filter(([name]) => !panels.includes(name))
      .map(([, selector]) => selector),
  ];
  sheet.replaceSync(`#page-room :is(${hidden}) { display: none !important; }
    #page-room :is(${panels.map((name) => PANELS[name])}) { display: flex !important; flex-direction: column; }
    ${anyOf(marked)} { border-radius: 4px; background: var(--tint); box-shadow: 0 0 0 3px var(--tint), 0 0 0 4px var(--accent); }`);
}

export function unfold({ controls }) {
  for (const fold of all(`.folds details:not([open]):has(${anyOf(controls)})`)) fold.open = true;
}

export function clearStage() {
  sheet.replaceSync("");
  document.body.classList.remove("drilling");
}

/** A busy server answers before it has computed the history, so wait until the new run is in view.
 * A drill's scenario stays on the server, under `path`. */
export async function load({ scenario, start_h, speed }, path = "") {
  const { epoch } = run.state;
  if (path) await post(`${path}/load`, { run: run.id }).then(poll);
  else await command("load", { scenario, start_h, speed, playing: false });
  while (run.state.epoch === epoch) await new Promise((resolve) => setTimeout(resolve, 100));
}

export const play = () => command("pace", { playing: true });

/** Where the run stands: "elsewhere" (another scenario), "before", "start", "under way" or "end". */
export function position({ scenario, start_h }) {
  if (run.setup.title !== scenario.title || run.setup.end_h !== scenario.duration_h) return "elsewhere";
  const next = nextSampleAt();
  const margin = run.plant.sample_h / 2;
  if (next > scenario.duration_h - margin) return "end";
  return next < start_h - margin ? "before" : next < start_h + margin ? "start" : "under way";
}

export const elapsed = ({ scenario, start_h }) =>
  Math.min(Math.max(nextSampleAt(), start_h), scenario.duration_h) - start_h;

const nextSampleAt = () => (run.columns.time_h.length ? run.columns.time_h.at(-1) + run.plant.sample_h : 0);
