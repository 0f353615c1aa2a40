// The stretch of time in view, and the marks on it that the plots share.
import { run } from "../run.js";

export const timeline = {
  zoom: null, // [from, to] while the visitor has zoomed in
  picked: null, // the time picked for a rewind
  ahead: null, // the columns of "look ahead"
};

export const now = () => run.columns.time_h?.at(-1) ?? 0;

/** A scenario with an end is shown whole if the kept samples allow it. */
function windowHours() {
  const { end_h, kept_samples } = run.setup;
  const fits = end_h && end_h <= kept_samples * run.plant.sample_h && end_h <= 3 * run.plant.window_h;
  return fits ? end_h : run.plant.window_h;
}

export function visibleRange() {
  if (timeline.zoom) return timeline.zoom;
  const span = windowHours();
  const from = Math.max(now() - span, 0);
  const past = Math.max(now() - from, span / 6);
  const predicted = Math.max(0, ...Object.values(run.state.prediction).map((path) => path.length)) * run.plant.sample_h;
  const ends = [from + past + Math.max(past / 8, Math.min(predicted, span)), timeline.ahead?.time_h.at(-1) ?? 0];
  if (run.earlier) ends.push(Math.min(run.earlier.time_h.at(-1), now() + span));
  return [from, Math.max(...ends)];
}

/** The rows of these times that lie in the range, with one more on each side, as [first, end]. */
export function rowsWithin(times = [], [from, to]) {
  const firstAfter = (time) => {
    const row = times.findIndex((candidate) => candidate > time);
    return row < 0 ? times.length : row;
  };
  return [Math.max(firstAfter(from) - 1, 0), firstAfter(to) + 1];
}

export const drilling = () => document.body.classList.contains("drilling");
