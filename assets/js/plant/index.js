// The page My plant: a template to start from, the plant at rest, and under it the form, fit, what-if and margins.
// The plant is this tab's run, so it is kept, saved and shared as any other.
import { complain } from "../banner.js";
import { all, byId, element, setText, tool } from "../dom.js";
import { flowUnit, quantity, unitsMenu, withoutEffluent } from "../format.js";
import { get, post } from "../http.js";
import { command, on, run } from "../run.js";
import { margins, whatIf } from "./answers.js";
import { input, labelled, unitOf } from "./fields.js";
import { fit } from "./fit.js";
import { plantForm } from "./form.js";

/**
 * @typedef {{label: string, help: string, unit: string, digits: number, value: number | null}} Signal
 * @typedef {import("./form.js").Form & {
 *   diagram: {wide: string, narrow: string}, signals: Record<string, Signal>, figures: string[], permits: Record<string, number | null>,
 *   remarks: string[], questions: import("./answers.js").Question[]
 * }} View
 * @typedef {{kind: string, home: string, choices: Record<string, [string, string]>,
 *   sizing: import("./fields.js").Field[]}} Templates
 * @typedef {{state: {revision: string} | null, plant: {kind: string} | null, setup: {settings: object}}} Run
 */

const live = /** @type {Run} */ (/** @type {unknown} */ (run));

/** Dash lays the page out when it is first opened. */
export function startOwnPlant() {
  let built = false;
  on("update", () => {
    const root = byId("own-plant");
    if (built || !root) return;
    built = true;
    build(root).catch(complain);
  });
}

/** @param {HTMLElement} root */
async function build(root) {
  /** @type {Templates} */
  const templates = await get("page/templates");
  const [form, questions, edges] = [plantForm(send), whatIf(), margins()];
  const fitting = fit(() => open("What if"));
  const tabs = { Build: { root: form.root, ask() {} }, Fit: fitting, "What if": questions, Margins: edges };
  const resting = element("div", { id: "resting" });
  const start = templatePanel(templates, send);
  const own = element("div", { className: "own", hidden: true });
  let queue = Promise.resolve();
  /** @type {View | undefined} Of the plant that runs. */
  let applied;
  let [shown, waiting, tab] = ["", 0, /** @type {keyof typeof tabs} */ ("Build")];
  /** @type {Partial<Record<keyof typeof tabs, string>>} What each tab's answer is for. */
  const answered = {};
  const present = () => JSON.stringify([flowUnit, live.setup.settings]);

  /** Orders go one after another, since each builds on the last. */
  function send(/** @type {import("./form.js").Order & {template?: string}} */ order) {
    waiting++;
    resting.classList.add("stale");
    const turn = queue.then(async () => {
      const [before, isPreview] = [present(), order.settings && !order.apply];
      if (isPreview && waiting > 1) return; // newer typing has overtaken it
      /** @type {View} */
      const view = await (order.apply ? command("plant", order) : post(`page/runs/${run.id}/plant`, order));
      showRest(resting, view);
      if (isPreview) return;
      applied = view;
      shown = order.apply ? present() : before;
      if (!order.settings) form.forget();
      form.show(view);
      questions.show(view.questions);
      own.hidden = false;
      open(tab);
    });
    queue = turn
      .catch(() => applied && showRest(resting, applied))
      .then(() => void resting.classList.toggle("stale", --waiting > 0));
    return turn;
  }

  function open(/** @type {keyof typeof tabs} */ name) {
    tab = name;
    for (const [title, { root }] of Object.entries(tabs)) root.hidden = title !== name;
    for (const button of buttons) button.ariaPressed = String(button.textContent === name);
    if (answered[name] !== shown) tabs[name].ask();
    answered[name] = shown;
  }

  const buttons = /** @type {(keyof typeof tabs)[]} */ (Object.keys(tabs)).map((name) =>
    tool(name, () => queue.then(() => open(name))),
  );
  const places = Object.values(tabs).map((each) => each.root);
  own.append(
    element("section", { className: "panel rest" }, restHead(), resting),
    element("section", { className: "panel" }, element("div", { className: "buttons tabs" }, ...buttons), ...places),
  );
  root.append(start, own);

  let hadOwn = false;
  on("update", () => {
    if (root.closest("[hidden]") || waiting) return;
    const isOwn = live.plant?.kind === templates.kind;
    if (isOwn !== hadOwn) start.open = !isOwn;
    hadOwn = isOwn;
    byId("published")?.toggleAttribute("hidden", isOwn);
    if (!(isOwn && run.id)) [own.hidden, shown] = [true, ""];
    else if (shown !== present()) {
      shown = present();
      send({}).catch(complain);
    }
  });
}

