// A student's side of an assignment: giving a name, handing in, and the receipt under the panel's text.
import { complain } from "../banner.js";
import { linkField, openDialog } from "../dialog.js";
import { byId, element, tool } from "../dom.js";
import { brief } from "../format.js";
import { address, download, get, post } from "../http.js";
import { run } from "../run.js";

/**
 * @typedef {{kind: string, name: string, student: string}} Enrolled `name` is the class link's token.
 * @typedef {{figures: (number | null)[] | null, remark: string}} Receipt No figures is a refusal, and null is no mark yet.
 * @typedef {{label: string, main?: boolean, disabled?: boolean, act: () => unknown}} Button
 * @typedef {{button: () => Button, update: () => void, stop: () => void}} HandIn
 */

const RECEIPT_MS = 500;

/** @type {(name: string, student?: string) => string} */
export const pathOf = (...tokens) =>
  `page/assignments/class/${tokens.map((t) => encodeURIComponent(t ?? "")).join("/")}`;

/**
 * Who this tab is in the assignment that a link names. It ends only once there is an answer.
 * @param {URLSearchParams} query
 * @param {Enrolled | null} kept
 * @returns {Promise<Enrolled>}
 */
export async function enrol(query, kept) {
  const [name, student] = [query.get("assignment") ?? "", query.get("student")];
  if (kept?.student && kept.name === name && (student ?? kept.student) === kept.student) return kept;
  return { kind: "assignment", name, student: student ?? (await askForName(pathOf(name))) };
}

/** @type {(path: string) => Promise<string>} */
async function askForName(path) {
  const { title } = await get(path);
  const box = element("input", { className: "form-control", required: true, maxLength: 100, autocomplete: "off" });
  const note = element("p", { className: "note refused", role: "alert" });
  const start = element("button", { className: "btn btn-primary" }, "Start");
  const about =
    "Only your lecturer sees it, beside your work. You get a run of your own, a little unlike anyone else's.";
  const label = element("label", {}, "Your name or student number", box);
  const form = element("form", {}, label, element("p", { className: "about" }, about), note, start);
  openDialog(title, form);
  return new Promise((resolve) => {
    form.onsubmit = async (/** @type {Event} */ event) => {
      event.preventDefault();
      start.disabled = true;
      try {
        resolve((await post(path, { name: box.value })).student);
        form.closest("dialog").close();
      } catch (error) {
        note.textContent = /** @type {Error} */ (error).message;
        start.disabled = false;
      }
    };
  });
}

/**
 * The browser forgets the student with the tab, since the next person at this computer may be another.
 * @param {Enrolled} enrolled
 * @param {() => void} [leave]
 */
export function showOwnLink({ name, student }, leave) {
  const about =
    "This link is the only way back to your work from another tab or day. Whoever has it can hand in as you.";
  const link = linkField("Your own link", address(`?${new URLSearchParams({ assignment: name, student })}`));
  const button = element("button", { className: "btn tool mt-3" }, "Leave the assignment");
  button.onclick = () => {
    button.closest("dialog").close();
    leave?.();
  };
  openDialog(
    leave ? "Keep your link before you go" : "Your own link",
    element("p", {}, about),
    link,
    leave ? button : "",
  );
}

/**
 * @param {{name: string, columns: string[], controllers: string[]}} content
 * @param {Enrolled} enrolled
 * @returns {HandIn}
 */
export function startHandingIn({ name, columns, controllers }, enrolled) {
  const path = pathOf(enrolled.name, enrolled.student);
  /** @type {{last: Receipt | null, counted: Receipt | null} | null} */
  let receipts = null;
  let [sending, stopped, due] = [false, false, 0];
  const state = element("span", { role: "status" });
  const file = tool("Download my hand-in", () => download(`${path}/download`).catch(complain));
  const links = element(
    "span",
    { className: "links" },
    tool("My link", () => showOwnLink(enrolled)),
    file,
  );
  const strip = element("p", { id: "receipt" }, element("span", {}, element("bdi", {}, name), ": ", state), links);
  file.hidden = true;
  byId("coach-buttons")?.prepend(strip);
  const offered = controllers.map((kind) => `[value="${CSS.escape(kind)}"]`);
  const rule = `[data-setting="controller.kind"] option:not(${offered}) { display: none; }`;
  strip.append(element("style", {}, offered.length ? rule : ""));

  /** @type {(receipt: Receipt) => string} */
  function score({ figures, remark }) {
    const value = figures?.[0] ?? null;
    return `${columns[0]}: ${value === null ? "none" : brief(value)}. ${remark}`.trim();
  }

  /** @param {NonNullable<typeof receipts>} fresh */
  function show(fresh) {
    receipts = fresh;
    const { last, counted } = fresh;
    const stands = counted?.figures?.length ? ` Your earlier hand-in stands. ${score(counted)}` : "";
    const refused = last?.figures?.length === 0;
    if (!last) state.textContent = "not handed in yet.";
    else if (!last.figures) state.textContent = "✓ handed in. It is being marked…";
    else state.textContent = refused ? `refused. ${last.remark}${stands}` : `✓ handed in. ${score(last)}`;
    strip.classList.toggle("refused", refused);
    file.hidden = !last;
  }

  async function send() {
    sending = true;
    await post(`${path}/hand_in`, { run: run.id }).then(show, complain);
    sending = false;
  }

  async function update() {
    if (performance.now() < due || (receipts && receipts.last?.figures !== null)) return;
    due = Infinity;
    const before = receipts;
    const fresh = await get(`${path}/receipt`).catch(() => null); // it is asked again
    if (fresh && receipts === before && !stopped) show(fresh);
    due = performance.now() + RECEIPT_MS;
  }

  return {
    button: () => ({ label: receipts?.last ? "Hand in again" : "Hand in", main: true, disabled: sending, act: send }),
    update,
    stop() {
      stopped = true;
      strip.remove();
    },
  };
}
