// The form of a user's plant. Typing previews a value, and leaving the box applies it.
import { element, setText, tool } from "../dom.js";
import { flowUnit } from "../format.js";
import { input, labelled, unitOf } from "./fields.js";

/**
 * @typedef {import("./fields.js").Field} Field
 * @typedef {{kind: string, one: string, rows: {name: string, fields: Field[]}[]}} Parts
 * @typedef {{title: string, open: boolean, fields: Field[]}} Section
 * @typedef {{parts: Parts[], sections: Section[]}} Form
 * @typedef {{settings?: Record<string, import("./fields.js").Value>, edit?: object, apply?: boolean}} Order
 */

const TYPING_MS = 300;
const HINT =
  "The values above follow your typing. Leaving a box applies it: this tab's run then starts anew, " +
  "without its faults and timed events. An empty DO is a tank without a DO loop.";

/** @param {(order: Order) => Promise<void>} send It shows what comes back, and throws a refusal. */
export function plantForm(send) {
  /** @type {HTMLElement} */
  const root = element("div", { id: "plant-form" });
  /** @type {Map<string, import("./fields.js").Input & {label: string, note: HTMLElement}>} */
  const inputs = new Map();
  /** @type {Map<string, import("./fields.js").Value>} Not applied yet. Shares may only fit together. */
  const typed = new Map();
  /** @type {Map<string, boolean>} */
  const unfolded = new Map();
  const hint = element("p", { className: "about" }, HINT);
  let [shape, timer] = ["", 0];

  /** @type {(note: HTMLElement, apply: boolean, edit?: object) => Promise<void>} */
  async function submit(note, apply, edit) {
    clearTimeout(timer);
    const settings = Object.fromEntries(typed);
    try {
      await send({ settings, apply, ...(edit && { edit }) });
      for (const key in settings) if (apply && typed.get(key) === settings[key]) typed.delete(key);
      refuse(note, "");
    } catch (error) {
      if (apply) refuse(note, error instanceof Error ? error.message : String(error));
    }
  }

  /** Beside the field that the sentence names, or else where the last change was made. */
  function refuse(/** @type {HTMLElement} */ note, /** @type {string} */ sentence) {
    for (const each of root.querySelectorAll(".refused")) setText(each, "");
    for (const { box } of inputs.values()) box.classList.remove("is-invalid");
    if (!sentence) return;
    const keys = [...inputs.keys()].sort((one, other) => other.length - one.length);
    const named = inputs.get(keys.find((key) => sentence.startsWith(`${key} `)) ?? "");
    named?.box.classList.add("is-invalid");
    const said = keys.reduce((text, key) => text.replaceAll(key, () => `“${inputs.get(key)?.label}”`), sentence);
    setText(named?.note ?? note, `${said} The plant stays as it was.`);
  }

  const newNote = () => element("div", { className: "note refused", role: "alert" });

  /** @type {(field: Field, note: HTMLElement) => HTMLElement} */
  function editable(field, note) {
    const made = input(field);
    inputs.set(field.key, { ...made, label: field.label, note });
    made.box.oninput = () => {
      typed.set(field.key, made.read());
      clearTimeout(timer);
      timer = setTimeout(submit, TYPING_MS, note, false);
    };
    made.box.onchange = () => {
      typed.set(field.key, made.read());
      submit(note, true);
    };
    return made.box;
  }

  /** @param {Parts} parts */
  function table({ kind, one, rows }) {
    const note = newNote();
    /** @type {(label: string, content: string | HTMLElement, edit: object) => HTMLButtonElement} */
    const button = (label, content, edit) => {
      const onclick = () => submit(note, true, { part: kind, ...edit });
      return tool(content, onclick, { ariaLabel: label, title: label });
    };
    const icon = (/** @type {string} */ name) => element("i", { className: `bi bi-${name}` });
    const body = rows.flatMap(({ name, fields }, place) => {
      const own = newNote();
      const box = element("input", { className: "form-control form-control-sm name", value: name, maxLength: 40 });
      box.ariaLabel = `Name of ${one} ${place + 1}`;
      box.onchange = () => submit(own, true, { part: kind, action: "rename", name, to: box.value.trim() });
      const actions = [button(`Remove ${name}`, icon("trash"), { action: "remove", name })];
      if (kind === "tanks" && place) actions.push(button(`Move ${name} up`, icon("arrow-up"), { action: "up", name }));
      const cells = [box, ...fields.map((field) => editable(field, own))].map((each) => element("td", {}, each));
      for (const [column, { label, unit }] of fields.entries()) {
        cells[column + 1].dataset.label = `${label.split(",")[0]} ${unitOf(unit).unit}`; // a phone has no row of heads
      }
      return [
        element("tr", {}, ...cells, element("td", { className: "actions" }, ...actions)),
        element("tr", {}, element("td", { colSpan: cells.length + 1 }, own)),
      ];
    });
    const heads = (rows[0]?.fields ?? []).map(({ label, unit, help }) =>
      element("th", { title: help }, label.split(",")[0], element("div", { className: "unit" }, unitOf(unit).unit)),
    );
    const head = element("tr", {}, element("th", {}, "Name"), ...heads, element("td"));
    const title = kind === "tanks" ? "Tanks, in the order of the flow" : kind[0].toUpperCase() + kind.slice(1);
    return element(
      "section",
      { className: `parts ${kind}` },
      element("h3", {}, title, button(`Add a ${one}`, `Add a ${one}`, { action: "add" })),
      element("div", { className: "table-responsive", hidden: !rows.length }, element("table", {}, head, ...body)),
      note,
    );
  }

  /** @param {Section} section */
  function fold({ title, open, fields }) {
    const rows = fields.map((field) => {
      const note = newNote();
      const help = element("div", { className: "note help" });
      const className = field.choices ? "parameter choice" : "parameter";
      return element("div", { className }, labelled(field, editable(field, note)), help, note);
    });
    const made = element("details", { open: unfolded.get(title) ?? open, hidden: !rows.length });
    made.append(element("summary", {}, title), element("fieldset", { ariaLabel: title }, ...rows));
    made.ontoggle = () => unfolded.set(title, made.open);
    return made;
  }

  /** The boxes are made anew only if the parts or the units have changed, so typing goes on undisturbed. */
  function show(/** @type {Form} */ { parts, sections }) {
    const fields = [...parts.flatMap(({ rows }) => rows), ...sections].flatMap((each) => each.fields);
    const wanted = JSON.stringify([flowUnit, fields.map(({ key, unit, choices }) => [key, unit, choices])]);
    if (shape !== wanted) {
      const focused = root.contains(document.activeElement) ? document.activeElement?.ariaLabel : undefined;
      shape = wanted;
      forget();
      inputs.clear();
      root.replaceChildren(
        hint,
        ...parts.map(table),
        element("div", { className: "parameters" }, ...sections.map(fold)),
      );
      /** @type {HTMLElement[]} */
      const controls = Array.from(root.querySelectorAll("input, select, button"));
      controls.find((control) => control.ariaLabel === focused)?.focus();
    }
    for (const field of fields) {
      const made = inputs.get(field.key);
      made?.show({ ...field, value: typed.get(field.key) ?? field.value });
      setText(made?.box.closest(".parameter")?.querySelector(".help"), field.idle ?? field.help ?? "");
    }
  }

  function forget() {
    typed.clear();
    refuse(root, "");
  }

  return { root, show, forget };
}
