// The user's files of measurements, and which signal of the plant each of their columns is.
import { element, setText, tool } from "../dom.js";
import { rounded } from "../format.js";
import { fetchChecked, post } from "../http.js";
import { tokenFor } from "../pages/upload.js";
import { run } from "../run.js";

/**
 * @typedef {{name: string, count: number, median: number, unit: string, signal?: string, taken?: string}} Column
 * @typedef {{name: string, label: string, unit: string, drives: boolean}} Signal
 * @typedef {{remarks: string[], columns: Column[], signals: Signal[], constants: Record<string, [string, string][]>}} Survey
 * @typedef {{file: number, text: string, option: string, candidates: string[]}} Doubt What the reader asks.
 * @typedef {{token: string, name: string, options: Record<string, string | string[]>}} Upload
 * @typedef {{signal: string, columns: string[], unit: string, suggested: boolean}} Match
 * @typedef {{column: Column, signal: HTMLSelectElement, unit: HTMLSelectElement}} Row
 */

/** The units that a column without one may have, by its signal's. */
const UNITS = /** @type {Record<string, string[]>} */ ({
  "mg/l": ["g/l", "µg/l"],
  "m³/h": ["m³/d", "l/s", "MGD"],
  "m³/d": ["m³/h", "l/s", "MGD"],
  "Nm³/h": ["m³/min", "m³/d", "ft³/min"],
  "°C": ["°F"],
});

const ORDERS = new Map(Object.entries({ dmy: "Day first", mdy: "Month first", ymd: "Year first" }));

/** `changed` hears of each new survey, with nothing if the files were refused, and of each new choice. */
export function measurements(/** @type {(survey?: Survey | null) => void} */ changed) {
  const picker = element("input", { type: "file", multiple: true, hidden: true });
  const [chosen, place] = [element("div", { className: "buttons" }), element("div", { id: "fit-columns" })];
  const status = element("div", { role: "status" });
  /** @type {Upload[]} */
  let files = [];
  /** @type {Row[]} */
  let rows = [];
  let newest = 0;
  /** @type {Map<string, Partial<Column>>} The user's own choices, which outlast a new survey. */
  const chosenFor = new Map();

  /** @param {() => Promise<File[]>} added */
  async function read(added = async () => []) {
    const turn = ++newest;
    status.className = "";
    setText(status, "Reading…");
    rows = [];
    place.replaceChildren();
    changed(null);
    try {
      for (const file of await added()) {
        const token = await tokenFor(file);
        files = [...files.filter(({ name }) => name !== file.name), { token, name: file.name, options: {} }];
      }
      chosen.replaceChildren(...files.map(remover));
      const reply = files.length ? await post(`page/runs/${run.id}/measurements`, { files }) : null;
      if (turn !== newest) return;
      setText(status, "");
      if (reply) reply.question ? ask(reply.question) : show(reply);
    } catch (error) {
      if (turn !== newest) return;
      status.className = "refused";
      setText(status, error instanceof Error ? error.message : String(error));
    }
  }

  /** @param {Upload} file */
  function remover(file) {
    const onclick = () => {
      files = files.filter((other) => other !== file);
      read();
    };
    return tool(`${file.name} ✕`, onclick, { ariaLabel: `Remove ${file.name}` });
  }

  /** @param {Doubt} doubt */
  function ask({ file, text, option, candidates }) {
    const { name, options } = files[file];
    const answers = candidates.map((candidate) => {
      const onclick = () => {
        options[option] = option === "where" ? [...(options.where ?? []), candidate] : candidate;
        read();
      };
      return tool(ORDERS.get(candidate) ?? candidate, onclick);
    });
    place.append(element("p", {}, `${name}: ${text}. Choose:`), element("div", { className: "buttons" }, ...answers));
  }

  /** @param {Survey} survey */
  function show(survey) {
    rows = survey.columns.map((column) =>
      choices({ ...column, ...chosenFor.get(column.name) }, survey.signals, (choice) => {
        chosenFor.set(column.name, choice);
        changed();
      }),
    );
    const [used, others] = [true, false].map((known) => rows.filter(({ signal }) => Boolean(signal.value) === known));
    const more = element("details", { open: !used.length }, element("summary", {}, `Other columns (${others.length})`));
    more.append(table(others));
    const remarks = element("p", { className: "about" }, survey.remarks.join(" "));
    place.append(used.length ? table(used) : "", others.length ? more : "", remarks);
    changed(survey);
  }

  /** @returns {Match[]} Columns of one signal count together. */
  function matches() {
    /** @type {Record<string, Match>} */
    const found = {};
    for (const { column, signal, unit } of rows.filter((row) => row.signal.value)) {
      found[signal.value] ??= { signal: signal.value, columns: [], unit: "", suggested: true };
      if (chosenFor.has(column.name)) found[signal.value].suggested = false;
      found[signal.value].columns.push(column.name);
      if (!column.unit) found[signal.value].unit = unit.value;
    }
    return Object.values(found);
  }

  const example = async () => [new File([await (await fetchChecked("page/example")).blob()], "synthetic-plant.csv")];
  const zone = element(
    "div",
    { id: "fit-files", className: "drop" },
    tool("Add files of measurements", () => picker.click()),
    " or ",
    tool("Try a synthetic example", () => read(example)),
    element("p", { className: "about" }, "Laboratory sheets and probe logs, at any rate, as CSV or spreadsheets."),
    picker,
    chosen,
    status,
  );
  /** @param {FileList | null | undefined} list */
  const add = (list) => {
    const added = [...(list ?? [])];
    picker.value = ""; // so that the same file can be chosen again
    read(async () => added);
  };
  picker.onchange = () => add(picker.files);
  zone.ondragover = (/** @type {DragEvent} */ event) => event.preventDefault();
  zone.ondrop = (/** @type {DragEvent} */ event) => {
    event.preventDefault();
    add(event.dataTransfer?.files);
  };
  return { parts: [zone, place], order: () => ({ files, matches: matches() }), reread: () => files.length && read() };
}

