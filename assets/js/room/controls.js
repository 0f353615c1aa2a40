// Builds the controls that the run describes, and puts each in its group.
import { complain, mention } from "../banner.js";
import { byId, element } from "../dom.js";
import { command, on, run } from "../run.js";
import { control } from "./control.js";

const GROUPS = { setpoints: "Set-points", limits: "Constraints", influent: "Influent", plant: "Plant" };
const tuningPlace = element("div");
let plantControls = [];
let tuningControls = [];
let tunedFor = null; // the controller that the tuning's controls were built for

export function startControls() {
  const each = (act) => () => [...plantControls, ...tuningControls].forEach(act);
  const showAll = each((one) => one.show(run.setup));
  const forgetRefusals = each((one) => one.forgetRefusal());
  on("plant", buildForPlant);
  on("setup", buildTuning);
  on("epoch", forgetRefusals);
  on("update", showAll); // a blank control may follow a signal
  on("display", showAll);
}

function buildForPlant() {
  plantControls = run.plant.controls.map((description) => control(description, run.setup));
  const placeOf = ({ wrapper, heading }) => heading || wrapper.dataset.setting.split(".")[0];
  const of = (name, title) => plantControls.filter((one) => [name, title].includes(placeOf(one)));
  const group = (title, ...parts) =>
    element("div", { className: "group" }, ...(title ? [element("h2", {}, title)] : []), ...parts);
  // The menu of controllers stays while their tunings come and go, and so keeps the keyboard's focus.
  const controller = group("Controller", ...of("controller").map(({ wrapper }) => wrapper), tuningPlace);
  const headings = new Set(plantControls.map(({ heading }) => heading));
  const own = [...headings].filter((title) => title && !Object.values(GROUPS).includes(title));
  const others = [...own.map((title) => [title, title]), ...Object.entries(GROUPS)].filter((at) => of(...at).length);
  byId("controls").replaceChildren(controller, ...others.map((at) => group(at[1], ...arranged(of(...at)))));
  byId("fault-controls").replaceChildren(group("", ...arranged(of("faults"))));
  byId("alarm-controls").replaceChildren(group("", ...arranged(of("alarms"))));
  tunedFor = null;
}

function buildTuning() {
  const kind = run.setup.settings["controller.kind"];
  if (kind === tunedFor) return;
  tunedFor = kind;
  tuningControls = (run.plant.tunings[kind] ?? []).map((description) => control(description, run.setup));
  const hadFocus = document.activeElement?.id === "preset";
  tuningPlace.replaceChildren(...arranged(tuningControls, ...(run.plant.presets.length ? [presetMenu()] : [])));
  if (hadFocus) byId("preset")?.focus();
}

/** The everyday controls, then each section of rarer ones folded away. */
function arranged(controls, ...besideFolds) {
  const within = (name) => controls.filter(({ section }) => section === name).map(({ wrapper }) => wrapper);
  const sections = [...new Set(controls.map(({ section }) => section))].filter(Boolean);
  const folds = sections.map((name) => element("details", {}, element("summary", {}, name), ...within(name)));
  return [...within(""), element("div", { className: "folds" }, ...besideFolds, ...folds)];
}

function presetMenu() {
  const { presets } = run.plant;
  const options = ["Apply a preset…", ...presets.map(({ label }) => label)].map((label) => new Option(label));
  const properties = { id: "preset", className: "form-select form-select-sm", ariaLabel: "Preset" };
  const menu = element("select", properties, ...options);
  menu.onchange = async () => {
    const preset = presets[menu.selectedIndex - 1];
    if (!preset) return;
    const { label, note, settings } = preset;
    await command("settings", { settings }).then(() => mention(`${label}: ${note}`), complain);
    menu.selectedIndex = 0;
  };
  return element("div", { className: "preset" }, menu);
}