/** @type {(templates: Templates, send: (order: object) => Promise<void>) => HTMLDetailsElement} */
function templatePanel({ home, choices, sizing }, send) {
  const options = Object.entries(choices).map(([name, [title]]) => new Option(title, name, false, name === home));
  const menu = element("select", { id: "template", className: "form-select form-select-sm" }, ...options);
  const about = element("p", { className: "about" });
  const note = element("div", { className: "note refused", role: "alert" });
  const sizes = element("div", { className: "sizes" });
  const go = element("button", { id: "template-start", className: "btn btn-primary" }, "Size it and start");
  const describe = () => setText(about, `${choices[menu.value][1]} It takes the place of this tab's run.`);
  /** @type {import("./fields.js").Input[]} */
  let inputs = [];
  let units = "";
  const read = () => sizing.map((field, place) => ({ ...field, value: inputs[place]?.read() ?? field.value }));

  function showSizes() {
    if (units === flowUnit) return;
    const fields = read();
    [units, inputs] = [flowUnit, fields.map(input)];
    sizes.replaceChildren(...fields.map((field, place) => labelled(field, inputs[place].box)));
  }

  menu.onchange = describe;
  go.onclick = async () => {
    const order = { template: menu.value, sizing: Object.fromEntries(read().map(({ key, value }) => [key, value])) };
    go.disabled = true;
    setText(go, "Sizing…");
    const refusal = await send({ ...order, apply: true }).catch((error) => error.message);
    setText(note, refusal ?? "");
    setText(go, "Size it and start");
    go.disabled = false;
    made.open = Boolean(refusal);
  };
  describe();
  showSizes();
  on("display", showSizes);
  const row = [element("label", {}, "Kind of plant", menu), sizes, unitsMenu(), go];
  const made = element("details", { className: "panel template", open: true });
  made.append(element("summary", {}, "Start from a template"), element("div", { className: "buttons" }, ...row));
  made.append(about, note);
  return made;
}

/** Its buttons are the control room's. */
function restHead() {
  const press = (/** @type {string} */ label, /** @type {string} */ selector) =>
    tool(label, () => all(selector)[0].click());
  const watch = element("a", { className: "btn tool", href: "." }, "Watch it run");
  watch.dataset.page = "";
  const keep = [press("Save", "#save"), press("Share", "#share"), press("Download", '[data-download="scenario"]')];
  const title = element("h2", {}, "Your plant at rest, under its mean load");
  return element("div", { className: "buttons" }, title, unitsMenu(), watch, ...keep);
}

/** @type {(place: HTMLElement, view: View) => void} */
function showRest(place, { diagram, signals, figures, permits, remarks }) {
  /** @param {Signal} signal */
  const written = ({ value, unit, digits }) =>
    unit === "m³/h" && unitOf(unit).unit === "m³/d"
      ? quantity(value && 24 * value, "m³/d", 0)
      : quantity(value, unit, digits);
  const both = `<div>${diagram.wide}${diagram.narrow}</div>`; // the style sheet shows one
  const drawing = new DOMParser().parseFromString(both, "text/html").body.children[0];
  for (const part of all("[data-signal]", /** @type {never} */ (drawing))) {
    setText(part, written(signals[part.dataset.signal]));
    part.dataset.resting = part.dataset.signal; // the control room would write its live value here
    delete part.dataset.signal;
  }
  for (const part of drawing.querySelectorAll("[data-while]")) {
    if (!signals[part.getAttribute("data-while") ?? ""].value) part.remove();
  }
  const terms = [...figures, ...Object.keys(permits)].map((name) => {
    const [signal, permit] = [signals[name], permits[name]];
    const over = typeof permit === "number" && (signal.value ?? 0) > permit;
    const limit = permit ? element("small", {}, ` ${over ? "⚠ over" : "of"} ${permit}`) : "";
    const value = element("dd", { className: over ? "over" : "" }, written(signal), limit);
    value.dataset.resting = name;
    const label = withoutEffluent(signal.label);
    return element("div", { title: signal.help }, element("dt", {}, label), value);
  });
  place.replaceChildren(
    element("div", { className: "table-responsive", tabIndex: 0, role: "group", ariaLabel: "Plant diagram" }, drawing),
    element("dl", { className: "figures" }, ...terms),
    ...remarks.map((text) => element("p", { className: "flag warning" }, text)),
  );
}
