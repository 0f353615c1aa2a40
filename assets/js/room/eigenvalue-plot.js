// The eigenvalues on the unit circle, and the slowest again in a zoom that follows them.
import { byId, element } from "../dom.js";
import { latest, on, run } from "../run.js";
import { scale } from "./display.js";
import { frameAround } from "./eigenvalue-frame.js";
import { makeEnlargeable } from "./enlarge.js";
import { livePlot } from "./painter.js";

const TRAIL_SAMPLES = 60;
const FRAME_SAMPLES = 150; // longer than the trail, so that a daily wave does not pump the frame
const FRAMED = 3; // of each set
const GONE_AT_ONCE = 0.1; // so small an eigenvalue is a delay, and would only stretch the frame
const WIDEST = 3;
const SETS = {
  open: { words: "open loop", sign: "○", symbol: "circle-open", colour: "grey", size: 10 },
  published: { words: "published loop", sign: "◇", symbol: "diamond-open", colour: "orange", size: 11 },
  applied: { words: "applied loop", sign: "✕", symbol: "x", colour: "blue", size: 8 },
};
const BRIEFLY = { published: "published (the papers' formula)" };
const MEANINGS = {
  open: "The plant, or its model, with no controller.",
  published: "The papers' formula for the closed loop. Its 0 presumes that the last flow could be chosen again.",
  applied: "The loop that the controller really closes.",
};

let frame = null;

export function startEigenvaluePlot() {
  makeEnlargeable(byId("eigenvalue-panel"), "the eigenvalues");
  on("epoch", () => (frame = null));
  livePlot("eigenvalue-plot", figure, 450);
}

/** The points of a set over the last samples. */
function points(set, samples, first = 1, last = Infinity) {
  const [x, y] = [[], []];
  for (let number = first; number <= last && run.columns[`eig_${set}_${number}_re`]; number++) {
    const imaginary = run.columns[`eig_${set}_${number}_im`].slice(-samples);
    run.columns[`eig_${set}_${number}_re`].slice(-samples).forEach((real, row) => {
      if (real !== null) (x.push(real), y.push(imaginary[row]));
    });
  }
  return { x, y };
}

const radius = ({ x, y }) => Math.max(0, ...x.map((real, index) => Math.hypot(real, y[index])));

/** The slowest of each set, which decide how the loop settles, and where they have been of late. */
function slowest(present) {
  const [x, y] = [[], []];
  for (const { set } of present)
    for (let number = 1; number <= FRAMED; number++) {
      const recent = points(set, FRAME_SAMPLES, number, number);
      recent.x.forEach((real, index) => {
        const size = Math.hypot(real, recent.y[index]);
        if (size < WIDEST && (number === 1 || size > GONE_AT_ONCE)) (x.push(real), y.push(recent.y[index]));
      });
    }
  return { x, y };
}

/** The unit circle in a square, and the zoom in the room that it leaves. */
function plainLayout(grey, large) {
  const { clientWidth, clientHeight } = byId("eigenvalue-plot");
  const margin = large ? { l: 52, r: 56, t: 6, b: 42 } : { l: 20, r: 38, t: 4, b: 18 };
  const width = clientWidth - (margin.l + margin.r) * scale();
  const height = clientHeight - (margin.t + margin.b) * scale();
  const stacked = height > (large ? 0.7 : 1) * width;
  const [along, across] = stacked ? [height, width] : [width, height];
  const [side, gap] = [Math.min(across, along * (stacked ? 0.58 : 0.48)), (stacked || large ? 30 : 18) * scale()];
  const [square, rest] = [side / along, (side + gap) / along];
  const ticksIn = (pixels) => Math.max(3, Math.floor(pixels / (scale() * (large ? 60 : 36))));
  const axis = { fixedrange: true, showgrid: false, constrain: "domain", tickangle: 0 };
  const titled = (text) => (large ? { title: { text, standoff: 6 } } : {});
  const whole = { ...axis, nticks: large ? 6 : 4 };
  const zoom = { ...axis, showgrid: true };
  const circle = { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line: { color: grey, width: 1 } };
  return {
    margin,
    hovermode: "closest",
    xaxis: { ...whole, domain: stacked ? [0, 1] : [0, square], ...(stacked ? {} : titled("Real part")) },
    yaxis: { ...whole, domain: stacked ? [1 - square, 1] : [0, 1], scaleanchor: "x", ...titled("Imaginary part") },
    xaxis2: {
      ...zoom,
      domain: stacked ? [0, 1] : [rest, 1],
      anchor: "y2",
      nticks: ticksIn(stacked ? width : width - side - gap),
      ...titled("Real part, in the dotted box"),
    },
    yaxis2: { ...zoom, domain: stacked ? [0, 1 - rest] : [0, 1], anchor: "x2", side: "right" },
    shapes: [circle, { ...circle, xref: "x2", yref: "y2" }],
  };
}

function figure() {
  const { colours } = run.plant;
  const large = byId("eigenvalue-panel").classList.contains("enlarged");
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
      size: style.size * scale() * (large ? 1.5 : 1),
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
  const layout = plainLayout(colours.grey, large);
  const reach = Math.min(Math.max(1.12, ...present.map((set) => 1.1 * radius(set))), WIDEST);
  layout.xaxis.range = [-reach, reach];
  layout.yaxis.range = [-reach, reach];
  frame = frameAround(slowest(present), frame);
  layout.xaxis2.range = [frame.x0, frame.x1];
  layout.yaxis2.range = [frame.y0, frame.y1];
  const tick = Number((0.6 * frame.y1).toPrecision(1));
  layout.yaxis2.tickvals = [-tick, 0, tick];
  const box = { type: "rect", ...frame, line: { color: colours.grey, width: 1, dash: "dot" } };
  layout.shapes.push(box, { ...box, xref: "x2", yref: "y2" });
  showKey(present, opened, large);
  const shown = traces.length ? traces : [{ x: [], y: [] }];
  return { data: [...shown, ...shown.map((trace) => ({ ...trace, xaxis: "x2", yaxis: "y2" }))], layout };
}

/** Points that would be drawn on top of each other cost time and show nothing. */
function thinned({ x, y }) {
  const apart = new Map(x.map((real, index) => [`${Math.round(real * 300)} ${Math.round(y[index] * 300)}`, index]));
  return { x: [...apart.values()].map((index) => x[index]), y: [...apart.values()].map((index) => y[index]) };
}

function showKey(present, opened, large) {
  const keys = present.map((each) => {
    const { set, style } = each;
    const sign = element("b", { ariaHidden: "true" }, style.sign);
    sign.style.color = run.plant.colours[style.colour];
    const size = radius(each);
    let largest = `largest |λ| ${size.toFixed(size < 100 ? 4 : 0)}, ${size < 1 ? "inside" : "not inside"} the circle`;
    if (opened && set !== "open") largest = "grey, as a limit has opened it";
    const last = each === present.at(-1);
    const brief = last ? `${style.words}: ${largest}` : (BRIEFLY[set] ?? style.words);
    const words = large ? `${style.words}: ${largest}. ${MEANINGS[set]}` : brief;
    return element(last ? "div" : "span", { title: MEANINGS[set] }, sign, words);
  });
  byId("eigenvalue-key").replaceChildren(...(keys.length ? keys : ["This controller gives no eigenvalues."]));
}
