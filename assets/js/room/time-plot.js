// All strips share one figure and one time axis: that draws faster than a figure each, and zooms as one.
import { all, byId, escaped, listen } from "../dom.js";
import { eventText, shownIn } from "../format.js";
import { emit, on, run } from "../run.js";
import { isShown, scale } from "./display.js";
import { livePlot } from "./painter.js";
import { showKeys, stripHead, VARIANTS } from "./plot-key.js";
import { now, rowsWithin, timeline, visibleRange } from "./timeline.js";
import { valueRange } from "./value-range.js";

const LINES = {
  solid: { width: 2 },
  setpoint: { width: 1.3, dash: "6px,4px", shape: "hv" },
  reference: { width: 1.2, dash: "2px,2px" },
  limit: { width: 1.2, dash: "8px,3px,2px,3px", shape: "hv" },
};
// The first y axis carries the event markers. It spans all strips, so that a drag may start between two.
const LAYOUT = {
  margin: { l: 48, r: 48, t: 0, b: 32 },
  hovermode: "x",
  hoversubplots: "axis",
  xaxis: { anchor: "y", zeroline: false, hoverformat: ".2f", ticksuffix: " h", exponentformat: "none" },
  yaxis: { range: [-0.0125, 1], visible: false, fixedrange: true },
};
// The margins hold six digits, so a million is written 1M.
const STRIP = { fixedrange: true, zeroline: false, anchor: "x", exponentformat: "SI", minexponent: 5 };
const SHADE = "rgba(212,136,0,0.14)";
const MOST_EVENT_LINES = 30;
const MARKERS_SHARE = 0.025; // of the height, below the strips

export let redrawTimePlot;

export function startTimePlot() {
  const plot = byId("time-plot");
  const zoomTo = (range) => {
    timeline.zoom = range;
    byId("follow").hidden = !range;
    redrawTimePlot();
  };
  redrawTimePlot = livePlot("time-plot", figure, 200, true);
  on("plant", () => {
    byId("strip-heads").replaceChildren(...run.plant.charts.map((chart) => stripHead(chart, run.plant.signals)));
    zoomTo(null);
  });
  on("setup", () => {
    const solid = run.plant.charts.flatMap((chart) => [...chart.signals, ...chart.right]).filter(isSolid);
    plot.dataset.view = [...solid, ...(run.state.baseline ? ["baseline"] : [])].join(" ");
  });
  on("epoch", () => !run.earlier && zoomTo(null));
  listen("click", "#follow", () => zoomTo(null));
  Plotly.newPlot(
    plot,
    [],
    {
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      xaxis: { visible: false },
      yaxis: { visible: false },
    },
    { displayModeBar: false },
  );
  plot.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoomTo([...plot.layout.xaxis.range]);
  });
  plot.on("plotly_doubleclick", () => zoomTo(null));
  plot.on("plotly_click", ({ points }) => emit("pick", points[0].x));
}

const isSolid = (name) => run.plant.signals[name].line === "solid";

function figure() {
  const range = visibleRange();
  const layout = structuredClone(LAYOUT);
  const data = [];
  stripsInView(layout).forEach(({ chart, domain }, index) => {
    const left = 2 * index + 2;
    const height = ((domain[1] - domain[0]) * byId("time-plot").clientHeight) / scale();
    const nticks = height < 36 ? 2 : height < 80 ? 3 : 5;
    [chart.signals, chart.right].forEach((names, side) => {
      if (!names.length || (side && !names.some((name) => name in run.columns))) return;
      const traces = names.flatMap((name) => signalTraces(name, range));
      const bounds = valueRange(traces);
      const place = side ? { overlaying: `y${left}`, side: "right", showgrid: false, tickmode: "auto" } : { domain };
      layout[`yaxis${left + side}`] = { ...STRIP, ...place, range: bounds, nticks };
      if (!side && chart.shade) traces.push(...shading(chart.shade, range, bounds));
      // An axis without a trace would vanish.
      data.push(
        ...(traces.length ? traces : [{ x: [], y: [] }]).map((trace) => ({ ...trace, yaxis: `y${left + side}` })),
      );
    });
  });
  const events = run.setup.events.filter(([at]) => at >= range[0] && at <= range[1]);
  layout.shapes = verticalLines(events, range);
  Object.assign(layout.xaxis, { range: [...range], ...dayTicks(range) });
  showKeys(data, layout, events);
  return { data: [...data, markers(events)], layout };
}

/** The chosen charts, each with its share of the height. Their heads are moved to match. */
function stripsInView(layout) {
  const charts = run.plant.charts.filter((chart) => isShown(chart.title));
  const height = byId("time-plot").clientHeight - scale() * layout.margin.b;
  const pitch = (1 - MARKERS_SHARE) / charts.length;
  const heads = all(".strip-head");
  heads.forEach((head, index) => (head.style.display = charts.includes(run.plant.charts[index]) ? "flex" : "none"));
  const headOf = (chart) => heads[run.plant.charts.indexOf(chart)];
  const gaps = charts.map((chart) => Math.min((headOf(chart).offsetHeight + 11) / height, 0.7 * pitch));
  // A head of two lines takes its room from all strips, not from its own alone.
  const share = pitch - gaps.reduce((sum, gap) => sum + gap, 0) / charts.length;
  let used = 0;
  return charts.map((chart, index) => {
    headOf(chart).style.setProperty("top", `${used * height + 6}px`);
    used += gaps[index] + share;
    return { chart, domain: [1 - used, 1 - used + share] };
  });
}

