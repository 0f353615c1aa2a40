// The top bar: plant, scenario, play and pause, speed and clock.
import { announce, complain } from "../banner.js";
import { all, byId, element, listen, setText } from "../dom.js";
import { plantTime, rounded } from "../format.js";
import { command, on, run } from "../run.js";

const REAL_TIME = 1 / 3600;
const OWN = "(own)"; // stands in the scenario menu for one that is not built in
let shownSpeed;
let wantedSpeed = null;

const attempt = (name, body) => command(name, body).catch(complain);
export const togglePlay = () => attempt("pace", { playing: !run.state.playing });
export const stepOnce = () => attempt("step");

export function startTransport() {
  buildSpeed();
  listen("click", "#play", () => attempt("pace", { playing: true }));
  listen("click", "#pause", () => attempt("pace", { playing: false }));
  listen("click", "#step", stepOnce);
  listen("click", "#reset", () =>
    attempt("load", { start_h: 0, playing: !run.state || run.state.playing || Boolean(run.state.notice) }),
  );
  listen("change", "#plant", ({ selectedOptions }) => load(selectedOptions[0].dataset.home));
  listen("change", "#scenario", ({ value }) => load(value === OWN ? null : value));
  listen("input", "#speed-slider", ({ valueAsNumber }) => setSpeed(speedAt(valueAsNumber)));
  listen("change", "#speed-number", ({ valueAsNumber }) => setSpeed(Number.isNaN(valueAsNumber) ? "" : valueAsNumber));
  on("epoch", showMenus);
  on("update", showPace);
}

function buildSpeed() {
  const [min, max] = ["slowest", "fastest"].map((end) => Math.log10(byId("speed").dataset[end]));
  const field = { className: "form-control", step: "any" };
  byId("speed").append(
    element("label", { htmlFor: "speed-slider" }, "Speed"),
    element("input", { ...field, id: "speed-slider", type: "range", min, max }),
    element("input", { ...field, id: "speed-number", type: "number", ariaLabel: "Speed, in plant hours a second" }),
    element("span", { id: "speed-unit", className: "unit" }, "h/s"),
  );
}

async function load(scenario) {
  if (scenario) await attempt("load", { scenario });
  showMenus();
}

const speedAt = (position) => (10 ** position < 1.1 * REAL_TIME ? REAL_TIME : rounded(10 ** position, 2));

async function setSpeed(speed) {
  const sending = wantedSpeed !== null;
  wantedSpeed = speed;
  if (sending) return;
  for (let sent; sent !== wantedSpeed;) await attempt("pace", { speed: (sent = wantedSpeed) });
  wantedSpeed = shownSpeed = null;
  showPace();
}

function showMenus() {
  const { name, title } = run.setup;
  const options = Object.entries(run.plant.scenarios).map(([value, label]) => new Option(label, value));
  if (!name) options.unshift(new Option(`${title || "Scenario"} (your own)`, OWN));
  byId("plant").value = run.plant.kind;
  byId("scenario").replaceChildren(...options);
  byId("scenario").value = name || OWN;
}

function showPace() {
  const { playing, speed, clock_h, notice, behind } = run.state;
  const paced = run.state.program?.stage === "waiting"; // by a user's program
  byId("play").ariaPressed = playing;
  byId("pause").ariaPressed = !playing;
  setText(byId("clock"), plantTime(clock_h, speed < 0.1));
  setText(byId("speed-unit"), speed === REAL_TIME ? "1:1" : "h/s");
  for (const part of all(
    ".top .steers :is(button, input, select), .toolbar :is(button, input):not(#class), #acknowledge, #preset",
  )) {
    part.disabled = Boolean(run.watch) || (paced && part.matches("#play, #pause, #speed input"));
  }
  // A lesson's panel says itself what comes after the end of a round.
  const coached = document.body.classList.contains("coaching") && clock_h > run.setup.end_h - 1.5 * run.plant.sample_h;
  announce(
    "notice",
    (coached ? "" : notice) || (behind ? "This run cannot keep that speed, and goes as fast as it can." : ""),
  );
  if (speed === shownSpeed) return;
  shownSpeed = speed;
  Object.assign(
    byId("speed-number"),
    speed === REAL_TIME ? { value: "", placeholder: "real" } : { value: rounded(speed, 3), placeholder: "" },
  );
  if (wantedSpeed === null && speedAt(byId("speed-slider").valueAsNumber) !== speed) {
    byId("speed-slider").value = Math.log10(speed);
  }
}
