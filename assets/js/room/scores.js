// The scores of the last day; beside them those of the whole run, or what the last change or rewind has done.
import { element, setText } from "../dom.js";
import { brief, plantTime, rounded, shownIn } from "../format.js";
import { on } from "../run.js";
import { now } from "./timeline.js";
import { part, run } from "./typed.js";

const HINT = "Change something, and the run without it goes on as a faint line.";
let shown = "";

export function startScores() {
  on("update", show);
  on("display", show);
}

function show() {
  const { recent, totals, comparison: rewound, baseline } = run.state;
  const other = rewound && (now() <= rewound.to_h || !baseline) ? rewound : baseline;
  const since = other?.keys ? "Since change" : "Since rewind";
  const heads = ["", recent.hours ? `Last ${rounded(recent.hours, 2)} h` : "Recent", other ? since : "Whole run"];
  const metrics = Object.entries(run.plant.metrics).filter(([, { live }]) => live);
  const rows = metrics.map(([name, metric]) => {
    const { unit, factor } = shownIn(metric.unit);
    const values = [recent.scores[name], (other?.now ?? totals)[name]].map((value) => written(value * factor));
    if (other && name in other.now) values[1] += ` (${written((other.now[name] - other.before[name]) * factor, "+")})`;
    return { name, metric, unit, values };
  });
  setText(part("score-note"), other ? noteOn(other) : run.state.program ? "" : HINT);
  const content = JSON.stringify([heads, rows]);
  if (content === shown) return;
  shown = content;
  const head = element("tr", {}, ...heads.map((text) => element(text ? "th" : "td", {}, text)));
  part("score-table").replaceChildren(head, ...rows.map(row));
}

/** @param {{name: string, metric: import("./typed.js").Metric, unit: string, values: string[]}} score */
function row({ name, metric, unit, values }) {
  const label = element(
    "th",
    { scope: "row" },
    element("span", { className: "term" }, metric.label),
    unit && `, ${unit}`,
  );
  const made = element("tr", { title: metric.help }, label, ...values.map((text) => element("td", {}, text)));
  Object.assign(made.dataset, { score: name, help: metric.help });
  return made;
}

/**
 * @param {number} value
 * @param {string} plus the sign of a positive one
 */
function written(value, plus = "") {
  if (Number.isNaN(value)) return "–";
  const text = brief(Number(value.toFixed(plus ? 2 : 3)));
  return Number(text) > 0 ? plus + text : text.replace("-", "−");
}

/** @param {import("./typed.js").Comparison} comparison */
function noteOn({ from_h, to_h, keys }) {
  if (!keys && to_h <= from_h) return "Rewound. Change something, then play to compare the two futures.";
  const what = keys?.length === 1 ? run.plant.settings[keys[0]].label.replace(/^.*: /, "") : "the settings";
  const other = keys ? `without the change of ${what}` : "before the rewind";
  const span = now() > to_h ? `${plantTime(from_h)} to ${plantTime(to_h)}` : `from ${plantTime(from_h)}`;
  return `In brackets: against the run ${other}, ${span}.`;
}
