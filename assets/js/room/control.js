// One setting's control: a move is posted at once, and the control shows what the run really has.
import { element, setText } from "../dom.js";
import { rounded, shownIn } from "../format.js";
import { change, latest, run } from "../run.js";

/**
 * @typedef {number | string | boolean} Value
 * @typedef {{key: string, label: string, help: string, section: string, heading: string}} Named
 * @typedef {Named & {kind: "switch"}} Switch
 * @typedef {Named & {kind: "choice", choices: [string, string][], models: boolean}} Choice
 * @typedef {{min: number, max: number, step: number, value: number}} Slider In powers of ten, if logarithmic.
 * @typedef {{unit: string, log: boolean, blank: string | null, follows: string | null, relative: boolean, slider: Slider}} Scale
 * @typedef {Named & Scale & {kind: "number"}} Quantity
 * @typedef {Switch | Choice | Quantity} Description
 * @typedef {object} Setup What the run has now.
 * @property {Record<string, Value>} settings
 * @property {Record<string, number>} automatic What a blank setting comes to.
 * @property {Record<string, string>} idle Why a setting has no effect.
 * @property {string[]} models
 * @typedef {(value: Value) => void} Submit
 * @typedef {{parts: HTMLElement[], show: (setup: Setup, sending: boolean) => void}} Fields
 */

let count = 0; // an id is not made from the key, which may hold a name that a user chose

/**
 * @param {Description} description
 * @param {Setup} setup
 */
export function control(description, setup) {
  const { key, kind, help } = description;
  const id = `setting-${++count}`;
  const fields = fieldsOf(description, id, submit);
  const note = element("div", { id: `${id}-note`, className: "note" });
  /** @type {HTMLElement} */
  const wrapper = element("div", { className: `control ${kind}`, title: help }, ...fields.parts, note);
  Object.assign(wrapper.dataset, { setting: key, help });
  const inputs = [...wrapper.querySelectorAll("input, select, button")];
  for (const input of inputs) {
    input.setAttribute("aria-description", help);
    input.setAttribute("aria-describedby", note.id);
  }
  /** @type {Value | undefined} The newest value, while an older one is in flight. */
  let unsent;
  let sending = false;
  let refusal = "";

  /** @type {Submit} */
  async function submit(value) {
    unsent = value;
    if (sending) return;
    sending = true;
    while (unsent !== undefined) {
      const reply = change(key, unsent);
      unsent = undefined;
      refusal = await reply.then(
        () => "",
        (error) => error.message,
      );
    }
    sending = false;
    show(setup);
  }

  /** @param {Setup} present */
  function show(present) {
    setup = present;
    const idle = run.watch ? "" : setup.idle[key];
    setText(note, refusal || idle || "");
    note.role = refusal ? "alert" : null;
    wrapper.classList.toggle("refused", Boolean(refusal));
    wrapper.classList.toggle("idle", Boolean(idle));
    for (const input of inputs) input.toggleAttribute("disabled", idle !== undefined);
    fields.show(setup, sending);
  }

  function forgetRefusal() {
    refusal = "";
  }

  show(setup);
  return { wrapper, section: description.section, heading: description.heading, show, forgetRefusal };
}

/** @type {(description: Description, id: string, submit: Submit) => Fields} */
function fieldsOf(description, id, submit) {
  if (description.kind === "number") return numberFields(description, id, submit);
  if (description.kind === "choice") return choiceFields(description, id, submit);
  return switchFields(description, id, submit);
}

/** @type {(description: Switch, id: string, submit: Submit) => Fields} */
function switchFields({ key, label }, id, submit) {
  /** @type {HTMLInputElement} */
  const box = element("input", { id, type: "checkbox", className: "form-check-input" });
  box.onchange = () => submit(box.checked);
  const name = element("label", { htmlFor: id, className: "form-check-label" }, label);
  return {
    parts: [element("div", { className: "form-check form-switch" }, box, name)],
    show({ settings }, sending) {
      if (!sending) box.checked = settings[key] === true;
    },
  };
}

