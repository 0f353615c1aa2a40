// A row for each rule: how strongly it fired over time, and a bar for how strongly it fires now.
import { byId, escaped } from "../dom.js";
import { on, run } from "../run.js";
import { scale } from "./display.js";
import { livePlot } from "./painter.js";
import { now, rowsWithin, visibleRange } from "./timeline.js";

const MOST_COLUMNS = 180;

export function startActivationPlot() {
  livePlot("activation-plot", figure, 450);
  on("update", () => {
    const none = run.columns.time_h.length > 0 && !outputs().length;
    byId("no-rules").hidden = !none;
    byId("activation-plot").hidden = none;
  });
}

/** [output, its rules' columns] for each output that has rules in the latest sample. */
function outputs() {
  const found = new Map();
  for (const [name, column] of Object.entries(run.columns)) {
    const [, output, rule] = /^beta_(.+)_(\d+)$/.exec(name) ?? [];
    if (!output || column.at(-1) === null) continue;
    if (!found.has(output)) found.set(output, []);
    found.get(output)[rule - 1] = column;
  }
  return [...found];
}

function figure() {
  const [from, to] = visibleRange();
  const range = [from, Math.max(Math.min(to, now()), from + run.plant.sample_h)];
  const [first, end] = rowsWithin(run.columns.time_h, range);
  // Counted from time 0, so that the same samples stay in the picture as it scrolls.
  const stride = Math.ceil((Math.min(end, run.columns.time_h.length) - first) / MOST_COLUMNS);
  const offset = Math.round(run.columns.time_h[first] / run.plant.sample_h);
  const thin = (column) => column.slice(first, end).filter((_, row) => (row + offset) % stride === 0);
  const groups = outputs();
  // Many rules share the weight thinly, so the scale ends at the next quarter above the largest.
  const peak =
    Math.ceil(
      4 * Math.max(0.01, ...groups.flatMap(([, rules]) => rules.map((rule) => Math.max(...thin(rule), rule.at(-1))))),
    ) / 4;
  const axis = { fixedrange: true, showgrid: false, zeroline: false, ticks: "" };
  const nticks = Math.min(Math.floor(byId("activation-plot").clientWidth / 75 / scale()), 5);
  const layout = {
    margin: { l: 44, r: 2, t: 4, b: 20 },
    bargap: 0.25,
    xaxis: { ...axis, domain: [0, 0.66], range, ticksuffix: " h", nticks, tickangle: 0, anchor: "free", position: 0 },
    xaxis2: {
      ...axis,
      domain: [0.69, 1],
      range: [0, 1.55 * peak],
      tickvals: [peak / 2],
      ticktext: ["now"],
      anchor: "free",
      position: 0,
    },
  };
  const rows = groups.reduce((sum, [, rules]) => sum + rules.length + 0.7, -0.7);
  // Rows lower than a line of text get every second or third label.
  const rowHeight = (byId("activation-plot").clientHeight / scale() - layout.margin.t - layout.margin.b) / rows;
  const isLabelled = (_, rule) => rule % Math.ceil(10 / rowHeight) === 0;
  const data = [];
  let top = 1;
  groups.forEach(([output, rules], index) => {
    const suffix = index ? index + 1 : "";
    const colour = run.plant.signals[output]?.colour ?? run.plant.colours.blue;
    const numbers = rules.map((_, rule) => rule + 1);
    const latest = rules.map((column) => column.at(-1));
    const domain = [Math.max(top - rules.length / rows, 0), top];
    top = domain[0] - 0.7 / rows;
    const letters = Math.max(Math.floor((rules.length * rowHeight) / 6.5), 3); // more would meet the next title
    const name = output.split(".").at(-1).replace("nitrate", "NO3");
    const text = escaped([`rules of ${name}`, name].find(({ length }) => length <= letters) ?? `${name.slice(0, letters - 1)}.`);
    const title = { text, standoff: 4, font: { size: 11 * scale() } };
    const tickvals = numbers.filter(isLabelled);
    layout[`yaxis${suffix}`] = { ...axis, domain, range: [rules.length + 0.5, 0.5], tickvals, title };
    data.push(
      {
        type: "heatmap",
        name: `beta_${output}`,
        yaxis: `y${suffix}`,
        x: thin(run.columns.time_h),
        y: numbers,
        z: rules.map(thin),
        zmin: 0,
        zmax: peak,
        ygap: 2,
        colorscale: [
          [0, tinted(colour, 0.07)],
          [1, tinted(colour, 1)],
        ],
        showscale: false,
        hovertemplate: `rule %{y} of ${escaped(output)} at %{x:.1f} h: %{z:.2f}<extra></extra>`,
      },
      {
        type: "bar",
        name: `beta_${output}_now`,
        orientation: "h",
        xaxis: "x2",
        yaxis: `y${suffix}`,
        x: latest,
        y: numbers,
        text: latest.map((beta, rule) => (isLabelled(beta, rule) ? beta.toFixed(2) : "")),
        textposition: "outside",
        textfont: { size: 10 * scale() },
        constraintext: "none",
        cliponaxis: false, // a low row's label is taller than the row
        marker: { color: colour, line: { width: 0 } },
        hoverinfo: "skip",
      },
    );
  });
  return { data, layout };
}

function tinted(hex, opacity) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  return `rgba(${red},${green},${blue},${opacity})`;
}
