// An assigned scenario: the task, the run to its end, and handing it in.
import { element } from "../dom.js";
import { brief } from "../format.js";
import { command, run } from "../run.js";
import { bar, showButtons, showWork, turnTo } from "./panel.js";
import { dress, elapsed, load, play, position, unfold } from "./stage.js";
import { oneAtATime } from "./work.js";

/**
 * @typedef {object} Stage
 * @property {{title: string, duration_h: number}} scenario
 * @property {number} start_h
 * @property {number} speed
 * @property {string[]} controls
 * @property {string[]} panels
 * @typedef {{task: string, stage: Stage, columns: string[], scales: Record<string, {allowed: number, cost: number}>}} Task
 */

const FASTEST = 200;

/**
 * @param {Task} content
 * @param {{loaded?: boolean}} progress
 * @param {string} _path
 * @param {unknown} _leave
 * @param {import("./student.js").HandIn} handIn
 */
export function startTask({ task, stage, columns, scales }, progress, _path, _leave, handIn) {
  const work = oneAtATime(progress, update);

  /** With `tuned`, the settings that the student has reached hold from the start. */
  function restart(tuned = false) {
    const reached = settings();
    work(async () => {
      await load(stage);
      progress.loaded = true;
      const keys = ["controller.kind", ...stage.controls].filter((key) => tuned && key in reached);
      const scripted = new Set(events().map(([, key]) => key)); // what it has reached there is not the student's doing
      const own = keys.filter((key) => reached[key] !== settings()[key] && !scripted.has(key));
      if (own.length)
        await command("settings", { settings: Object.fromEntries(own.map((key) => [key, reached[key]])) });
    });
  }

  function update() {
    if (work.stopped) return;
    unfold(stage);
    const place = position(stage);
    const astray = place === "elsewhere" || place === "before";
    const [hours, whole] = [astray ? 0 : elapsed(stage), stage.scenario.duration_h - stage.start_h];
    const left = `${(whole - hours).toFixed(0)} h of ${brief(whole)} h left`;
    showWork(left, () => [element("p", { className: "clock-left" }, bar("Hours of the run", hours, whole), left)]);
    /** @type {(label: string, act: () => unknown, main?: boolean) => import("./student.js").Button} */
    const button = (label, act, main = false) => ({ label, act, main, disabled: work.busy });
    const again = button("Back to the start", () => restart(true));
    const hurry = button("Run to the end", () => work(() => command("pace", { playing: true, speed: FASTEST })));
    if (astray)
      showButtons(work.busy ? "" : "The control room holds another run.", button("Set it up again", restart, true));
    else if (place === "end") showButtons("Hand this run in, or go back with your settings.", again, handIn.button());
    else if (state().program?.stage === "waiting") showButtons("Your program moves this run to its end.", again);
    else if (place === "start")
      showButtons(
        "Choose your settings.",
        hurry,
        button("Run", () => work(play), true),
      );
    else if (state().playing) showButtons("It is running. A change counts from when you make it.", again, hurry);
    else
      showButtons(
        state().notice || "It is paused.",
        again,
        hurry,
        button("Go on", () => work(play), true),
      );
  }

  dress(stage);
  turnTo("task", "Your task", task, element("p", { className: "about" }, scoring(columns, scales)));
  if (progress.loaded) update();
  else restart();
  return { update, stop: work.stop };
}

/** @type {() => {playing: boolean, notice: string, program: {stage: string} | null}} */
const state = () => Object(run.state);
/** @type {() => Record<string, unknown>} */
const settings = () => Object(run.setup).settings;
/** @type {() => [number, string, unknown][]} */
const events = () => Object(run.setup).events;

/** @type {(columns: string[], scales: Task["scales"]) => string} */
function scoring([heading], scales) {
  const limits = Object.entries(scales).map(([label, { allowed }]) => `${label} beyond ${brief(allowed)}`);
  if (limits.length) return `You start with 100 points, and lose them for ${limits.join(", and for ")}.`;
  return `Your score is ${heading}. Less is better.`;
}
