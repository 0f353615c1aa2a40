// The kinds of line in the time plot, and the keys that name them.
import { all, byId, element } from "../dom.js";
import { latest, run } from "../run.js";

// The other lines that a signal can have, each with its words in the key under the plot.
export const VARIANTS = {
  prediction: { words: "the controller's prediction", line: { width: 2.5, dash: "1px,3px" } },
  measured: { words: "as the faulty sensor reads it", line: { width: 1, dash: "4px,2px" }, colour: "brown" },
  command: { words: "as commanded", line: { width: 1, dash: "4px,2px", shape: "hv" }, colour: "brown" },
  earlier: { words: "before the rewind", line: { width: 3 }, opacity: 0.28 },
  baseline: { words: "without the last change", line: { width: 3 }, opacity: 0.28 },
  ahead: { words: "look ahead", line: { width: 1.5, dash: "10px,3px" }, opacity: 0.8 },
};

/** A strip's title, live values and key. As HTML they cost nothing when the plot is redrawn. */
export function stripHead(chart, signals) {
  const keys = [...chart.signals, ...chart.right].map((name) => {
    const { label, help, line, colour } = signals[name];
    const swatch = element("span", { className: `swatch ${line}` });
    swatch.style.color = colour;
    const key = element("span", { title: help }, swatch, label);
    key.dataset.key = name;
    if (line !== "solid") return key;
    key.append(chart.right.includes(name) ? " (right)" : "", element("b"));
    key.lastChild.dataset.signal = name;
    return key;
  });
  return element("div", { className: "strip-head" }, ...keys);
}

/** Name only the lines that are there. */
export function showKeys(data, layout, events) {
  const inView = ({ y, yaxis }) => {
    const [low, high] = layout[`yaxis${yaxis.slice(1)}`].range;
    return y.some((value) => value !== null && value >= low && value <= high);
  };
  const names = new Set(data.filter(inView).map((trace) => trace.name));
  const hasValue = (key) => key.querySelector("b") && (!run.columns.time_h.length || latest(key.dataset.key) !== null);
  for (const key of all("[data-key]")) key.hidden = !names.has(key.dataset.key) && !hasValue(key);
  const entries = Object.entries(VARIANTS)
    .filter(([variant]) => data.some((trace) => trace.meta?.variant === variant))
    .map(([variant, { words }]) => [variant, words]);
  if (data.some((trace) => trace.meta?.shade)) entries.push(["shade", "a limit binds"]);
  if (events.length) entries.push(["event", "a change"]);
  const key = byId("plot-key");
  if (key.dataset.shown === String(entries)) return;
  key.dataset.shown = String(entries);
  key.replaceChildren(
    ...entries.map(([kind, words]) => element("span", {}, element("span", { className: `swatch ${kind}` }), words)),
  );
}
