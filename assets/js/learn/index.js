// Starts, resumes and ends the lesson, drill or assignment of this tab.
import { complain } from "../banner.js";
import { byId, listen } from "../dom.js";
import { get } from "../http.js";
import { goTo } from "../pages.js";
import { command, on, run } from "../run.js";
import { startDrill } from "./drill.js";
import { startLecturing } from "./lecturer.js";
import { startLesson } from "./lesson.js";
import { closePanel, openPanel, startPanel } from "./panel.js";
import { keep, kept, showFinished } from "./progress.js";
import { clearStage } from "./stage.js";
import { enrol, pathOf, showOwnLink, startHandingIn } from "./student.js";
import { startTask } from "./task.js";

const KINDS = { lesson: startLesson, drill: startDrill };
let active = null; // its `update` is called at every poll
let handIn = null; // in an assignment
let arrived = false;

export function startLearning() {
  startPanel(() => (handIn ? showOwnLink(kept(), leave) : leave()));
  startLecturing(() => (close(), goTo("")));
  showFinished();
  for (const kind in KINDS) listen("click", `[data-${kind}]`, ({ dataset }) => choose(kind, dataset[kind]));
  on("update", () => {
    if (!arrived) arrive();
    handIn?.update();
    active?.update();
  });
}

/** Choosing the one under way leads back to it. */
function choose(kind, name) {
  if (active && kept()?.kind === kind && kept().name === name) goTo("");
  else if (handIn) showOwnLink(kept(), () => begin({ kind, name }));
  else begin({ kind, name });
}

/** A link may name a lesson, a drill or an assignment; otherwise go on where this tab was. */
function arrive() {
  arrived = true;
  const query = new URLSearchParams(location.search);
  const kind = Object.keys(KINDS).find((name) => query.has(name));
  if (kind) history.replaceState({}, "", location.pathname);
  if (run.watch) close();
  else if (query.has("assignment")) enrol(query, kept()).then(beginAssignment, complain);
  else if (kind) begin({ kind, name: query.get(kind) });
  else if (kept()) begin(kept(), false);
}

function beginAssignment(progress) {
  history.replaceState({}, "", location.pathname);
  begin(progress);
}

async function begin(progress, show = true) {
  try {
    if (!run.id) throw new Error("You are watching someone else's run; take your own copy first.");
    const { kind, name, student } = progress;
    const path = student ? pathOf(name, student) : `page/learn/${kind}s/${encodeURIComponent(name)}`;
    const content = await get(path);
    close();
    if (student) keep(progress);
    await openPanel(content.title, content.glossary);
    if (show) goTo("");
    handIn = student ? startHandingIn(content, progress) : null;
    active = (KINDS[content.kind ?? kind] ?? startTask)(content, progress, path, leave, handIn);
  } catch (error) {
    close();
    if (progress.student && error.status !== 404) keep(progress); // a reload tries again
    complain(error);
  }
}

function close() {
  active?.stop();
  handIn?.stop();
  active = handIn = null;
  keep(null);
  closePanel();
  clearStage();
}

/** With `page`, go there; without, stay in the control room, whose run is then the visitor's to play with. */
function leave(page) {
  close();
  // An unfinished shift would go on keeping its secrets.
  if (run.setup.secret) command("load", { scenario: byId("plant").selectedOptions[0].dataset.home }).catch(complain);
  if (page) goTo(page);
}
