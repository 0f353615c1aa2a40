// What a lesson, a drill and a task share: they do one thing to the run at a time, and the panel waits meanwhile.
import { complain } from "../banner.js";
import { keep } from "./progress.js";

/**
 * `progress` is kept after each piece of work, until `stop` is called. `update` redraws the panel.
 * @param {object} progress
 * @param {() => void} update
 */
export function oneAtATime(progress, update) {
  /** @param {() => Promise<unknown>} act */
  async function work(act) {
    if (work.busy) return;
    work.busy = true;
    update();
    await act().catch(complain);
    work.busy = false;
    if (!work.stopped) keep(progress);
    update();
  }
  work.busy = false;
  work.stopped = false;
  work.stop = () => {
    work.stopped = true;
  };
  return work;
}