function signalTraces(name, range) {
  const signal = run.plant.signals[name];
  const { unit, factor, offset } = shownIn(signal.unit);
  const traces = [];
  const add = (columns, column, variant, from_h = -Infinity) => {
    const rows = rowsWithin(columns?.time_h, [Math.max(range[0], from_h), range[1]]);
    const y = columns?.[column]?.slice(...rows).map((value) => (value === null ? null : value * factor + offset));
    if (!y?.some((value) => value !== null)) return;
    const style = VARIANTS[variant] ?? { line: LINES[signal.line] };
    const label = variant ? `${signal.label}, ${style.words}` : signal.label;
    traces.push({
      name: variant ? `${name}_${variant}` : name,
      meta: { variant, kind: signal.line },
      x: columns.time_h.slice(...rows),
      y,
      mode: "lines",
      opacity: style.opacity ?? 1,
      line: {
        ...style.line,
        width: style.line.width * scale() ** 1.5,
        color: run.plant.colours[style.colour] ?? signal.colour,
      },
      ...(signal.line === "solid" && variant !== "prediction"
        ? { hovertemplate: `${escaped(label)} %{y:.4~r} ${escaped(unit)}<extra></extra>` }
        : { hoverinfo: "skip" }),
    });
  };
  add(run.earlier, name, "earlier");
  const { baseline } = run.state;
  if (baseline && baseline.to_h > baseline.from_h)
    add(run.columns, `${name}_baseline`, "baseline", baseline.from_h + run.plant.sample_h / 2);
  add(run.columns, `${name}_measured`, "measured");
  add(run.columns, `${name}_command`, "command");
  add(withSetting(name, range), name);
  add(timeline.ahead, name, "ahead");
  const path = run.state.prediction[name];
  if (path) add({ time_h: path.map((_, step) => now() + step * run.plant.sample_h), path }, "path", "prediction");
  return traces;
}

/** A set-point or a limit goes on to the right edge, at the value that the next sample will use. */
function withSetting(name, range) {
  const key = name.endsWith("_setpoint") ? `setpoints.${name.replace(/_setpoint$/, "")}` : `limits.${name}`;
  const value = key in run.setup.idle ? null : run.setup.settings[key];
  const times = run.columns.time_h;
  if (isSolid(name) || run.plant.signals[name].line === "reference" || typeof value !== "number") return run.columns;
  const next = times.length ? now() + run.plant.sample_h : 0;
  const past = run.columns[name] ?? times.map(() => null);
  return { time_h: [...times, next, Math.max(next, range[1])], [name]: [...past, value, value] };
}

function shading(column, range, [low, high]) {
  const rows = rowsWithin(run.columns.time_h, range);
  const flags = run.columns[column]?.slice(...rows) ?? [];
  const times = run.columns.time_h.slice(...rows);
  const [x, y] = [[], []];
  for (let row = flags.indexOf(1); row >= 0; row = flags.indexOf(1, row)) {
    const from = times[row];
    while (flags[row] === 1) row++;
    const to = times[row - 1] + run.plant.sample_h;
    x.push(from, from, to, to, null);
    y.push(low, high, high, low, null);
  }
  return x.length
    ? [{ name: column, meta: { shade: true }, x, y, mode: "none", fill: "toself", fillcolor: SHADE, hoverinfo: "skip" }]
    : [];
}

function markers(events) {
  return {
    name: "events",
    x: events.map(([at]) => at),
    y: events.map(() => 0),
    text: events.map((event) => escaped(eventText(event))),
    mode: "markers",
    marker: { symbol: "triangle-up", size: 9, color: run.plant.colours.grey },
    hovertemplate: "%{text}<extra></extra>",
  };
}

function verticalLines(events, [from, to]) {
  const vertical = (at, line) => ({ type: "line", x0: at, x1: at, y0: 0, y1: 0.96, yref: "paper", line });
  const apart = events.map(([at]) => at).filter((at, i, times) => !(times[i + 1] - at < (to - from) / 100));
  const lines = apart.slice(-MOST_EVENT_LINES).map((at) => vertical(at, { color: "rgba(125,135,148,0.45)", width: 1 }));
  if (timeline.picked !== null)
    lines.push(vertical(timeline.picked, { color: run.plant.colours.blue, width: 2, dash: "dot" }));
  return lines;
}

/** Ticks that fall on whole days, once the view is that long. */
function dayTicks([from, to]) {
  const most = Math.max(byId("time-plot").clientWidth / 80 / scale(), 3);
  const dtick = [3, 6, 12, 24, 48, 96, 168].find((hours) => (to - from) / hours <= most);
  return to - from > 12 && dtick ? { tick0: 0, dtick } : {};
}
