// Which run belongs to this tab: its own after a reload, a copy from a link, or someone else's to watch.
import { announce, complain, mention } from "./banner.js";
import { byId, setProps, stored } from "./dom.js";
import { BASE, post } from "./http.js";
import { on, poll, run } from "./run.js";

const RUN_KEY = `wwtp-run:${BASE.pathname}`;
const WATCH_KEY = `wwtp-watch:${BASE.pathname}`;
const RETRY_MS = 3000;
const tabs = new BroadcastChannel(RUN_KEY);

const newRun = () => post("api/runs", { scenario: byId("plant").options[0].dataset.home, start_h: null });
const copyOf = (source, token) => post(`page/copies/${source}/${encodeURIComponent(token)}`);

function use(id, watch = null) {
  Object.assign(run, { id, watch: watch && encodeURIComponent(watch) });
  if (id) stored("sessionStorage", RUN_KEY, id);
  stored("sessionStorage", WATCH_KEY, watch);
  setProps("run", { data: id });
  document.body.classList.toggle("watching", Boolean(watch));
  const takeCopy = () => copyOf("watch", watch).then((copy) => use(copy.id), complain);
  announce("watching", watch ? "You are watching someone else's run." : "", ["Take my own copy", takeCopy]);
  poll();
}

/** Keep trying while the server is full or away; give up only on a link that leads nowhere. */
async function obtain(request) {
  try {
    use((await request()).id);
    announce("opening", "");
  } catch (error) {
    if (request !== newRun && [400, 404].includes(error.status)) {
      mention(`${error.message} Here is a new run instead.`);
      return obtain(newRun);
    }
    announce("opening", `${error.message} This page tries again by itself.`);
    setTimeout(() => obtain(request), RETRY_MS);
  }
}

/** A duplicated tab inherits its twin's storage, so ask whether another tab has this run. */
function takenElsewhere(id) {
  return new Promise((resolve) => {
    tabs.addEventListener("message", ({ data }) => data.holds === id && resolve(true));
    tabs.postMessage({ asks: id });
    const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
    setTimeout(() => resolve(false), reloaded ? 0 : 300);
  });
}

export async function openRun() {
  tabs.addEventListener("message", ({ data }) => run.id && data.asks === run.id && tabs.postMessage({ holds: run.id }));
  on("gone", (error) => {
    mention(`${error.message} Here is a new run.`);
    obtain(newRun);
  });
  const query = new URLSearchParams(location.search);
  const link = query.get("copy");
  const watch = query.get("watch") ?? (link ? null : stored("sessionStorage", WATCH_KEY));
  const own = stored("sessionStorage", RUN_KEY);
  if (link || watch) history.replaceState({}, "", location.pathname); // a reload must not copy again
  if (watch) use(null, watch);
  else if (link) obtain(() => copyOf("link", link));
  else if (!own) obtain(newRun);
  else if (await takenElsewhere(own)) obtain(() => copyOf("run", own));
  else use(own);
}
