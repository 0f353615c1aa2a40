// An assignment's links and its table of marks, which fills while it is in view.
import { complain } from "../banner.js";
import { LOCAL_ONLY, linkField, openDialog } from "../dialog.js";
import { element, setText, tool } from "../dom.js";
import { brief } from "../format.js";
import { address, download, get, post } from "../http.js";

/**
 * @typedef {string | number | null} Cell
 * @typedef {[round: number, text: string, choice: number, right: boolean, students: number]} Count
 * @typedef {object} Results
 * @property {string} title
 * @property {string} class The class link's token.
 * @property {string[]} header
 * @property {Cell[][]} rows
 * @property {(string | null)[]} students Each row's id, once there is a run to open.
 * @property {string[]} rounds A lesson's titles.
 * @property {Count[]} predictions
 * @typedef {{open: (path: string) => Promise<unknown>, gone: (sentence: string) => void}} Actions
 */

const POLL_MS = 1000;
const ONLY_IN_FILES = /^(Prediction \d+|Seed)$/;

/**
 * @param {string} token
 * @param {Actions} actions
 */
export async function resultsView(token, { open, gone }) {
  const path = `page/assignments/results/${encodeURIComponent(token)}`;
  /** @type {Results} */
  const first = await get(path);
  const [summary, counts] = [
    element("p", { id: "marks-summary", role: "status" }),
    element("div", { id: "predictions" }),
  ];
  const [head, rows] = [element("tr"), element("tbody")];
  const table = element("table", { id: "marks", className: "table table-sm" }, element("thead", {}, head), rows);
  const files = Object.entries({ csv: "CSV", xlsx: "XLSX", toml: "Assignment file" }).map(([form, label]) =>
    tool(label, () => download(`${path}/download/${form}`).catch(complain)),
  );
  const remove = tool("Delete…", () => confirmDeletion(first.title, () => post(`${path}/delete`).then(() => gone(""))));
  const view = element(
    "div",
    { id: "results" },
    element("h3", {}, first.title),
    links(first.class, token),
    summary,
    counts,
    element("div", { className: "table-responsive", tabIndex: 0, role: "region", ariaLabel: "Marks" }, table),
    element("div", { className: "buttons" }, element("span", {}, "Download"), ...files, remove),
  );
  const shown = first.header.flatMap((heading, column) => (ONLY_IN_FILES.test(heading) ? [] : [column]));
  head.append(...[...shown.map((column) => first.header[column]), "Run"].map((text) => element("th", {}, text)));

  /** @type {(student: string, name: Cell) => HTMLElement[]} */
  const openers = (student, name) =>
    (first.rounds.length ? first.rounds : [""]).map((round, index) =>
      tool(
        round ? `${index + 1}` : "Open",
        () => open(`${path}/students/${student}/runs/${index}/load`).catch(complain),
        {
          ariaLabel: `Open the run of ${name}${round && `, round ${index + 1}`}`,
          title: round,
        },
      ),
    );

  /** Only a row that has changed is built again, so that a button keeps the keyboard's focus.
   * @param {Results} results */
  function show({ rows: cells, students, rounds, predictions }) {
    cells.forEach((row, index) => {
      const [old, student, picture] = [rows.children[index], students[index], JSON.stringify(row)];
      if (old?.dataset.picture === picture) return;
      const last = element("td", { className: "actions" }, ...(student ? openers(student, row[0]) : []));
      const line = element("tr", {}, ...shown.map((column) => cell(row[column])), last);
      line.dataset.picture = picture;
      if (old) old.replaceWith(line);
      else rows.append(line);
    });
    const words = `${cells.length} started, and ${students.filter(Boolean).length} handed in.`;
    const sentence = cells.length ? words : "Nobody has started yet. This table fills by itself.";
    setText(summary, sentence);
    table.parentElement.hidden = !cells.length;
    counts.replaceChildren(...rounds.flatMap((title, index) => tally(title, index + 1, predictions)));
  }

  async function refresh() {
    if (!view.isConnected) return;
    if (view.offsetParent && !document.hidden) {
      await get(path).then(show, (error) => {
        if (error.status === 404 && view.isConnected) gone(error.message);
        else summary.textContent = `${error.message} Trying again…`;
      });
    }
    setTimeout(refresh, POLL_MS);
  }

  show(first);
  setTimeout(refresh, POLL_MS);
  return { view, title: first.title };
}

/** @type {(value: Cell) => HTMLElement} */
const cell = (value) =>
  typeof value === "number"
    ? element("td", { className: "number" }, brief(value))
    : element("td", {}, element("bdi", {}, value ?? ""));

/** @type {(forClass: string, results: string) => HTMLElement} */
function links(forClass, results) {
  const link = address(`?assignment=${forClass}`);
  const qr = async () => {
    const { image } = await get(`page/qr?link=${encodeURIComponent(link)}`);
    openDialog("Link for the class", element("img", { className: "qr", src: image, alt: "QR code of the link" }));
  };
  const own = linkField("Private link to the results", address(`learn?results=${encodeURIComponent(results)}`));
  const secret = "Keep it: it is the only key to these marks, and whoever has it can read and delete them.";
  const shared = linkField("Link for the class", link);
  shared.append(tool("QR code", () => qr().catch(complain)));
  // Folded, since this page may be on a projector.
  const folded = element("details", {}, element("summary", {}, "Your private link to these results"), own);
  return element(
    "div",
    { className: "links" },
    element("div", {}, "Link for the class", shared, element("p", { className: "note" }, LOCAL_ONLY)),
    element("div", {}, folded, element("p", { className: "note" }, secret)),
  );
}

/** @type {(title: string, round: number, predictions: Count[]) => HTMLElement[]} */
function tally(title, round, predictions) {
  const own = predictions.filter((count) => count[0] === round);
  const max = own.reduce((sum, count) => sum + count[4], 0) || 1;
  const lines = own.map(([, text, , right, value]) =>
    element(
      "li",
      {},
      element("span", {}, text, right ? element("b", {}, " ✓ right") : ""),
      element("progress", { value, max, ariaHidden: "true" }),
      element("b", {}, `${value}`),
    ),
  );
  return lines.length
    ? [element("div", {}, element("h4", {}, `Predictions, round ${round}: ${title}`), element("ul", {}, ...lines))]
    : [];
}

/** @type {(title: string, remove: () => Promise<unknown>) => void} */
function confirmDeletion(title, remove) {
  const about = `“${title}” goes for good, with every name, run and mark in it. Download the marks first if you need them.`;
  const button = element("button", { className: "btn btn-primary" }, "Delete the assignment");
  button.onclick = () => {
    button.closest("dialog").close();
    remove().catch(complain);
  };
  openDialog("Delete this assignment?", element("p", {}, about), button);
}
