// Starts, resumes and ends the lesson or drill of this tab.
import { complain } from "../banner.js";
import { listen } from "../dom.js";
import { get } from "../http.js";
import { goTo } from "../pages.js";
import { on, run } from "../run.js";
import { startDrill } from "./drill.js";
import { startLesson } from "./lesson.js";
import { closePanel, openPanel, startPanel } from "./panel.js";
import { keep, kept, showFinished } from "./progress.js";
import { clearStage } from "./stage.js";

const KINDS = { lesson: startLesson, drill: startDrill };
let active = null; // its `update` is called at every poll
let arrived = false;

export function startLearning() {
  startPanel(leave);
  showFinished();
  if (kept()?.kind === "drill") document.body.classList.add("drilling"); // before a reload can draw the faults to come
  for (const kind in KINDS) listen("click", `[data-${kind}]`, ({ dataset }) => choose(kind, dataset[kind]));
  on("update", () => {
    if (!arrived) arrive();
    active?.update();
  });
}

/** Choosing the one under way leads back to it. */
function choose(kind, name) {
  if (active && kept()?.kind === kind && kept().name === name) goTo("");
  else begin({ kind, name });
}

/** A link may name a lesson or a drill; otherwise go on where this tab was. */
function arrive() {
  arrived = true;
  const query = new URLSearchParams(location.search);
  const kind = Object.keys(KINDS).find((name) => query.has(name));
  if (kind) history.replaceState({}, "", location.pathname);
  if (run.watch) close();
  else if (kind) begin({ kind, name: query.get(kind) });
  else if (kept()) begin(kept(), false);
}

async function begin(progress, show = true) {
  try {
    if (!run.id) throw new Error("You are watching someone else's run; take your own copy first.");
    const path = `page/learn/${progress.kind}s/${encodeURIComponent(progress.name)}`;
    const content = await get(path);
    close();
    await openPanel(content.title, content.glossary);
    if (show) goTo("");
    active = KINDS[progress.kind](content, progress, path, leave);
  } catch (error) {
    close();
    complain(error);
  }
}

function close() {
  active?.stop();
  active = null;
  keep(null);
  closePanel();
  clearStage();
}

/** With `page`, go there; without, stay in the control room, whose run is then the visitor's to play with. */
function leave(page) {
  close();
  if (page) goTo(page);
}
