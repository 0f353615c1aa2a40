// Where this tab stands in a lesson or a drill, and which ones this browser has finished.
import { stored } from "../dom.js";
import { BASE } from "../http.js";

const PROGRESS_KEY = `wwtp-learning:${BASE.pathname}`;
const FINISHED_KEY = "wwtp-finished";
const ticks = new CSSStyleSheet(); // a rule outlasts the cards, which Dash rebuilds at each visit

export const kept = () => JSON.parse(stored("sessionStorage", PROGRESS_KEY));
export const keep = (progress) => stored("sessionStorage", PROGRESS_KEY, progress && JSON.stringify(progress));

const finished = () => JSON.parse(stored("localStorage", FINISHED_KEY)) ?? [];

export function markFinished({ kind, name }) {
  stored(
    "localStorage",
    FINISHED_KEY,
    JSON.stringify([...new Set([...finished(), `[data-${kind}="${CSS.escape(name)}"]`])]),
  );
  showFinished();
}

export function showFinished() {
  if (!document.adoptedStyleSheets.includes(ticks)) document.adoptedStyleSheets.push(ticks);
  ticks.replaceSync(`:is(${finished()}) .done { display: inline; }`);
}
