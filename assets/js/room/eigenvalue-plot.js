// The eigenvalues on the unit circle, and again in a zoom near 1.
import { byId, element } from "../dom.js";
import { latest, run } from "../run.js";
import { scale } from "./display.js";
import { livePlot } from "./painter.js";

const TRAIL_SAMPLES = 60;
const WIDEST = 3;
const SETS = {
  open: { words: "open loop", sign: "○", symbol: "circle-open", colour: "grey", size: 10 },
  published: { words: "published loop", sign: "◇", symbol: "diamond-open", colour: "orange", size: 11 },
  applied: { words: "applied loop", sign: "✕", symbol: "x", colour: "blue", size: 8 },
};

export function startEigenvaluePlot() {
  livePlot("eigenvalue-plot", figure, 450);
}

/** The points of a set over the last samples. */
function points(set, samples) {
  const [x, y] = [[], []];
  for (let number = 1; run.columns[`eig_${set}_${number}_re`]; number++) {
    const imaginary = run.columns[`eig_${set}_${number}_im`].slice(-samples);
    run.columns[`eig_${set}_${number}_re`].slice(-samples).forEach((real, row) => {
      if (real !== null) (x.push(real), y.push(imaginary[row]));
    });
  }
  return { x, y };
}

const radius = ({ x, y }) => Math.max(0, ...x.map((real, index) => Math.hypot(real, y[index])));

/** The unit circle, and beside it the stretch near 1 where the eigenvalues crowd. */
function plainLayout(grey) {
  const axis = { fixedrange: true, showgrid: false, constrain: "domain", tickangle: 0 };
  const circle = { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line: { color: grey, width: 1 } };
  return {
    margin: { l: 20, r: 30, t: 4, b: 18 },
    hovermode: "closest",
    xaxis: { ...axis, domain: [0, 0.48], nticks: 4 },
    yaxis: { ...axis, scaleanchor: "x", nticks: 4 },
    xaxis2: { ...axis, domain: [0.54, 1], anchor: "y2", nticks: 4, showgrid: true },
    yaxis2: { ...axis, anchor: "x2", side: "right", tickvals: [-0.1, 0, 0.1] },
    shapes: [circle, { ...circle, xref: "x2", yref: "y2" }],
  };
}

function figure() {
  const { colours } = run.plant;
  const opened = latest("saturated") === 1; // on a limit the loop is open, and its eigenvalues do not act
  const present = Object.entries(SETS)
    .map(([set, style]) => ({ set, style, ...points(set, 1) }))
    .filter(({ x }) => x.length);
  const traces = present.map(({ set, style, x, y }) => ({
    name: set,
    x,
    y,
    mode: "markers",
    marker: {
      symbol: style.symbol,
      size: style.size * scale(),
      color: colours[opened ? "grey" : style.colour],
      line: { width: set === "applied" ? 0 : 1.5 },
    },
    hovertemplate: `${style.words}: %{x:.4f} %{y:+.4f}i<extra></extra>`,
  }));
  const trailed = present.at(-1);
  if (trailed) {
    const marker = { size: 3, color: colours[trailed.style.colour], opacity: 0.25 };
    traces.unshift({
      name: "trail",
      ...thinned(points(trailed.set, TRAIL_SAMPLES)),
      mode: "markers",
      marker,
      hoverinfo: "skip",
    });
  }
  const layout = plainLayout(colours.grey);
  const { clientWidth, clientHeight } = byId("eigenvalue-plot");
  if (clientHeight > clientWidth) {
    Object.assign(layout.xaxis, { domain: [0, 1] });
    Object.assign(layout.xaxis2, { domain: [0, 1] });
    Object.assign(layout.yaxis, { domain: [0.42, 1] });
    Object.assign(layout.yaxis2, { domain: [0, 0.35] });
  }
  if (clientWidth < 230 * scale()) layout.xaxis2.nticks = 2;
  const reach = Math.min(Math.max(1.12, ...present.map((set) => 1.1 * radius(set))), WIDEST);
  layout.xaxis.range = [-reach, reach];
  layout.yaxis.range = [-reach, reach];
  const near = { x0: 0.7, x1: 1.04, y0: -0.2, y1: 0.2 };
  layout.xaxis2.range = [near.x0, near.x1];
  layout.yaxis2.range = [near.y0, near.y1];
  layout.shapes.push({ type: "rect", ...near, line: { color: colours.grey, width: 1, dash: "dot" } });
  showKey(present, opened);
  const shown = traces.length ? traces : [{ x: [], y: [] }];
  return { data: [...shown, ...shown.map((trace) => ({ ...trace, xaxis: "x2", yaxis: "y2" }))], layout };
}

/** Points that would be drawn on top of each other cost time and show nothing. */
function thinned({ x, y }) {
  const apart = new Map(x.map((real, index) => [`${Math.round(real * 300)} ${Math.round(y[index] * 300)}`, index]));
  return { x: [...apart.values()].map((index) => x[index]), y: [...apart.values()].map((index) => y[index]) };
}

function showKey(present, opened) {
  const keys = present.map(({ style }) => {
    const sign = element("b", { ariaHidden: "true" }, style.sign);
    sign.style.color = run.plant.colours[style.colour];
    return element("span", {}, sign, style.words);
  });
  const last = present.at(-1);
  let verdict = "This controller gives no eigenvalues.";
  if (last)
    verdict = `Largest |λ|, ${last.style.words}: ${radius(last).toFixed(4)}, ${radius(last) < 1 ? "inside" : "not inside"} the circle.`;
  if (last && opened && last.set !== "open") verdict = "Greyed out: on a limit, the loop is open.";
  byId("eigenvalue-key").replaceChildren(...keys, element("div", {}, verdict));
}
