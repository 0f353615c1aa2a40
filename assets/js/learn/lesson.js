// A lesson, step by step. Whatever the student does to the run, the round can be set up again.
import { element } from "../dom.js";
import { rounded, shownIn } from "../format.js";
import { post } from "../http.js";
import { command, run } from "../run.js";
import { bar, reveal, showButtons, showWork, turnTo } from "./panel.js";
import { keep, markFinished } from "./progress.js";
import { dress, elapsed, load, play, position, unfold } from "./stage.js";
import { oneAtATime } from "./work.js";

const NAMES = { read: "Read", predict: "Predict", try: "Try", see: "See", explain: "Explain" };
const fresh = () => ({ reached: 0, loaded: null, answers: {}, values: {}, written: {}, seen: -1 });

export function startLesson({ rounds, takeaway }, resumed, path, leave, handIn) {
  const steps = rounds.flatMap((round, number) => Object.keys(round.texts).map((kind) => ({ kind, round, number })));
  steps.push({ kind: "end", round: rounds.at(-1), number: rounds.length - 1 });
  const progress = { ...fresh(), ...resumed };
  let viewed; // behind `progress.reached` while the student looks back
  const work = oneAtATime(progress, update);
  let [hinted, helped, armed, missed] = Array(4).fill(false);
  let remark = ""; // why the student was brought back to this step

  const present = () => steps[progress.reached];

  function enter(index, why = "") {
    progress.reached = index;
    [hinted, armed, missed, remark] = [false, false, false, why];
    const { kind, round, number } = present();
    if (kind === "end") markFinished(progress);
    keep(progress);
    dress(round.stage, kind === "try" ? round.targets.map(({ key }) => key) : []);
    const astray = kind === "try" && position(round.stage) !== "start";
    const loading = progress.loaded !== number || astray;
    view(index);
    if (loading) work(setUp);
    reveal(
      { try: round.targets[0].key.startsWith("faults.") ? "#faults" : ".settings", see: ".strips" }[kind] ?? "#coach",
    );
  }

  async function setUp() {
    const { round, number } = present();
    await load(round.stage);
    progress.loaded = number;
  }

  function view(index) {
    viewed = index;
    const { kind, round, number } = steps[index];
    const text = (round.texts[kind] ?? takeaway).replace(/\{\{(\w+)\}\}/g, (_, name) => progress.written[name] ?? "–");
    if (kind === "end") turnTo(kind, "What you have seen", text);
    else
      turnTo(
        kind,
        `${number + 1} of ${rounds.length}: ${round.title}`,
        text,
        trail(round, kind),
        ...verdict(steps[index]),
      );
    update();
  }

  function verdict({ kind, round, number }) {
    const [given, right] = [progress.answers[number], round.answer].map((choice) => round.choices[choice - 1]);
    if (!given || kind === "read" || kind === "predict") return [];
    if (kind !== "explain") return [element("p", { className: "about" }, `Your prediction: ${given}.`)];
    const words = given === right ? ["✓ As you predicted: ", right] : ["A surprise, then. The answer: ", right];
    return [element("p", { className: "verdict" }, element("b", {}, words[0]), `${words[1]}.`)];
  }

  function update() {
    if (work.stopped) return;
    const step = steps[viewed];
    unfold(present().round.stage);
    if (viewed < progress.reached) return reread(step);
    ({ read, predict, try: attempt, see, explain: read, end })[step.kind](step);
  }

  const back = () => viewed > 0 && { label: "Back", act: () => view(viewed - 1), disabled: work.busy };
  const next = (disabled = false) => ({
    label: "Next",
    main: true,
    disabled: disabled || work.busy,
    act: () => enter(viewed + 1),
  });
  const help = () => ({ label: "Do it for me", disabled: work.busy, act: () => ((helped = true), runIt(true)) });
  const restart = () =>
    progress.reached > 0 && {
      label: "Start over",
      disabled: work.busy,
      act: () => (Object.assign(progress, fresh()), enter(0)),
    };
  const retry = (why) => (
    (progress.loaded = null),
    enter(
      steps.findIndex((step) => step.number === present().number && step.kind === "try"),
      why,
    )
  );

  function reread({ kind, round, number }) {
    const choice = kind === "predict" && `You chose: ${round.choices[progress.answers[number] - 1]}.`;
    showWork("back", () => [choice && element("p", {}, choice)]);
    const forward = { label: "Next", main: true, act: () => view(viewed + 1) };
    showButtons("You are looking back; the run stays where it is.", back(), restart(), forward);
  }

  function read() {
    showWork("read", () => []);
    showButtons("", back(), restart(), next());
  }

  function predict({ round, number }) {
    const choose = (choice) => ((progress.answers[number] = choice), keep(progress), update());
    const option = (text, index) => {
      const checked = progress.answers[number] === index + 1;
      return element(
        "label",
        {},
        element("input", { type: "radio", name: "prediction", checked, onchange: () => choose(index + 1) }),
        text,
      );
    };
    showWork("predict", () => [
      element(
        "div",
        { className: "choices", role: "radiogroup", ariaLabel: "Your prediction" },
        ...round.choices.map(option),
      ),
    ]);
    const open = !progress.answers[number];
    const onward = { ...next(open), ...(handIn && { act: () => sendPrediction(number) }) };
    showButtons(open ? "Choose one. A wrong guess costs nothing." : "", back(), restart(), onward);
  }

  /** The lesson goes on only once the lecturer's count has it. */
  async function sendPrediction(number) {
    let sent = false;
    await work(async () => (sent = await post(`${path}/predictions/${number}`, { choice: progress.answers[number] })));
    if (sent && !work.stopped) enter(viewed + 1);
  }

  function attempt({ round }) {
    const place = position(round.stage);
    const met = round.targets.map((target) => place !== "elsewhere" && isMet(target, round.slack));
    const ready = met.every(Boolean);
    if (ready && !work.busy && place !== "start" && (armed || run.state.playing)) {
      // The student pressed play. If the change was made in time, this run is the experiment.
      return armed && place !== "before" ? enter(viewed + 1) : runIt(false);
    }
    if (!work.busy) armed = ready && place === "start";
    const hint = round.hint || "Look for the framed control. Choose from its menu, or type the number and press Enter.";
    showWork([met, hinted], () => [
      element("ul", { className: "targets" }, ...round.targets.map((target, index) => targetLine(target, met[index]))),
      hinted && element("p", { className: "verdict" }, hint),
    ]);
    const go = { label: "Run it", main: true, disabled: !ready || work.busy, act: () => runIt(false) };
    const reset = place === "elsewhere" && { label: "Set it up again", disabled: work.busy, act: () => retry("") };
    const note =
      place === "elsewhere" && !work.busy
        ? "The control room holds another run."
        : ready
          ? "Ready."
          : remark || "Make the change, then run it.";
    showButtons(
      note,
      back(),
      reset || (!hinted && { label: "Hint", act: () => ((hinted = true), update()) }),
      help(),
      go,
    );
  }

  /** The experiment always runs from the round's own start, with the student's values or with the lesson's. */
  function runIt(asWritten) {
    const { round, number } = present();
    const settings = Object.fromEntries(
      round.targets.map(({ key, value }) => [key, asWritten ? value : run.setup.settings[key]]),
    );
    helped &&= asWritten;
    work(async () => {
      if (asWritten || position(round.stage) !== "start") {
        await setUp();
        await command("settings", { settings });
      }
      await play();
      if (!work.stopped) enter(steps.findIndex((step) => step.number === number && step.kind === "see"));
    });
  }

  function see({ round, number }) {
    const { stage } = round;
    const [place, seen] = [position(stage), progress.seen >= number];
    if (!seen && !work.busy && (place === "before" || place === "elsewhere")) {
      return retry("The run left the experiment, so it is set up again.");
    }
    missed &&= place === "end";
    if (!seen && !work.busy && !missed && place === "end") judge(round, number);
    const [hours, whole] = [Math.floor(elapsed(stage) + 1e-6), stage.scenario.duration_h - stage.start_h];
    showWork([hours, seen], () => [bar("Hours of the experiment", seen ? whole : hours, whole)]);
    const again = { label: "Try again", disabled: work.busy, act: () => retry("") };
    if (seen) showButtons("✓ The run shows it. Look at the plots, then go on.", back(), next());
    else if (missed && helped)
      showButtons("Even the lesson's own settings do not show it here.", restart(), { ...next(), label: "Skip it" });
    else if (missed)
      showButtons("This run does not show it. Was something else changed on the way?", again, {
        ...help(),
        main: true,
      });
    else if (run.state.playing || place === "end") showButtons("Watch the plots.", again, next(true));
    else
      showButtons(run.state.notice || "The run is paused.", again, {
        label: "Go on",
        main: true,
        disabled: work.busy,
        act: () => work(play),
      });
  }

  function judge(round, number) {
    const columns = Object.fromEntries(
      round.signals.filter((name) => run.columns[name]).map((name) => [name, run.columns[name]]),
    );
    work(async () => {
      missed = true; // also if the server refuses, so that it is not asked at every poll
      const sent = { columns, earlier: progress.values, run: run.id };
      const { shown, values, written } = await post(`${path}/rounds/${number}`, sent);
      Object.assign(progress.values, values);
      Object.assign(progress.written, written);
      if (shown) [progress.seen, helped] = [number, false];
    });
  }

  function end() {
    showWork("end", () => []);
    const more = { label: "More lessons", main: true, act: () => leave("learn") };
    if (handIn) showButtons("", back(), restart(), handIn.button());
    else showButtons("Leave to go on with this run, with every control.", back(), restart(), more);
  }

  enter(Math.min(progress.reached, steps.length - 1));
  return { update, stop: work.stop };
}

function trail(round, kind) {
  const item = (step) => element("li", { ariaCurrent: step === kind ? "step" : null }, NAMES[step]);
  return element("ol", { className: "trail", ariaLabel: "Steps of this round" }, ...Object.keys(round.texts).map(item));
}

function isMet({ key, value }, slack) {
  const actual = run.setup.settings[key];
  if (typeof value !== "number" || typeof actual !== "number") return actual === value;
  return Math.abs(actual - value) <= (slack + 1e-4) * Math.abs(value);
}

function targetLine({ label, value, unit, choice }, met) {
  const shown = shownIn(unit);
  const words =
    typeof value === "number"
      ? `${rounded(value * shown.factor, 5)} ${shown.unit}`
      : (choice ?? { true: "on", false: "off" }[value] ?? value);
  const mark = element("span", { role: "img", ariaLabel: met ? "Done:" : "To do:" }, met ? "✓" : "○");
  return element(
    "li",
    { className: met ? "met" : "" },
    mark,
    element("span", {}, `${label}: `, element("b", {}, words)),
  );
}
