// This tab's view of its run: what the last poll brought, and the commands that steer it.
import { announce } from "./banner.js";
import { get, post } from "./http.js";

const POLL_MS = 250;
const RETRY_MS = 1000;

export const run = {
  id: null, // holding it is the right to steer
  watch: null, // set instead, while this tab watches someone else's run
  plant: null, // the description that the run sent: wwtp_sim/live/description.py
  setup: null, // settings, events and alarms
  state: null, // clock, pace, status sentence, prediction, totals
  columns: {}, // the recent samples, by name; null where one was not recorded
  earlier: null, // the future that a rewind left behind
  commands: 0, // in flight
};

const bus = new EventTarget();
/** Events: "plant", "epoch" (samples replaced), "setup", "update" (every poll), "page", "gone",
 * and "display" when the same run is to be shown differently. */
export const on = (name, handler) => bus.addEventListener(name, (event) => handler(event.detail));
export const emit = (name, detail) => bus.dispatchEvent(new CustomEvent(name, { detail }));

export const latest = (name) => run.state?.between[name] ?? run.columns[name]?.at(-1) ?? null;

let cursor = 0;
let timer;
let queue = Promise.resolve();
let waiting = null;

/** Poll now. One request is in flight at a time; the promise ends once an answer newer than this call is in. */
export function poll() {
  clearTimeout(timer);
  waiting ??= queue = queue.then(async () => {
    waiting = null;
    const began = performance.now();
    const period = await pollOnce();
    clearTimeout(timer);
    if (period && !document.hidden) timer = setTimeout(poll, Math.max(20, period - (performance.now() - began)));
  });
  return waiting;
}

document.addEventListener("visibilitychange", () => run.state && !document.hidden && poll());

async function pollOnce() {
  const path = run.watch ? `page/watch/${run.watch}` : `api/runs/${run.id}`;
  let reply;
  try {
    reply = await get(`${path}/samples?after=${cursor}&view=${run.state?.revision ?? ""}`);
  } catch (error) {
    if (error.status === 404) return void emit("gone", error);
    if (error.status === 401) return void location.reload();
    const trouble = error.status ? error.message : "The connection to the server is lost.";
    const restart =
      error.status === 409 || error.status === 400 ? ["Start a new run", () => emit("gone", error)] : null;
    announce("connection", `${trouble} Trying again…`, restart);
    return RETRY_MS;
  }
  announce(
    "connection",
    reply.share > 0 ? `Replaying the run up to where it stood: ${Math.round(100 * reply.share)} %` : "",
  );
  try {
    if (!reply.busy) take(reply);
  } catch (error) {
    reportError(error); // a fault in one view must not stop the polling
  }
  return reply.busy ? POLL_MS : 1000 * reply.poll_s;
}

function take(reply) {
  // A rewind describes the same plant again, and that must not rebuild the room.
  const plant = reply.plant && JSON.stringify(reply.plant) !== JSON.stringify(run.plant) ? reply.plant : null;
  const fresh = reply.state.epoch !== run.state?.epoch;
  if (fresh || reply.first > cursor) run.columns = {};
  if (fresh) run.earlier = reply.earlier;
  Object.assign(run, { plant: plant ?? run.plant, setup: reply.setup ?? run.setup, state: reply.state });
  append(reply.columns);
  cursor = reply.cursor;
  if (plant) emit("plant");
  if (fresh) emit("epoch");
  if (reply.setup) emit("setup");
  emit("update", { urgent: Boolean(reply.setup), grew: reply.columns.time_h.length > 0 });
}

function append(fresh) {
  const had = run.columns.time_h?.length ?? 0;
  const added = fresh.time_h.length;
  const excess = Math.max(had + added - run.setup.kept_samples, 0);
  for (const name in fresh) run.columns[name] ??= Array(had).fill(null);
  for (const [name, column] of Object.entries(run.columns)) {
    for (let row = 0; row < added; row++) column.push(fresh[name]?.[row] ?? null);
    column.splice(0, excess);
  }
}

async function send(path, body) {
  if (!run.id) throw new Error("You are watching this run; take your own copy to steer.");
  run.commands++;
  try {
    const reply = await post(path, body);
    await poll();
    return reply;
  } finally {
    run.commands--;
  }
}

export const change = (key, value) => send(`api/runs/${run.id}/events`, { set: key, value });

/** One of the commands of components/server/page_api.py, such as "pace", "load", "rewind" or "settings". */
export const command = (name, body) => send(`page/runs/${run.id}/${name}`, body);
