// Everything that is written rather than plotted: the diagram's values, the status sentence and the flags.
import { all, byId, element, setText } from "../dom.js";
import { quantity, unitsMenu, withoutEffluent } from "../format.js";
import { latest, on, run } from "../run.js";

const NARROW_PX = 540; // below this, the type of a wide diagram is too small to read
let drawing = null;

export function startReadouts() {
  const draw = () => run.plant && drawDiagram();
  on("plant", draw);
  on("plant", buildFigures);
  new ResizeObserver(draw).observe(byId("diagram"));
  on("update", show);
  on("setup", showFlags);
  on("display", () => (show(), showFlags()));
  for (const place of all(".units-place")) place.append(unitsMenu(place.closest("#operator") && "flow-unit"));
}

function buildFigures() {
  const figures = (declared, wanted) =>
    Object.entries(declared)
      .filter(([, traits]) => !wanted || traits[wanted])
      .map(([name, { label, help }]) => {
        const figure = element("div", { title: help }, element("dt", {}, label), element("dd"));
        figure.dataset.help = help;
        figure.lastChild.dataset.signal = name;
        return figure;
      });
  byId("figures").replaceChildren(...figures(run.plant.signals, "figure"));
  const { board, permits, signals } = run.plant;
  byId("board").replaceChildren(...figures(Object.fromEntries(board.map((name) => [name, signals[name]]))));
  const heads = element("tr", {}, ...["Effluent", "Now", "Permit"].map((text) => element("th", {}, text)));
  const rows = Object.entries(board.length ? permits : {}).map(([name, permit]) => {
    const label = withoutEffluent(signals[name].label);
    const row = element("tr", {}, element("td", {}, label), element("td"), element("td"));
    row.cells[1].dataset.signal = name;
    row.dataset.permit = permit;
    return row;
  });
  byId("permits").replaceChildren(heads, ...rows);
}

function drawDiagram() {
  const width = byId("diagram").clientWidth;
  const text = run.plant.diagram[width > 0 && width < NARROW_PX ? "narrow" : "wide"];
  if (text === drawing) return;
  drawing = text;
  byId("diagram").replaceChildren(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  show();
}

function show() {
  const { state, plant } = run;
  document.body.classList.toggle("boarded", plant.board.length > 0 && latest("eig_open_1_re") === null);
  showIdentifying(state.identifying);
  // Near real time the values creep, so they need more decimals to be seen moving.
  const finer = state.playing && state.speed < 0.01 ? 2 : 0;
  for (const place of all("[data-signal]")) {
    const signal = plant.signals[place.dataset.signal];
    if (signal)
      setText(
        place,
        quantity(latest(signal.name), signal.unit, signal.digits + finer * (signal.name in state.between)),
      );
  }
  for (const place of all("#diagram [data-parameter]")) {
    const key = place.dataset.parameter;
    setText(place, quantity(run.setup.settings[key], plant.settings[key]?.unit));
  }
  for (const part of all("#diagram [data-while]")) part.style.opacity = latest(part.dataset.while) > 0 ? 1 : 0;
  for (const row of all("#permits [data-permit]")) {
    const permit = run.setup.settings[`limits.${row.dataset.permit}`];
    const over = latest(row.cells[1].dataset.signal) > permit;
    setText(row.cells[2], permit === "off" ? "none" : `${over ? "⚠ over " : ""}${permit}`);
    row.classList.toggle("over", over);
  }
  setText(byId("status"), state.status || state.notice || `The run stands at its start${state.program ? "." : ": press play."}`);
}

function showIdentifying(identifying) {
  const [bar, words] = byId("identifying").children;
  byId("identifying").hidden = !identifying;
  if (!identifying) return;
  Object.assign(bar, { value: identifying.share, hidden: Boolean(identifying.failure) });
  setText(words, identifying.failure || "Identifying a fuzzy model…");
}

/** What needs attention, with a way to get there. */
function showFlags() {
  const { alarms, settings, warnings } = run.setup;
  const active = alarms.filter((alarm) => alarm.cleared_h === null);
  const unseen = alarms.filter((alarm) => !alarm.acknowledged);
  const sound = (key, value) => (key.endsWith("_strength") ? value === 100 : !value);
  const faults = Object.entries(settings).filter(
    ([key, value]) => key.startsWith("faults.") && key !== "faults.storm" && !sound(key, value),
  );
  const count = (items, word) => `${items.length} ${word}${items.length === 1 ? "" : "s"}`;
  const flag = (kind, target, text) => element("a", { className: `flag ${kind}`, href: target }, text);
  const flags = warnings.map((sentence) => {
    // The Model page can replace only a model that the controller takes as a setting.
    if (run.watch || !("controller.model" in settings)) return element("span", { className: "flag warning" }, sentence);
    const link = flag("warning", "model", `${sentence} Identify a new one…`);
    link.dataset.page = "model";
    return link;
  });
  if (active.length)
    flags.push(
      flag("alarm", "#alarms", `⚠ ${active.map(({ name }) => run.plant.settings[`alarms.${name}`].label).join("; ")}`),
    );
  else if (unseen.length) flags.push(flag("warning", "#alarms", `${count(unseen, "past alarm")} to acknowledge`));
  if (faults.length) flags.push(flag("warning", "#faults", `${count(faults, "fault")} injected`));
  byId("flags").replaceChildren(...flags);
}
