// One field of the plant's form, or of a question. It shows the visitor's units, and gives metric values.
import { element } from "../dom.js";
import { rounded, shownIn } from "../format.js";

/**
 * @typedef {number | string | boolean} Value
 * @typedef {object} Field
 * @property {string} key
 * @property {string} label
 * @property {string} unit
 * @property {Value} value
 * @property {string} [help]
 * @property {string | null} [blank] The word for an empty box.
 * @property {[string, string][] | null} [choices]
 * @property {string | null} [idle] Why it has no effect.
 * @property {number | null} [automatic] What an empty box comes to.
 * @typedef {{box: HTMLInputElement, read: () => Value, show: (field: Field) => void}} Input
 */

/**
 * A plant's other flows are by the day, so its inflow is too.
 * @param {string} unit
 * @returns {{unit: string, factor: number, offset: number}}
 */
export function unitOf(unit) {
  const shown = shownIn(unit);
  return unit === "m³/h" && shown.unit === unit ? { unit: "m³/d", factor: 24, offset: 0 } : shown;
}

/** @type {(field: Field) => Input} */
export function input(field) {
  const { unit, factor, offset } = unitOf(field.unit);
  const isSwitch = typeof field.value === "boolean";
  const options = field.choices?.map(([value, text]) => new Option(text, value));
  /** @type {HTMLInputElement} */
  const box = options
    ? element("select", { className: "form-select form-select-sm" }, ...options)
    : element("input", { className: isSwitch ? "form-check-input" : "form-control form-control-sm" });
  if (!options) Object.assign(box, isSwitch ? { type: "checkbox" } : { inputMode: "decimal", autocomplete: "off" });
  box.ariaLabel = unit ? `${field.label} (${unit})` : field.label;
  box.dataset.field = field.key;
  /** @type {(value: number, digits: number) => string} */
  const written = (value, digits) => String(rounded(value * factor + offset, digits));

  /** What is no number goes on as text, so that the server's refusal can quote it. */
  function read() {
    if (isSwitch) return box.checked;
    const text = options ? box.value : box.value.trim();
    const number = Number(text.replace("−", "-"));
    if (options || !Number.isFinite(number)) return text;
    return text ? rounded((number - offset) / factor, 12) : (field.blank ?? "");
  }

  /** @param {Field} now */
  function show({ value, blank, automatic, idle, help }) {
    box.title = idle ?? help ?? "";
    box.classList.toggle("idle", Boolean(idle));
    if (isSwitch) box.checked = value === true;
    else if (options) box.value = String(value);
    else {
      box.placeholder = typeof automatic === "number" ? written(automatic, 4) : (blank ?? "");
      if (box !== document.activeElement) box.value = typeof value === "number" ? written(value, 6) : "";
    }
  }

  show(field);
  return { box, read, show };
}

/** @type {(field: Field, box: HTMLElement) => HTMLElement} */
export const labelled = (field, box) =>
  element(
    "label",
    {},
    element("span", {}, field.label),
    box,
    element("span", { className: "unit" }, unitOf(field.unit).unit),
  );
