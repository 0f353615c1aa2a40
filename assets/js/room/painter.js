// Drawing costs more than anything else here. So draw one plot a frame, only those in view, and hold back
// while a command is in flight: its result is what the visitor waits to see.
import { byId } from "../dom.js";
import { on, run } from "../run.js";
import { scale } from "./display.js";

const LONGEST_HOLD_MS = 150;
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

/** `figure()` returns {data, layout}. The plot is redrawn at most every `period` ms, unless a setting changed. */
export function livePlot(id, figure, period) {
  const plot = {
    element: byId(id),
    figure,
    period,
    stale: false,
    urgent: false,
    drawnAt: 0,
    visible: true,
    held: false,
  };
  plots.push(plot);
  const redraw = (urgent = true) => {
    plot.staleSince = plot.stale ? plot.staleSince : performance.now();
    plot.stale = true;
    plot.urgent ||= urgent;
    schedule();
  };
  on("update", ({ urgent, grew }) => (urgent || grew || plot.stale) && redraw(urgent));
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
  const ready = plots.filter(
    (plot) => plot.stale && plot.visible && !plot.held && (plot.urgent || now - plot.drawnAt >= plot.period),
  );
  if (!ready.length || !run.state) return;
  const starved = ready.find((plot) => now - plot.staleSince > 4 * Math.max(plot.period, LONGEST_HOLD_MS));
  const plot = starved ?? ready[0];
  if (!run.commands || now - plot.staleSince > LONGEST_HOLD_MS || plot.urgent) paint(plot, now);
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
}
