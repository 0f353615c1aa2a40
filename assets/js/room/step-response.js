// What the tuning would do to a step in a set-point, beside the tuning before: wwtp_sim/live/step_response.py.
import { element, escaped, listen, setText } from "../dom.js";
import { brief, plantTime, rounded, shownIn } from "../format.js";
import { get } from "../http.js";
import { on } from "../run.js";
import { scale } from "./display.js";
import { awaiting, livePlot } from "./painter.js";
import { part, run } from "./typed.js";

/**
 * @typedef {object} Response
 * @property {number[]} output
 * @property {number[]} move
 * @property {number[] | null} reference
 * @property {number | null} coincidence
 * @property {number | null} settling_h
 * @property {number} offset
 * @property {number} peak
 * @property {boolean} limited
 */
/** @typedef {{from_h: number, output: string, step: number, actuator: string, now: Response, before: Response | null}} Reply */

const RETRY_MS = 2000;
const SETPOINT_MS = 20000;
const PATIENCE_MS = 120000; // on a full server these queue, and to ask again would only lengthen the queue
const menu = element("select", { id: "step-output", ariaLabel: "The set-point that steps" });
/** @type {Reply | null} */
let reply = null;
/** @type {() => void} */
let redraw;
let basis = ""; // what the reply in view, or on its way, is computed from
let moved = { at_h: -1, due: 0 }; // the last move of a set-point that counted
let asking = false;

export function startStepResponse() {
  redraw = livePlot("step-plot", figure, Infinity, true);
  part("step-output-place").append(menu);
  menu.onchange = renew;
  on("plant", () => {
    reply = null;
    menu.replaceChildren();
    redraw();
  });
  on("setup", offerOutputs);
  on("update", renew);
  on("display", describe);
  // A slider that belongs to one output, such as its a_r, shows that output's response.
  listen("input", "[data-setting]", (/** @type {HTMLElement} */ { dataset }) => {
    const own = (/** @type {string} */ name) =>
      [`controller.a_r_${name}`, `setpoints.${name}`].includes(dataset.setting ?? "");
    menu.value = run.setup.followed.find(own) ?? menu.value;
  });
}

function offerOutputs() {
  const { followed: names, followers } = run.setup;
  part("step-panel").hidden = !names.length;
  if (menu.dataset.offers === JSON.stringify(followers) && menu.options.length) return;
  menu.dataset.offers = JSON.stringify(followers);
  const chosen = names.includes(menu.value) ? menu.value : names[0];
  menu.replaceChildren(
    ...names.map((name) => new Option(run.plant.signals[followers[name]].label, name, false, name === chosen)),
  );
}

/** A set-point changes the response little, and a whole class moves them. So only a visitor's own move counts, now and then. */
function presentBasis() {
  const { baseline, epoch } = run.state;
  const isSetpoint = (/** @type {string} */ key) => key.startsWith("setpoints.");
  if (baseline?.keys?.some(isSetpoint) && baseline.from_h !== moved.at_h && performance.now() > moved.due)
    moved = { at_h: baseline.from_h, due: performance.now() + SETPOINT_MS };
  const settings = Object.entries(run.setup.settings).filter(([key]) => !isSetpoint(key));
  return JSON.stringify([menu.value, epoch, settings, moved.at_h]);
}

/** One request is in flight at a time, so a drag costs the server no more than it can give. */
async function renew() {
  const present = presentBasis();
  if (asking || present === basis || !menu.value || !part("step-plot").checkVisibility()) return;
  [asking, basis] = [true, present];
  const source = run.watch ? `watch/${run.watch}` : `runs/${run.id}`;
  const path = `page/${source}/step_response?output=${encodeURIComponent(menu.value)}`;
  part("step-panel").ariaBusy = "true";
  try {
    reply = await awaiting(get(path, PATIENCE_MS));
    describe();
    redraw();
  } catch (error) {
    const { message, status } = /** @type {import("../http.js").Refused} */ (error);
    reply = null;
    redraw();
    part("step-key").replaceChildren(element("div", {}, message));
    if (status !== 400) setTimeout(() => (basis = ""), RETRY_MS);
  }
  asking = false;
  part("step-panel").ariaBusy = "false";
  renew();
}

const horizon = () => run.setup.settings["controller.horizon"];

/** Short responses are told in minutes. */
function timeUnit() {
  const hours = (reply?.now.output.length ?? 0) * run.plant.sample_h;
  return hours < 3 ? { unit: "min", factor: 60 } : { unit: "h", factor: 1 };
}

/**
 * A change, so the unit's offset does not count.
 * @param {number} value
 * @param {string} signal
 */
function change(value, signal) {
  const { unit, factor } = shownIn(run.plant.signals[signal].unit);
  return `${value < 0 ? "−" : "+"}${brief(Math.abs(value * factor))} ${unit.replace(/^1\//, "/")}`;
}

/**
 * @param {string} kind
 * @param {string} colour
 */
function swatch(kind, colour) {
  const made = element("span", { className: `swatch ${kind}` });
  made.style.color = colour;
  return made;
}

