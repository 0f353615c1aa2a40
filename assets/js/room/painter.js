// Drawing costs more than anything else here. So draw one plot a frame, only those in view, and hold back
// while an answer is on its way: that is what the visitor waits to see.
import { byId } from "../dom.js";
import { on, run } from "../run.js";
import { scale } from "./display.js";

const LONGEST_HOLD_MS = 400;
const MOST_BUSY = 0.3; // the share of the time that routine redraws may take
const CONFIG = { showSendToCloud: false, displayModeBar: false, doubleClick: false, showTips: false };
// The style sheet colours text and grid lines, so a figure follows the theme without being redrawn.
const LOOK = {
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  hoverlabel: { bgcolor: "#1d242c", font: { color: "#fff" }, namelength: 32 },
  showlegend: false,
};
const plots = []; // the most important first
let scheduled = false;
let awaited = 0; // answers on their way, beside those to commands

/** Hold the routine redraws back until this answer has come, if it comes soon. */
export function awaiting(answer) {
  awaited++;
  const late = new Promise((resolve) => setTimeout(resolve, LONGEST_HOLD_MS));
  Promise.race([answer.catch(() => {}), late]).then(() => awaited--);
  return answer;
}

/** `figure()` returns {data, layout}. The plot follows the run every `period` ms, or with Infinity not at all.
 * One that is `foremost` shows a change at once; the others do so when nothing more is awaited. */
export function livePlot(id, figure, period, foremost = false) {
  const plot = {
    element: byId(id),
    figure,
    period,
    foremost,
    cost: 0, // ms
    stale: false,
    urgent: false,
    drawnAt: 0,
    visible: true,
    held: false,
  };
  plots.push(plot);
  const redraw = (urgent = true) => {
    if (!plot.stale || (urgent && !plot.urgent)) plot.staleSince = performance.now();
    plot.stale = true;
    plot.urgent ||= urgent;
    schedule();
  };
  on("update", ({ urgent, grew }) => (plot.stale || (period < Infinity && (urgent || grew))) && redraw(urgent));
  on("display", () => redraw());
  new IntersectionObserver((entries) => {
    plot.visible = entries.at(-1).isIntersecting;
    schedule();
  }).observe(plot.element);
  new ResizeObserver(() => redraw()).observe(plot.element);
  // A redraw would break off a zoom that is being dragged.
  plot.element.addEventListener("pointerdown", () => (plot.held = true), true);
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => plot.held && setTimeout(() => ((plot.held = false), schedule()), 50), true);
  }
  return redraw;
}

function schedule() {
  if (!scheduled) requestAnimationFrame(paintOne);
  scheduled = true;
}

function paintOne() {
  scheduled = false;
  const now = performance.now();
  const shown = plots.filter((plot) => plot.visible && !plot.held);
  // On a slow machine all periods stretch, so that a slider still finds the page free.
  const stretch = Math.max(1, shown.reduce((busy, { cost, period }) => busy + cost / period, 0) / MOST_BUSY);
  const ready = shown.filter((plot) => plot.stale && (plot.urgent || now - plot.drawnAt >= stretch * plot.period));
  if (!ready.length || !run.state) return;
  const patience = (plot) => (plot.urgent ? LONGEST_HOLD_MS : 4 * stretch * plot.period);
  const plot =
    ready.find((plot) => now - plot.staleSince > patience(plot)) ??
    ready.find((plot) => plot.urgent && plot.foremost) ??
    (run.commands || awaited ? null : ready[0]);
  if (plot) paint(plot, now);
  schedule();
}

function paint(plot, now) {
  Object.assign(plot, { stale: false, urgent: false, drawnAt: now });
  const { clientWidth: width, clientHeight: height } = plot.element;
  if (!width || !height) return;
  const { data, layout } = plot.figure();
  layout.font = { family: "Inter, system-ui, sans-serif", size: 11 * scale() };
  layout.margin = Object.fromEntries(Object.entries(layout.margin).map(([side, pixels]) => [side, pixels * scale()]));
  Plotly.react(plot.element, data, { ...LOOK, ...layout, width, height }, CONFIG);
  plot.cost += 0.2 * (Math.min(performance.now() - now, plot.period) - plot.cost);
}
