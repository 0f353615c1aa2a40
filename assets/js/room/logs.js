// The list of alarms and the log of changes, the newest first.
import { complain } from "../banner.js";
import { byId, element, listen, setText } from "../dom.js";
import { eventText, plantTime, quantity } from "../format.js";
import { command, on, run } from "../run.js";

const MOST_LINES = 100;
const MOST_PLANNED = 4; // more would bury what has happened

export function startLogs() {
  on("setup", show);
  on("display", show);
  listen("click", "#acknowledge", () => command("acknowledge").catch(complain));
}

function show() {
  const { alarms, breaches, title, description } = run.setup;
  setText(byId("about"), [title, description].filter(Boolean).join(". "));
  const entries = [...breaches, ...alarms].sort((a, b) => a.at_h - b.at_h);
  const entryLine = (entry) => ("permit" in entry ? breachLine(entry) : alarmLine(entry));
  fill("alarm-list", entries.map(entryLine), "No alarm so far.");
  const events = run.setup.events.filter((_, index, all) => !isPlanned(all[index - MOST_PLANNED]?.[0]));
  fill("event-list", drags(events).slice(-MOST_LINES).map(eventLine), "Nothing has been changed yet.");
  byId("acknowledge").hidden = alarms.every((alarm) => alarm.acknowledged);
}

function fill(id, lines, nothing) {
  byId(id).replaceChildren(...(lines.length ? lines.reverse() : [element("li", { className: "empty" }, nothing)]));
}

const line = (hours, text, className = "") =>
  element("li", { className }, element("time", {}, plantTime(hours)), element("span", {}, text));

/** A drag of a slider is many events, and one line: its last event, and how many there were. */
function drags(events) {
  const found = [];
  for (const event of events) {
    const [at, key, value] = event;
    const last = found.at(-1);
    const goesOn =
      typeof value === "number" &&
      last?.event[1] === key &&
      at - last.event[0] <= run.plant.window_h / 24 &&
      !isPlanned(at);
    if (goesOn) Object.assign(last, { event, moves: last.moves + 1 });
    else found.push({ event, moves: 1 });
  }
  return found;
}

const isPlanned = (at) => at > run.state.clock_h + 1.01 * run.plant.sample_h;

function eventLine({ event, moves }) {
  const planned = isPlanned(event[0]);
  const remark = planned ? " (to come)" : moves > 1 ? ` (in ${moves} moves)` : "";
  return line(event[0], eventText(event) + remark, planned ? "planned" : "");
}

function breachLine({ signal, at_h, permit, alarm_limit }) {
  const { label, unit } = run.plant.signals[signal];
  const why =
    alarm_limit === null ? "No alarm is set on it" : `Its alarm needs a reading above ${quantity(alarm_limit, unit)}`;
  return line(at_h, `${label} went out of permit, above ${quantity(permit, unit)}. ${why}.`);
}

function alarmLine({ name, at_h, limit, cleared_h, acknowledged }) {
  const { signal, side } = run.plant.alarms[name];
  const { label, unit } = run.plant.signals[signal];
  const state = cleared_h === null ? "ACTIVE" : `cleared ${plantTime(cleared_h)}`;
  const text = `${label} ${side === "high" ? "above" : "below"} ${quantity(limit, unit)}: ${state}${acknowledged ? ", acknowledged" : ""}`;
  return line(at_h, text, `${cleared_h === null ? "active" : ""} ${acknowledged ? "" : "unseen"}`);
}