function describe() {
  if (!reply) return;
  const { output, actuator, step, now, before, from_h } = reply;
  const { signals, colours, sample_h } = run.plant;
  const time = timeUnit();
  const duration = (/** @type {number} */ hours) => `${rounded(hours * time.factor, 3)} ${time.unit}`;
  const row = (/** @type {string} */ name, /** @type {Response} */ response) => {
    const { settling_h, offset, peak, limited } = response;
    const end = offset ? `, at ${Math.round(100 * (1 + offset / step))} %` : "";
    const settling =
      settling_h === null ? `over ${duration((response.output.length - 1) * sample_h)}` : duration(settling_h) + end;
    const head = element("th", { scope: "row" }, swatch(name.toLowerCase(), signals[output].colour), name);
    const cells = [settling, (limited ? "limited, " : "") + change(peak, actuator)];
    return element("tr", {}, head, ...cells.map((text) => element("td", {}, text)));
  };
  const heads = [element("td"), element("th", {}, "Settling time"), element("th", {}, "Peak")];
  const key = [element("span", {}, swatch("", signals[actuator].colour), signals[actuator].label)];
  if (now.reference) {
    const point = element("span", {}, swatch("point", colours.orange), `H = ${horizon()}`);
    key.unshift(element("span", {}, swatch("reference", colours.grey), "Reference"), point);
  }
  const rows = [element("tr", {}, ...heads), row("Now", now), ...(before ? [row("Before", before)] : [])];
  part("step-key").replaceChildren(...key, element("table", {}, ...rows));
  setText(part("step-size"), change(step, output));
  part("step-size").title = `From the plant as it stood at ${plantTime(from_h)}`;
}

function figure() {
  const margin = { l: 30, r: 32, t: 4, b: 16 };
  if (!reply) return { data: [], layout: { margin, xaxis: { visible: false }, yaxis: { visible: false } } };
  const { unit, factor } = timeUnit();
  const end = samplesShown(reply) * run.plant.sample_h * factor;
  const axis = { fixedrange: true, zeroline: false, nticks: 4, tickangle: 0, exponentformat: "SI", minexponent: 4 };
  const timeAxis = { ...axis, range: [-0.04 * end, end] };
  const layout = {
    margin,
    hovermode: "closest",
    xaxis: { ...timeAxis, ...timeTicks(end, unit), domain: [0, 0.61] },
    yaxis: axis,
    xaxis2: { ...timeAxis, ...timeTicks(end, unit), domain: [0.68, 1], anchor: "y2" },
    yaxis2: { ...axis, anchor: "x2", side: "right" },
  };
  return { data: traces(reply), layout };
}

/**
 * The plots are narrow, so one round time is labelled, well clear of both ends.
 * @param {number} end
 * @param {string} unit
 */
function timeTicks(end, unit) {
  const tick = Number((0.62 * end).toPrecision(1));
  return { tickvals: [0, tick], ticktext: ["0", `${tick} ${unit}`] };
}

/**
 * The time after both have settled shows nothing.
 * @param {Reply} shown
 */
function samplesShown({ now, before }) {
  const settled = Math.max(...[now, before ?? now].map(({ settling_h }) => settling_h ?? Infinity));
  const needed = Math.max(settled / run.plant.sample_h, now.coincidence ?? 0, 10);
  return Math.min(1.5 * needed, now.output.length - 1);
}

/** @param {Reply} shown */
function traces({ output, actuator, step, now, before }) {
  const tick = run.plant.sample_h * timeUnit().factor;
  /**
   * @param {string} name
   * @param {string} signal
   * @param {number[]} values
   * @param {{width: number, dash?: string, shape?: string}} style
   */
  const line = (name, signal, values, style) => {
    const { colour, label, unit: own } = run.plant.signals[signal];
    const { unit, factor } = shownIn(own);
    return {
      name,
      x: [0, ...values.map((_, sample) => sample * tick)], // from where it stood before the step
      y: [0, ...values.map((value) => value * factor)],
      mode: "lines",
      line: { ...style, width: style.width * scale(), color: colour },
      opacity: name.endsWith("before") ? 0.3 : 1,
      hovertemplate: `${escaped(label)}, ${name}: %{y:+.3~r} ${escaped(unit)}<extra></extra>`,
      ...(signal === actuator ? { xaxis: "x2", yaxis: "y2" } : {}),
    };
  };
  const goal = now.output.map(() => step);
  /** @type {object[]} */
  const drawn = [line("set-point", output, goal, { width: 1.2, dash: "6px,4px" })];
  if (before) {
    drawn.push(line("before", output, before.output, { width: 3 }));
    drawn.push(line("move before", actuator, before.move, { width: 3 }));
  }
  drawn.push(line("now", output, now.output, { width: 2 }), line("move now", actuator, now.move, { width: 2 }));
  if (!now.reference) return drawn;
  const reference = line("reference", output, now.reference, { width: 1.4, dash: "2px,2px" });
  reference.line.color = run.plant.colours.grey;
  const at = now.coincidence ?? 0;
  const marker = { size: 8 * scale(), color: run.plant.colours.orange };
  const point = { x: [reference.x[at + 1]], y: [reference.y[at + 1]], mode: "markers", marker };
  const hovertemplate = `The first move aims to meet the reference here, H = ${horizon()} steps ahead<extra></extra>`;
  return [...drawn, reference, { name: "coincidence", ...point, hovertemplate }];
}