/** @type {(column: Column, signals: Signal[], chose: (choice: Partial<Column>) => void) => Row} */
function choices(column, signals, chose) {
  const changed = () => chose({ signal: signal.value, taken: unit.value });
  const menu = (/** @type {string} */ ariaLabel) =>
    element("select", { className: "form-select form-select-sm", ariaLabel, onchange: changed });
  /** @type {HTMLSelectElement[]} */
  const [signal, unit] = [menu(`What ${column.name} is`), menu(`The unit of ${column.name}`)];
  const groups = ["The model runs on it", "The model is held against it"].map((label, second) => {
    const listed = signals.filter(({ drives }) => drives === !second);
    return element("optgroup", { label }, ...listed.map(({ label, name }) => new Option(label, name)));
  });
  signal.append(new Option("Not used", ""), ...groups);
  signal.value = column.signal ?? "";

  function showUnits() {
    const own = column.unit || (signals.find(({ name }) => name === signal.value)?.unit ?? "");
    const units = column.unit ? [own] : [own, ...(UNITS[own] ?? [])];
    unit.replaceChildren(...units.map((each) => new Option(each, each, false, each === column.taken)));
    unit.disabled = units.length === 1;
  }

  showUnits();
  signal.onchange = () => {
    showUnits();
    changed();
  };
  return { column, signal, unit };
}

/** @param {Row[]} rows */
function table(rows) {
  const titles = ["Column", "What it is", "Median", "Unit", "Readings"].map((title) => element("th", {}, title));
  const lines = rows.map(({ column, signal, unit }) => {
    const cells = [column.name, signal, String(rounded(column.median, 3)), unit, String(column.count)];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  });
  const frame = { className: "table-responsive", tabIndex: 0, role: "group", ariaLabel: "Columns" };
  return element("div", frame, element("table", { className: "columns" }, element("tr", {}, ...titles), ...lines));
}
