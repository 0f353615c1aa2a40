// A drill: the briefing, the shift with its running totals, and the debrief.
import { complain } from "../banner.js";
import { element } from "../dom.js";
import { brief, plantTime } from "../format.js";
import { download, get, post } from "../http.js";
import { command, run } from "../run.js";
import { bar, reveal, showButtons, showWork, turnTo } from "./panel.js";
import { keep, markFinished } from "./progress.js";
import { dress, elapsed, load, play, position, unfold } from "./stage.js";
import { oneAtATime } from "./work.js";

const TALLY_MS = 1000;
const JOB_MS = 400;
const ASPECTS = { permit: "Out of permit", energy: "Energy", wear: "Wear" };

export function startDrill({ briefing, scales, stage }, resumed, path, leave, handIn) {
  const progress = { loaded: false, practice: false, ...resumed };
  const work = oneAtATime(progress, update);
  let outcome = null; // {job, debrief} or {error}, once the shift is over
  let tally = {};

  function showShift() {
    outcome = null;
    document.body.classList.add("drilling");
    turnTo("shift", progress.practice ? "Practice: the shift again" : "Your shift", briefing);
  }

  function restart() {
    work(async () => {
      progress.practice = false;
      showShift();
      await load(stage, path);
      progress.loaded = true;
    });
  }

  function rewind(to_h) {
    work(async () => {
      await command("rewind", { to_h });
      progress.practice = true;
      if (!work.stopped) showShift();
    });
  }

  function update() {
    if (work.stopped) return;
    unfold(stage);
    const place = position(stage);
    if (outcome && place !== "end" && place !== "elsewhere" && !work.busy) {
      progress.practice = true; // rewound by the control room's own means
      showShift();
    }
    if (outcome) return debrief();
    if (place === "end" && !work.busy) return score();
    shift(place);
  }

  function shift(place) {
    const astray = place === "elsewhere" || place === "before";
    if (!astray && !work.busy) count();
    const [hours, whole] = [astray ? 0 : elapsed(stage), stage.scenario.duration_h - stage.start_h];
    const used = Object.keys(ASPECTS).map((aspect) => brief(tally.used?.[aspect] ?? 0));
    const left = `${(whole - hours).toFixed(0)} h of ${brief(whole)} h left`;
    showWork([used, left], () => [
      allowances(scales, used),
      element("p", { className: "clock-left" }, bar("Hours of the shift", hours, whole), left),
    ]);
    const again = { label: "Start again", disabled: work.busy, act: restart, main: astray };
    const go = (label) => ({ label, main: true, disabled: work.busy, act: () => (work(play), reveal(".settings")) });
    if (work.busy && place === "end") showButtons("The server is replaying your shift…");
    else if (astray) showButtons(work.busy ? "" : "The control room no longer holds this shift.", again);
    else if (run.state.playing)
      showButtons("The shift is running.", again, {
        label: "Pause",
        act: () => work(() => command("pace", { playing: false })),
      });
    else if (place === "start")
      showButtons("You start with 100 points. You may pause to think.", go("Start the shift"));
    else showButtons(run.state.notice || "The shift is paused.", again, go("Go on"));
  }

  /** Only the samples since the last count are asked for. */
  async function count() {
    if (tally.epoch !== run.state.epoch) tally = { epoch: run.state.epoch, cursor: 0, used: {}, due: 0, clock: null };
    const mine = tally;
    if (performance.now() < mine.due || mine.clock === run.state.clock_h) return;
    mine.due = Infinity;
    const clock = run.state.clock_h;
    const reply = await post(`${path}/tally`, { run: run.id, after: mine.cursor }).catch(() => null); // the next count catches up
    for (const aspect in reply?.added ?? {}) mine.used[aspect] = (mine.used[aspect] ?? 0) + reply.added[aspect];
    Object.assign(mine, { due: performance.now() + TALLY_MS }, reply && { cursor: reply.cursor, clock });
  }

  function score() {
    work(async () => {
      outcome = await replayed().catch((error) => ({ error: error.message }));
      if (work.stopped) return;
      if (outcome.error) return turnTo("debrief", "No score", "");
      document.body.classList.remove("drilling");
      markFinished(progress);
      const { shifts, moments, remarks, text } = outcome.debrief;
      const notes = remarks.map((remark) => element("p", { className: "verdict" }, remark));
      turnTo(
        "debrief",
        `Debrief: ${shifts[0].score} of 100 points`,
        text,
        ...notes,
        scores(scales, shifts),
        story(moments, rewind),
      );
      reveal("#coach");
    });
  }

  async function replayed() {
    const { job } = await post(`${path}/score`, { run: run.id, practice: progress.practice });
    for (;;) {
      const { debrief } = await get(`page/learn/debriefs/${job}`);
      if (debrief || work.stopped) return { job, debrief };
      await new Promise((resolve) => setTimeout(resolve, JOB_MS));
    }
  }

  function debrief() {
    showWork("debrief", () => []);
    const again = { label: "New shift", disabled: work.busy, act: restart };
    if (outcome.error)
      return showButtons(outcome.error, again, { label: "Score it again", main: true, disabled: work.busy, act: score });
    const report = {
      label: "Download report",
      act: () => download(`page/learn/debriefs/${outcome.job}/report`).catch(complain),
    };
    showButtons("", report, again, handIn?.button() ?? { label: "More drills", main: true, act: () => leave("learn") });
  }

  dress(stage);
  if (progress.loaded) (showShift(), keep(progress), update());
  else restart();
  return { update, stop: work.stop };
}

