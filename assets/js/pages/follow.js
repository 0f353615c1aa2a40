// Tells the page in view about the run: its setup when that changes, and its latest samples now and then.
import { all, setProps } from "../dom.js";
import { on, run } from "../run.js";

const SAMPLES_MS = 1500;
const ROWS = 72; // a step of a fuzzy model may be the mean of many samples, and it looks some steps back

const told = new WeakMap();
const followers = (what) => all(`.page:not([hidden]) [data-follows="${what}"]`);

export function startFollowing() {
  let sampledAt = 0;
  on("update", () => {
    followers("setup").forEach(tellSetup);
    if (performance.now() - sampledAt < SAMPLES_MS) return;
    sampledAt = performance.now();
    followers("samples").forEach(tellSamples);
  });
}

function tellSetup(marker) {
  const { settings, models, warnings, file } = run.setup;
  const data = { run: run.id, epoch: run.state.epoch, settings, models, warnings, file };
  const text = JSON.stringify(data);
  if (told.get(marker) === text) return;
  told.set(marker, text);
  setProps(marker.dataset.store, { data });
}

/** Also when they have not changed, or one lost reply would leave a paused plant's figures wrong for good. */
function tellSamples(marker) {
  const signals = Object.entries(run.columns).filter(([name]) => !/^(beta|eig)_/.test(name));
  const columns = Object.fromEntries(signals.map(([name, column]) => [name, column.slice(-ROWS)]));
  setProps(marker.dataset.store, { data: { plant: run.plant.kind, columns } });
}