/** @type {(description: Choice, id: string, submit: Submit) => Fields} */
function choiceFields({ key, label, choices, models }, id, submit) {
  /** @type {HTMLSelectElement} */
  const menu = element("select", { id, className: "form-select form-select-sm" });
  let listed = "";
  /** @type {Value | null} Only a change is written, since an open menu would lose its place at every poll. */
  let shown = null;
  menu.onchange = () => {
    shown = null;
    submit(menu.value);
  };
  return {
    parts: [element("label", { htmlFor: id }, label), menu],
    show(setup, sending) {
      const carried = models ? setup.models : [];
      if (listed !== JSON.stringify(carried)) {
        [listed, shown] = [JSON.stringify(carried), null];
        const offered = new Map(choices);
        for (const name of carried) offered.set(name, name);
        menu.replaceChildren(...[...offered].map(([value, text]) => new Option(text, value)));
      }
      if (sending || shown === setup.settings[key]) return;
      shown = setup.settings[key];
      menu.value = String(shown);
    },
  };
}

/** @type {(description: Quantity, id: string, submit: Submit) => Fields} */
function numberFields({ key, label, unit, log, blank, follows, relative, slider: range }, id, submit) {
  // The box has no min or max: the server's refusal says what is allowed, and nothing is clamped in silence.
  /** @type {HTMLInputElement} */
  const box = element("input", { type: "number", step: "any", className: "form-control" });
  box.ariaLabel = `${label}, typed`;
  /** @type {HTMLInputElement} */
  const slider = element("input", { id, type: "range", className: "form-control", ...range });
  const unitText = element("span", { className: "unit" });
  const toggle = element("button", { className: "blank", ariaLabel: `${label}: ${blank}` }, blank);
  /** @type {number | null} */
  let inForce = null;
  let isBlank = false;
  let fitted = !relative;
  let typing = false; // the box holds an unfinished entry

  const slid = () => (log ? rounded(10 ** slider.valueAsNumber, 2) : slider.valueAsNumber);
  slider.oninput = () => submit(slid());
  toggle.onclick = () => submit(isBlank ? rounded(inForce ?? slid(), 5) : String(blank));
  box.oninput = () => {
    typing = true;
  };
  box.onblur = () => {
    typing = false;
  };
  box.onchange = () => {
    typing = false;
    if (box.value === "") submit(blank && !box.validity.badInput ? blank : "");
    else submit(rounded((box.valueAsNumber - shownIn(unit).offset) / shownIn(unit).factor, 12));
  };

  return {
    parts: [element("label", { htmlFor: id }, label), box, unitText, slider, ...(blank ? [toggle] : [])],
    show({ settings, automatic }, sending) {
      const value = settings[key];
      const shown = shownIn(unit);
      isBlank = value === blank;
      inForce = typeof value === "number" ? value : (automatic[key] ?? (follows ? latest(follows) : null));
      const digits = isBlank ? 4 : shown.factor === 1 && !relative ? 8 : 5;
      const text = inForce === null ? "" : String(rounded(inForce * shown.factor + shown.offset, digits));
      setText(unitText, shown.unit);
      update(toggle, { ariaPressed: String(isBlank) });
      update(box, { placeholder: isBlank ? text || String(blank) : "" });
      update(slider, { ariaValueText: text ? `${text} ${shown.unit}` : blank });
      slider.classList.toggle("unset", isBlank && inForce === null);
      // A typed value stays in its box until the server has answered.
      if (!typing && !(sending && box === document.activeElement)) update(box, { value: isBlank ? "" : text });
      if (inForce && !fitted) {
        const step = 10 ** Math.floor(Math.log10(inForce / 20));
        Object.assign(slider, { step, max: rounded(3 * inForce, 2) });
        fitted = true;
      }
      if (inForce !== null && !sending) place(slider, log ? Math.max(Math.log10(inForce), range.min) : inForce);
    },
  };
}

/**
 * A typed value may lie beyond the slider's usual range; the slider then grows to hold it.
 * @type {(slider: HTMLInputElement, position: number) => void}
 */
function place(slider, position) {
  const step = Number(slider.step);
  if (position < Number(slider.min)) slider.min = String(Math.floor(position / step) * step);
  if (position > Number(slider.max)) slider.max = String(position);
  if (Math.abs(slider.valueAsNumber - position) > step / 2) slider.valueAsNumber = position;
}

/**
 * Writing a value that is already there would still cost a layout, and move the caret.
 * @template {HTMLElement} T
 * @param {T} target
 * @param {Partial<T>} properties
 */
function update(target, properties) {
  for (const name in properties) if (target[name] !== properties[name]) Object.assign(target, properties);
}
