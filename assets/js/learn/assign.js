// The lecturer's form for a new assignment, on the Learn page.
import { element, tool } from "../dom.js";
import { get, post } from "../http.js";
import { tokenFor } from "../pages/upload.js";
import { run } from "../run.js";

/**
 * @typedef {{results: string, class: string}} Links
 * @typedef {{key: string, label: string, section: string}} Control
 * @typedef {{parts: HTMLElement[], read: () => {assignment: object, hours?: number}}} Details
 */

const SOURCES = {
  now: "The control room's settings as they are now",
  run: "The control room's run from its start, with its events",
};
const GROUPS = { setpoints: "Set-points", limits: "Limits", plant: "Plant", influent: "Influent", faults: "Faults" };
const KIND = "controller.kind";

/** @type {(label: string, box: HTMLElement, help?: string) => HTMLElement} */
const field = (label, box, help = "") =>
  element(
    "div",
    { className: "field" },
    element("label", {}, element("span", {}, label), box),
    element("div", { className: "note" }, help),
  );

/** @type {(properties: object, tag?: string) => HTMLInputElement} */
const input = (properties, tag = "input") => element(tag, { className: "form-control form-control-sm", ...properties });

/** @type {(...options: HTMLElement[]) => HTMLSelectElement} */
const menu = (...options) => element("select", { className: "form-select form-select-sm" }, ...options);

/** @type {(label: string, value: string, properties?: object) => HTMLElement} */
const tick = (label, value, properties) =>
  element("label", { className: "tick" }, element("input", { type: "checkbox", value, ...properties }), label);

/** @type {(within: HTMLElement) => string[]} */
const ticked = (within) => [
  ...new Set(
    [...within.querySelectorAll("input")].filter((b) => b.checked && !b.closest("[hidden]")).map((b) => b.value),
  ),
];

/** @param {(links: Links) => void} made */
export async function assignmentForm(made) {
  /** @type {Record<string, Record<string, string>>} */
  const titles = { ...(await get("page/assignments/material")), source: SOURCES };
  const groups = Object.entries({ lesson: "A lesson", drill: "A drill", source: "A scenario" }).map(([kind, label]) =>
    element(
      "optgroup",
      { label },
      ...Object.entries(titles[kind]).map(([name, text]) => new Option(text, `${kind}:${name}`)),
    ),
  );
  const [what, title] = [menu(...groups), input({ required: true, maxLength: 200, placeholder: "Homework 1" })];
  const [place, note] = [element("div"), element("p", { className: "note", role: "status" })];
  const submit = element("button", { className: "btn btn-primary" }, "Make the assignment");
  const file = element("input", { type: "file", accept: ".toml", hidden: true });
  const upload = tool("From a file…", () => file.click(), { type: "button" });
  /** @type {Details | null} */
  let details = null;

  /** @type {(words: string, act: () => Promise<unknown>) => Promise<void>} */
  async function attempt(words, act) {
    Object.assign(note, { textContent: words, className: "note" });
    submit.disabled = upload.disabled = what.disabled = true;
    await act().then(
      () => note.replaceChildren(),
      (error) => Object.assign(note, { textContent: error.message, className: "note refused" }),
    );
    submit.disabled = upload.disabled = what.disabled = false;
  }

  async function choose() {
    details = null;
    place.replaceChildren();
    if (what.value.startsWith("source:")) details = await scenarioDetails();
    place.replaceChildren(...(details?.parts ?? []));
  }

  function order() {
    const [kind, name] = what.value.split(/:(.*)/);
    if (kind !== "source") return { assignment: { title: title.value, [kind]: name } };
    const given = details?.read();
    return { ...given, source: name, run: run.id, assignment: { title: title.value, ...given?.assignment } };
  }

  const fields = element("div", { className: "fields" }, field("Title", title), field("What to do", what));
  const form = element(
    "form",
    { id: "assign" },
    fields,
    place,
    note,
    element("div", { className: "buttons" }, submit, upload),
    file,
  );
  what.onchange = () => attempt("", choose).then(() => what.focus());
  form.onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    attempt("Checking it…", async () => post("page/assignments", order()).then(made));
  };
  file.onchange = () => {
    const [chosen] = file.files;
    file.value = ""; // so that a mended file can be chosen again
    attempt("Checking it…", async () =>
      made(await post("page/assignments", { file: { token: await tokenFor(chosen), name: chosen.name } })),
    );
  };
  return form;
}

