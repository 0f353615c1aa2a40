// The ready questions about a user's plant, and its margins. A job on the server answers each.
import { element, setText } from "../dom.js";
import { flowUnit } from "../format.js";
import { get, post } from "../http.js";
import { run } from "../run.js";
import { input, labelled } from "./fields.js";

/** @typedef {{key: string, label: string, fields: import("./fields.js").Field[]}} Question */

/**
 * A place for the answer to what `body` gives; null asks nothing.
 * @type {(id: string, body: () => object | null) => {parts: HTMLElement[], ask: () => Promise<void>}}
 */
function answerPlace(id, body) {
  const bar = element("progress", { hidden: true, max: 1, ariaLabel: "Progress" });
  const note = element("div", { className: "note refused", role: "alert" });
  const answer = element("div", { id, className: "answer", ariaLive: "polite" });
  const save = element("a", { className: "btn tool", download: `${id}.html`, hidden: true }, "Save as a report");
  let newest = 0;

  async function ask() {
    const [turn, asked] = [++newest, body()];
    answer.classList.add("stale");
    bar.removeAttribute("value");
    [bar.hidden, save.hidden] = [!asked, true];
    setText(note, "");
    if (!asked) return answer.replaceChildren();
    try {
      const { job } = await post(`page/runs/${run.id}/question`, asked);
      for (let state = { ended: false, share: 0 }; !state.ended; state = await get(`page/downloads/${job}`)) {
        if (turn !== newest) return void post(`page/downloads/${job}/cancel`);
        if (state.share) bar.value = state.share;
      }
      const { markup, report } = await get(`page/answers/${job}`);
      if (turn !== newest) return;
      answer.innerHTML = markup; // wwtp_sim/analysis/reports/document.py has escaped every text
      URL.revokeObjectURL(save.href);
      Object.assign(save, { href: URL.createObjectURL(new Blob([report])), hidden: false });
    } catch (error) {
      if (turn !== newest) return;
      answer.replaceChildren();
      setText(note, error instanceof Error ? error.message : String(error));
    }
    answer.classList.remove("stale");
    bar.hidden = true;
  }

  return { parts: [bar, note, answer, save], ask };
}

export function margins() {
  const { parts, ask } = answerPlace("margins", () => ({}));
  return { root: element("div", {}, ...parts), ask };
}

export function whatIf() {
  const cards = element("div", { className: "questions" });
  /** @type {{key: string, tick: HTMLInputElement, values: () => object}[]} */
  let offered = [];
  let shape = "";
  const { parts, ask } = answerPlace("what-if", () => {
    const ticked = offered.filter(({ tick }) => tick.checked);
    return ticked.length ? { questions: Object.fromEntries(ticked.map((each) => [each.key, each.values()])) } : null;
  });

  /** @type {(question: Question, checked: boolean) => HTMLElement} */
  function card({ key, label, fields }, checked) {
    const tick = element("input", { type: "checkbox", className: "form-check-input", checked, onchange: ask });
    tick.ariaLabel = `Combine: ${label}`;
    const inputs = fields.map(input);
    for (const { box } of inputs) box.onchange = () => tick.checked && ask();
    const values = () => Object.fromEntries(fields.map((field, place) => [field.key, inputs[place].read()]));
    offered.push({ key, tick, values });
    const onclick = async () => {
      for (const each of offered) each.tick.checked = each.key === key;
      await ask();
      document.querySelector("#what-if .verdict")?.scrollIntoView({ block: "nearest" }); // on a phone it is far below
    };
    const button = element("button", { className: "btn tool", onclick }, label);
    const boxes = fields.map((field, place) => labelled(field, inputs[place].box));
    return element("div", { className: "question" }, tick, button, ...boxes);
  }

  /** @param {Question[]} questions */
  function show(questions) {
    if (shape === JSON.stringify([flowUnit, questions])) return;
    shape = JSON.stringify([flowUnit, questions]);
    const ticked = offered.filter(({ tick }) => tick.checked).map(({ key }) => key);
    offered = [];
    cards.replaceChildren(...questions.map((question) => card(question, ticked.includes(question.key))));
  }

  const hint = element(
    "p",
    { className: "about" },
    "Press a question to see its answer. Tick several to combine them.",
  );
  return { root: element("div", {}, hint, cards, ...parts), show, ask };
}
