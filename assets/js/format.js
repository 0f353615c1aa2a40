// Numbers, units and times, as the page writes them.
import { stored } from "./dom.js";
import { emit, run } from "./run.js";

const CUBIC_METRES_AN_HOUR = { "m³/h": 1, "m³/d": 1 / 24, "l/s": 3.6, MGD: 3785.411784 / 24 };
export let flowUnit = stored("localStorage", "wwtp-flow-unit") ?? "own";

export function setFlowUnit(unit) {
  flowUnit = unit;
  stored("localStorage", "wwtp-flow-unit", unit);
  emit("display");
}

/** The unit in which a quantity is shown, and the factor that leads there. */
export function shownIn(unit = "") {
  if (!(unit in CUBIC_METRES_AN_HOUR && flowUnit in CUBIC_METRES_AN_HOUR)) return { unit, factor: 1 };
  return { unit: flowUnit, factor: CUBIC_METRES_AN_HOUR[unit] / CUBIC_METRES_AN_HOUR[flowUnit] };
}

export const rounded = (value, digits) => Number(value.toPrecision(digits));

/** Three digits, with a power of ten where they would drown in zeros. */
export function brief(value) {
  if (Math.abs(value) >= 1e6) return value.toExponential(2).replace("e+", "e");
  return String(Math.abs(value) >= 100 ? Math.round(value) : Math.abs(value) < 1e-6 ? 0 : rounded(value, 3));
}

/** "207 1/d" would read as one number. */
const withUnit = (number, unit) => `${number} ${unit.replace(/^1\//, "/")}`.trim();

export function quantity(value, unit, digits) {
  if (value === null || value === undefined) return "–";
  const shown = shownIn(unit);
  const decimals = Math.max(0, digits + Math.round(-Math.log10(shown.factor)));
  const number = digits === undefined ? brief(value * shown.factor) : (value * shown.factor).toFixed(decimals);
  return withUnit(number, shown.unit);
}

export function plantTime(hours, withSeconds = false) {
  const seconds = Math.floor(hours * 3600 + 0.01);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const time = `${two((seconds / 3600) % 24)}:${two((seconds / 60) % 60)}${withSeconds ? `:${two(seconds % 60)}` : ""}`;
  return `day ${Math.floor(seconds / 86400) + 1}, ${time}`;
}

export function eventText([, key, value]) {
  const { label, unit, choices } = run.plant.settings[key] ?? { label: key };
  if (typeof value === "boolean") return `${label} → ${value ? "on" : "off"}`;
  if (typeof value === "string")
    return `${label} → ${choices && Object.hasOwn(choices, value) ? choices[value] : value}`;
  const shown = shownIn(unit);
  return `${label} → ${withUnit(rounded(value * shown.factor, 5), shown.unit)}`;
}
