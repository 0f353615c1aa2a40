// The ready questions about a user's plant, and its margins. A job on the server answers each.
import { element, setText, tool } from "../dom.js";
import { flowUnit } from "../format.js";
import { get, post, Refused } from "../http.js";
import { run } from "../run.js";
import { input, labelled } from "./fields.js";

/** @typedef {{key: string, label: string, fields: import("./fields.js").Field[]}} Question */

/** A place for a job's answer, which is fetched from `route`. A `long` job tells what it does, and can be cancelled. */
export function answerPlace(/** @type {string} */ id, route = "answers", long = false) {
  const bar = element("progress", { max: 1, ariaLabel: "Progress" });
  const doing = element("span", { className: "about" });
  const cancel = element("button", { className: "btn tool" }, "Cancel");
  const working = element("div", { className: "working", hidden: true }, bar, ...(long ? [doing, cancel] : []));
  const note = element("div", { className: "note refused", role: "alert" });
  const answer = element("div", { id, className: "answer", ariaLive: "polite" });
  const save = element("a", { className: "btn tool", download: `${id}.html`, hidden: true }, "Save as a report");
  let newest = 0;

  /**
   * Null shows nothing. Resolves to the job's id once its answer is shown, to "" if it has failed, and otherwise to
   * nothing: it is overtaken, or may still be running.
   * @param {Promise<{job: string}> | null} started
   */
  async function show(started) {
    const turn = ++newest;
    answer.classList.add("stale");
    bar.removeAttribute("value");
    [working.hidden, save.hidden] = [!started, true];
    setText(note, "");
    if (!started) return answer.replaceChildren();
    let stopped = false;
    let answered;
    cancel.onclick = () => {
      stopped = true;
    };
    try {
      const { job } = await started;
      let state = { ended: false, waiting: false, share: 0, message: "" };
      for (; !state.ended; state = await get(`page/downloads/${job}`)) {
        if (stopped || turn !== newest) {
          await post(`page/downloads/${job}/cancel`);
          throw new Error("Cancelled. Your plant is unchanged.");
        }
        if (state.share) bar.value = state.share;
        setText(doing, state.waiting ? "Waiting for another job on this server" : state.message);
      }
      const { markup, report } = await get(`page/${route}/${job}`);
      if (turn !== newest) return;
      answer.innerHTML = markup; // wwtp_sim/analysis/reports/document.py has escaped every text
      URL.revokeObjectURL(save.href);
      Object.assign(save, { href: URL.createObjectURL(new Blob([report])), hidden: false });
      answered = job;
    } catch (error) {
      if (turn !== newest) return;
      if (!(error instanceof Refused && error.status === 0)) answered = "";
      answer.replaceChildren();
      setText(note, error instanceof Error ? error.message : String(error));
    }
    answer.classList.remove("stale");
    working.hidden = true;
    return answered;
  }

  return { parts: [working, note, answer, save], note, show };
}

const asked = (/** @type {object} */ body) => post(`page/runs/${run.id}/question`, body);

export function margins() {
  const { parts, show } = answerPlace("margins");
  return { root: element("div", {}, ...parts), ask: () => show(asked({})) };
}

export function whatIf() {
  const cards = element("div", { className: "questions" });
  /** @type {{key: string, tick: HTMLInputElement, values: () => object}[]} */
  let offered = [];
  let shape = "";
  const place = answerPlace("what-if");

  function ask() {
    const ticked = offered.filter(({ tick }) => tick.checked).map((each) => [each.key, each.values()]);
    return place.show(ticked.length ? asked({ questions: Object.fromEntries(ticked) }) : null);
  }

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
    const button = tool(label, onclick);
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
  return { root: element("div", {}, hint, cards, ...place.parts), show, ask };
}
