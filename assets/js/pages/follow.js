// Tells the page in view about the run: its setup when that changes, and its latest samples now and then.
import { all, setProps } from "../dom.js";
import { on, run } from "../run.js";

const SAMPLES_MS = 1500;
const ROWS = 4; // the deepest lag of a fuzzy model, and the present

export function startFollowing() {
  let sampledAt = 0;
  on("update", () => {
    const { settings, models, warnings, file } = run.setup;
    tell("setup", () => ({ run: run.id, epoch: run.state.epoch, settings, models, warnings, file }));
    if (performance.now() - sampledAt < SAMPLES_MS) return;
    sampledAt = performance.now();
    tell("samples", () => {
      const signals = Object.entries(run.columns).filter(([name]) => !/^(beta|eig)_/.test(name));
      const columns = Object.fromEntries(signals.map(([name, column]) => [name, column.slice(-ROWS)]));
      return { plant: run.plant.kind, columns };
    });
  });
}

const told = new WeakMap();

function tell(what, content) {
  for (const marker of all(`.page:not([hidden]) [data-follows="${what}"]`)) {
    const data = content();
    const text = JSON.stringify(data);
    if (told.get(marker) === text) continue;
    told.set(marker, text);
    setProps(marker.dataset.store, { data });
  }
}
