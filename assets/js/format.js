// Numbers, units and times, as the page writes them.
import { all, element, stored } from "./dom.js";
import { emit, run } from "./run.js";

const CUBIC_METRES_AN_HOUR = { "m³/h": 1, "m³/d": 1 / 24, "l/s": 3.6, MGD: 3785.411784 / 24 };
export let flowUnit = stored("localStorage", "wwtp-flow-unit") ?? "own";

/** The server writes its tables and plots in US units if this cookie says so. */
const tellServer = () => (document.cookie = `wwtp_units=${flowUnit === "us" ? "us" : "metric"}; SameSite=Lax; path=/`);
tellServer();

/** All such menus are one switch. */
export function unitsMenu(id) {
  const flows = Object.keys(CUBIC_METRES_AN_HOUR).map((unit) => [unit, `Metric, flows in ${unit}`]);
  const options = [["own", "Metric units"], ["us", "US units"], ...flows].map(([unit, text]) => new Option(text, unit));
  const menu = element("select", { className: "form-select form-select-sm units", ariaLabel: "Units" }, ...options);
  Object.assign(menu, { value: flowUnit }, id && { id });
  menu.onchange = () => {
    flowUnit = menu.value;
    stored("localStorage", "wwtp-flow-unit", flowUnit);
    tellServer();
    for (const other of all("select.units")) other.value = flowUnit;
    emit("display");
  };
  return menu;
}

/** The unit in which a quantity is shown, with the factor and then the offset that lead there. */
export function shownIn(unit = "") {
  if (flowUnit === "us" && run.plant?.us_units[unit]) return run.plant.us_units[unit];
  if (!(unit in CUBIC_METRES_AN_HOUR && flowUnit in CUBIC_METRES_AN_HOUR)) return { unit, factor: 1, offset: 0 };
  return { unit: flowUnit, factor: CUBIC_METRES_AN_HOUR[unit] / CUBIC_METRES_AN_HOUR[flowUnit], offset: 0 };
}

/** A label for a place that lists only the effluent. */
export const withoutEffluent = (label) => label.replace(/^Effluent (.)/, (_, first) => first.toUpperCase());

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
  const amount = value * shown.factor + shown.offset;
  const number = digits === undefined ? brief(amount) : amount.toFixed(decimals);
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
  return `${label} → ${withUnit(rounded(value * shown.factor + shown.offset, 5), shown.unit)}`;
}
