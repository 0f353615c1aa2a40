// The settings' controls: a move is posted at once, and each control shows what the run really has.
import { complain, mention } from "../banner.js";
import { all, listen, setProps, setText } from "../dom.js";
import { rounded, shownIn } from "../format.js";
import { change, command, latest, on, run } from "../run.js";

const CONTROL = ".control[data-setting]";
const RECHECK_MS = 700;
const unsent = new Map(); // key → the newest value, while an older one is in flight
const inFlight = new Set();
const refusals = new Map(); // key → why its last change was refused
const shapes = {};
const lastShown = new WeakMap();
let typing = null; // the box that holds an unfinished entry

export function startControls() {
  on("setup", askForControls);
  on("epoch", () => refusals.clear());
  // Dash may rebuild or reset a control at any time, so each is checked against the run at every poll.
  on("update", showAll);
  on("display", showAll);
  listen("input", `${CONTROL} [type=number]`, (box) => (typing = box));
  for (const type of ["change", "focusout"]) listen(type, `${CONTROL} [type=number]`, () => (typing = null));
  listen("input", `${CONTROL} [type=range]`, (slider) => submit(slider, sliderValue(slider)));
  listen("change", `${CONTROL} [type=number]`, (box) => submit(box, typedValue(box)));
  listen("change", `${CONTROL} select`, (select) => submit(select, select.value));
  listen("change", `${CONTROL} [type=checkbox]`, (box) => submit(box, !run.setup.settings[keyOf(box)]));
  listen("click", `${CONTROL} .blank`, toggleBlank);
  listen("change", "#preset", applyPreset);
}

const keyOf = (part) => part.closest(CONTROL).dataset.setting;
const showAll = () => run.setup && all(CONTROL).forEach(show);

/** Dash builds the controls; it is asked only when other ones are needed. */
function askForControls() {
  const { settings, models, file } = run.setup;
  const plant = settings["plant.kind"];
  const wanted = {
    "controller-shape": { plant, controller: settings["controller.kind"], models },
    "plant-shape": { plant, file: file !== null },
  };
  for (const [store, shape] of Object.entries(wanted)) {
    if (shapes[store] !== JSON.stringify(shape)) setProps(store, { data: shape });
    shapes[store] = JSON.stringify(shape);
  }
}

function sliderValue(slider) {
  const position = slider.valueAsNumber;
  return slider.closest(CONTROL).dataset.log ? rounded(10 ** position, 2) : position;
}

function typedValue(box) {
  const { unit, blank } = box.closest(CONTROL).dataset;
  if (box.value === "") return blank && !box.validity.badInput ? blank : "";
  return rounded(box.valueAsNumber / shownIn(unit).factor, 12);
}

function toggleBlank(button) {
  const control = button.closest(CONTROL);
  const { setting, blank, follows } = control.dataset;
  const slider = control.querySelector("[type=range]");
  const inForce = run.setup.automatic[setting] ?? (follows ? latest(follows) : null) ?? sliderValue(slider);
  submit(button, run.setup.settings[setting] === blank ? rounded(inForce, 5) : blank);
}

async function submit(part, value) {
  const key = keyOf(part);
  unsent.set(key, value);
  if (inFlight.has(key)) return;
  inFlight.add(key);
  while (unsent.has(key)) {
    const newest = unsent.get(key);
    unsent.delete(key);
    await change(key, newest).then(
      () => refusals.delete(key),
      (error) => refusals.set(key, error.message),
    );
  }
  inFlight.delete(key);
  for (const control of all(`${CONTROL}[data-setting="${key}"]`)) {
    lastShown.delete(control);
    show(control);
  }
}

async function applyPreset(select) {
  const preset = run.plant.presets[select.value];
  if (!preset) return;
  await command("settings", { settings: preset.settings }).then(
    () => mention(`${preset.label}: ${preset.note}`),
    complain,
  );
  setProps("preset", { value: "none" });
}

function show(control) {
  const { setting: key, kind, follows, unit, help } = control.dataset;
  const value = run.setup.settings[key];
  if (value === undefined) return;
  const idle = run.watch ? "" : run.setup.idle[key];
  const inForce = typeof value === "number" ? value : (run.setup.automatic[key] ?? (follows ? latest(follows) : null));
  const onScreen = all("input, select", control).map((part) => [part.value, part.checked, part.disabled]);
  const wanted = [key, value, inForce && rounded(inForce, 4), idle, refusals.get(key), shownIn(unit)];
  const picture = JSON.stringify([wanted, onScreen, control.className]);
  if (lastShown.get(control) === picture) return;
  lastShown.set(control, picture);

  const note = control.querySelector(".note");
  setText(note, refusals.get(key) ?? idle ?? "");
  note.role = refusals.has(key) ? "alert" : null;
  control.classList.toggle("refused", refusals.has(key));
  control.classList.toggle("idle", Boolean(idle));
  for (const part of all("input, select, button", control)) {
    part.disabled = idle !== undefined;
    part.setAttribute("aria-description", help);
    part.setAttribute("aria-describedby", note.id);
  }
  const field = control.querySelector("input, select");
  if (kind === "number") showNumber(control, field, value, inForce);
  else if (!inFlight.has(key) && (kind === "switch" ? field.checked : field.value) !== value) correct(field, { value });
}

/** A rebuild by Dash may undo this before the next poll, and leave the same picture as before. So look again. */
function correct(field, props) {
  const control = field.closest(CONTROL);
  setProps(field.id, props);
  setTimeout(() => lastShown.delete(control), RECHECK_MS);
}

/** A typed value stays in its box until the server has answered. */
const unsettled = (key, box) => inFlight.has(key) && box === document.activeElement;

function showNumber(control, box, value, inForce) {
  const { setting: key, log, blank } = control.dataset;
  const { unit, factor } = shownIn(control.dataset.unit);
  const slider = control.querySelector("[type=range]");
  const isBlank = value === blank;
  setText(control.querySelector(".unit"), unit);
  control.querySelector(".blank")?.setAttribute("aria-pressed", isBlank);
  control.classList.toggle("unset", isBlank && inForce === null);
  const text = inForce === null ? "" : String(rounded(inForce * factor, isBlank ? 4 : factor === 1 ? 8 : 5));
  box.placeholder = isBlank ? text || blank : "";
  slider.ariaValueText = text ? `${text} ${unit}` : blank;
  if (box !== typing && !unsettled(key, box) && box.value !== (isBlank ? "" : text))
    correct(box, { value: isBlank ? "" : Number(text) });
  if (inForce === null || inFlight.has(key)) return;
  const position = log ? Math.max(Math.log10(inForce), Number(slider.min)) : inForce;
  const [min, max, step] = [slider.min, slider.max, slider.step].map(Number);
  // A typed value may lie beyond the slider's usual range; the slider then grows to hold it.
  const grown = { min: Math.min(min, Math.floor(position / step) * step), max: Math.max(max, position) };
  if (position < min || position > max) correct(slider, { ...grown, value: position });
  else if (Math.abs(slider.valueAsNumber - position) > step / 2) correct(slider, { value: position });
}
