// The bounds of a strip's value axis.

/** Round bounds, so that the axis seldom moves. A wild prediction or a far limit may not flatten the signal. */
export function valueRange(traces) {
  const isLoose = ({ meta }) => meta.variant === "prediction" || meta.kind === "limit";
  const extent = (some) => {
    let [low, high] = [Infinity, -Infinity];
    for (const { y } of some)
      for (const value of y) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
    return [low, high];
  };
  let [low, high] = extent(traces.filter((trace) => !isLoose(trace)));
  if (low > high) [low, high] = [0, 1];
  const reach = Math.max(high - low, 0.04 * Math.abs(high), 1e-3);
  const room = Math.max(reach, 0.5 * Math.abs(high));
  for (const trace of traces.filter(isLoose)) {
    const [least, most] = extent([trace]);
    if (trace.meta.kind !== "limit")
      [low, high] = [Math.max(Math.min(low, least), low - reach), Math.min(Math.max(high, most), high + reach)];
    else if (least > low - 2 * room && most < high + 2 * room)
      [low, high] = [Math.min(low, least), Math.max(high, most)];
  }
  const span = Math.max(high - low, reach);
  const middle = (low + high) / 2;
  const step = 10 ** Math.floor(Math.log10(span / 3)) / 2;
  return [Math.floor((middle - 0.55 * span) / step) * step, Math.ceil((middle + 0.55 * span) / step) * step];
}