function table(id, header, rows) {
  const cell = (tag, content) => element(tag, {}, ...[content].flat());
  const line = ([first, ...rest], tag) =>
    element("tr", {}, cell(first ? "th" : "td", first), ...rest.map((content) => cell(tag, content)));
  return element("table", { id }, line(header, "th"), ...rows.map((row) => line(row, "td")));
}

const small = (text) => element("small", {}, text);
const labelled = (aspect, { unit }) => [ASPECTS[aspect], small(aspect === "wear" ? `all moves, ${unit}` : unit)];

function allowances(scales, used) {
  const price = ({ cost }) => (cost >= 1 || !cost ? `${brief(cost)} for each 1` : `1 for each ${brief(1 / cost)}`);
  const rows = Object.entries(scales).map(([aspect, scale], index) => [
    labelled(aspect, scale),
    used[index],
    brief(scale.allowed),
    price(scale),
  ]);
  return table("allowances", ["", "So far", "Allowed", "Points lost beyond"], rows);
}

function scores(scales, shifts) {
  const figure = (shift, aspect) => [
    brief(shift.values[aspect]),
    small(shift.lost[aspect] >= 0.5 ? `−${Math.round(shift.lost[aspect])} points` : "no loss"),
  ];
  const rows = Object.entries(scales).map(([aspect, scale]) => [
    labelled(aspect, scale),
    ...shifts.map((shift) => figure(shift, aspect)),
  ]);
  const header = ["", "You", "Doing nothing", ["Best automatic", small(shifts[2].label)]];
  return table("shift-scores", header, [["Score", ...shifts.map(({ score }) => element("b", {}, score))], ...rows]);
}

function story(moments, rewind) {
  const item = ({ at_h, text, rewind_h }) => {
    const button = element(
      "button",
      { className: "btn tool", onclick: () => rewind(rewind_h) },
      `Rewind to ${brief(rewind_h ?? 0)} h`,
    );
    const when = element("time", { title: plantTime(at_h) }, `${brief(at_h)} h`);
    return element("li", {}, when, element("span", {}, text, " ", ...(rewind_h === null ? [] : [button])));
  };
  const faultless = moments.every(({ rewind_h }) => rewind_h === null)
    ? [element("li", {}, "✓ You stayed within every allowance.")]
    : [];
  return element("ol", { id: "moments", ariaLabel: "What happened" }, ...moments.map(item), ...faultless);
}
