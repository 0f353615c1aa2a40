// The stretch of the complex plane that the eigenvalues' zoom shows.

/** @typedef {{x0: number, x1: number, y0: number, y1: number}} Frame */

const MARGIN = 0.06; // of the span, so that a mark at the edge is drawn whole
const LEAST_SPAN = 0.1;
const SPARE = 1.8; // a frame may be this much larger than needed before it shrinks

/**
 * A frame with round bounds around these points and the circle's edge at 1. So that it stands still while they
 * wander, the frame `before` is kept until a point nears its edge or it has become far too large.
 * @param {{x: number[], y: number[]}} points
 * @param {Frame | null} before
 * @returns {Frame}
 */
export function frameAround({ x, y }, before) {
  const [left, right] = [Math.min(1 - LEAST_SPAN, ...x), Math.max(1, ...x)];
  const up = Math.max(LEAST_SPAN / 3, ...y.map(Math.abs));
  const [across, upward] = [MARGIN * (right - left), 3 * MARGIN * up];
  const needed = { x0: left - across, x1: right + across, y0: -up - upward, y1: up + upward };
  const step = right - left > 0.4 ? 0.1 : 0.05;
  /** @param {number} value */
  const roundUp = (value) => Number((Math.ceil(value / step) * step).toFixed(2));
  const top = roundUp(needed.y1 + upward);
  const fresh = { x0: -roundUp(across - needed.x0), x1: roundUp(needed.x1), y0: -top, y1: top };
  if (!before) return fresh;
  const holds = before.x0 <= needed.x0 && needed.x1 <= before.x1 && needed.y1 <= before.y1;
  const snug = before.x1 - before.x0 <= SPARE * (fresh.x1 - fresh.x0) && before.y1 <= 2 * SPARE * fresh.y1;
  return holds && snug ? before : fresh;
}
