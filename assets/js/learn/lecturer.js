// The Learn page's panel of assignments: the list of those made in this browser, the form, or one's results.
import { complain, mention } from "../banner.js";
import { element, stored, tool, whenPresent } from "../dom.js";
import { BASE, post } from "../http.js";
import { on, poll, run } from "../run.js";
import { assignmentForm } from "./assign.js";
import { resultsView } from "./results.js";

const MADE_KEY = `wwtp-assignments:${BASE.pathname}`;
const SHOWN_KEY = `wwtp-results:${BASE.pathname}`;

/** @type {() => Record<string, string>} The titles, by the token of the results. */
const made = () => JSON.parse(stored("localStorage", MADE_KEY) ?? "{}");
/** @type {(token: string, title?: string) => void} Without a title, it is forgotten. */
const remember = (token, title) => void stored("localStorage", MADE_KEY, JSON.stringify({ ...made(), [token]: title }));

/** @param {() => void} toRoom Ends any lesson, and shows the control room. */
export function startLecturing(toRoom) {
  const asked = new URLSearchParams(location.search).get("results");
  if (asked) history.replaceState({}, "", location.pathname); // the address bar may be on a projector
  /** @type {HTMLElement | null} */
  let place = null;

  /** @type {(token: string | null, ...parts: (HTMLElement | string)[]) => void} */
  function show(token, ...parts) {
    stored("sessionStorage", SHOWN_KEY, token);
    place?.replaceChildren(...parts);
  }

  /** @type {(token: string | null, part: HTMLElement) => void} */
  function showOne(token, part) {
    show(token, tool("← All assignments", list), part);
    place?.parentElement?.scrollIntoView();
  }

  function list() {
    const about =
      "For lecturers: set a lesson, a drill or a scenario as work to hand in. You get a link for the class, " +
      "and a private one to a table of marks. Nobody needs an account.";
    const own = Object.entries(made()).map(([token, title]) => tool(`Results: ${title}`, () => results(token)));
    const fresh = element("button", { className: "btn btn-primary", onclick: form }, "New assignment");
    show(null, element("p", {}, about), element("div", { className: "buttons" }, fresh, ...own));
  }

  function form() {
    assignmentForm((links) => results(links.results, true)).then((part) => showOne(null, part), complain);
  }

  /** @type {(token: string, fresh?: boolean) => Promise<void>} */
  async function results(token, fresh = false) {
    if (fresh) remember(token, "New assignment"); // at once, since nothing else holds the token yet
    const gone = (/** @type {string} */ sentence) => {
      remember(token);
      mention(sentence || "The assignment is deleted, with its names and marks.");
      list();
    };
    try {
      const { view, title } = await resultsView(token, { open, gone });
      if (token in made()) remember(token, title);
      showOne(token, view);
    } catch (error) {
      if (Object(error).status === 404) return gone(Object(error).message);
      complain(error);
      list();
    }
  }

  /** @param {string} path */
  async function open(path) {
    await post(path, { run: run.id });
    toRoom();
    await poll();
  }

  async function begin() {
    const found = await whenPresent("assignments");
    if (place) return;
    place = found;
    const token = asked ?? stored("sessionStorage", SHOWN_KEY);
    if (token) results(token);
    else list();
  }

  on("page", (/** @type {string} */ page) => page === "learn" && begin());
  if (location.pathname.startsWith(`${BASE.pathname}learn`)) begin();
}