/** @returns {Promise<Details>} */
async function scenarioDetails() {
  const { metrics, tracking, hours } = await post("page/assignments/scores", { run: run.id });
  const task = input({ required: true, rows: 3, maxLength: 10000 }, "textarea");
  const length = input({ type: "number", step: "any", min: 0, required: true, value: hours });
  const metric = menu(
    ...Object.entries(metrics).map(([name, label]) => new Option(label, name, false, name === tracking)),
  );
  const [full, none] = [0, 1].map(() => input({ type: "number", step: "any", min: 0 }));
  const { kinds, settings } = settingChoices();
  const scale = "Optional. Left empty, the figure itself is the score.";
  const parts = [
    field("The task, in your words", task, "Markdown, with $…$ for an equation."),
    element(
      "div",
      { className: "fields" },
      field("Length (h)", length),
      field("Scored on", metric, "Less is better."),
      field("100 points up to", full, scale),
      field("0 points from", none),
    ),
    element("fieldset", {}, element("legend", {}, "Controllers that may be used"), kinds),
    element("fieldset", {}, element("legend", {}, "Settings that may be changed"), settings),
  ];

  function score() {
    if (!full.value && !none.value) return { metric: metric.value };
    const span = none.valueAsNumber - full.valueAsNumber;
    if (!(span > 0)) throw new Error("Give both figures for the points, the larger one for 0 points; or neither.");
    return { score: { [metric.value]: { allowed: full.valueAsNumber, cost: 100 / span } } };
  }

  function read() {
    const controllers = ticked(kinds);
    const controls = [...(controllers.length > 1 ? [KIND] : []), ...ticked(settings)];
    if (!controls.length && controllers[0] !== "external")
      throw new Error("Tick at least one setting that may be changed.");
    return { hours: length.valueAsNumber, assignment: { task: task.value, controls, controllers, ...score() } };
  }

  return { parts, read };
}

/** A controller's own settings are offered while that controller is ticked. */
function settingChoices() {
  /** @type {{controls: Control[], tunings: Record<string, Control[]>, settings: Record<string, {choices: object}>}} */
  const plant = Object(run.plant);
  const present = Object(run.setup).settings[KIND];
  /** @type {(title: string, controls: Control[], properties?: object) => HTMLElement} */
  const fold = (title, controls, properties) =>
    element(
      "details",
      { ...properties, ...(controls.length ? {} : { hidden: true }) },
      element("summary", {}, title),
      element(
        "div",
        { className: "ticks" },
        ...controls.map((c) => tick(["", "More"].includes(c.section) ? c.label : `${c.label} (${c.section})`, c.key)),
      ),
    );
  const [kinds, settings] = [element("div", { className: "ticks" }), element("div")];
  for (const [kind, label] of Object.entries(plant.settings[KIND].choices)) {
    const [own, tuning] = [kind === present, plant.tunings[kind] ?? []];
    const tuned = fold(label, tuning, { open: true, hidden: !own });
    const onchange = (/** @type {{target: HTMLInputElement}} */ { target }) => {
      tuned.hidden = !(target.checked && tuning.length);
    };
    kinds.append(tick(label, kind, { checked: own, disabled: own, onchange }));
    settings.append(tuned);
  }
  for (const [group, title] of Object.entries(GROUPS)) {
    settings.append(
      fold(
        title,
        plant.controls.filter(({ key }) => key.startsWith(`${group}.`)),
      ),
    );
  }
  return { kinds, settings };
}
