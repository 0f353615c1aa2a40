// The panel beside the control room: a heading, a text with equations, a part to work in, and buttons.
import { byId, element, listen, setProps, setText, whenPresent } from "../dom.js";

let glossary = {};
let leave;
const drawn = {}; // what each part shows, so that a poll does not rebuild what the keyboard is on

const html = (type, props) => ({ namespace: "dash_html_components", type, props });
const MARKDOWN = { namespace: "dash_core_components", type: "Markdown", props: { id: "coach-text", mathjax: true } };

export function startPanel(onLeave) {
  leave = onLeave;
  listen("click", '#coach-text a[href^="#"]', (link, event) => {
    event.preventDefault();
    define(link.getAttribute("href").slice(1));
  });
}

/** Dash is asked for the frame only now, so that other visitors never load the equation typesetter. */
export async function openPanel(title, terms) {
  glossary = terms;
  if (!byId("coach-head")) {
    const reading = [html("Div", { id: "coach-lead" }), MARKDOWN, html("Div", { id: "coach-work" })];
    const parts = [
      html("Div", { id: "coach-head" }),
      html("Div", { id: "coach-page", tabIndex: 0, children: reading }),
    ];
    parts.push(html("Div", { id: "coach-term", role: "status" }), html("Div", { id: "coach-buttons" }));
    setProps("coach", { children: parts, role: "region", "aria-label": "Lesson or drill", className: "panel" });
    await whenPresent("coach-buttons");
  }
  const close = element("button", { className: "btn tool", onclick: () => leave() }, "Leave");
  byId("coach-head").replaceChildren(
    element("h2", {}, title),
    close,
    element("h3", { id: "coach-title", tabIndex: -1 }),
  );
  for (const part in drawn) delete drawn[part];
  setProps("coach", { hidden: false });
  document.body.classList.add("coaching");
}

export function closePanel() {
  setProps("coach", { hidden: true });
  document.body.classList.remove("coaching");
}

/** Turn to a new page. `step` names it for the style sheet; `lead` are elements above the text. */
export function turnTo(step, title, markdown, ...lead) {
  byId("coach").dataset.step = step;
  setText(byId("coach-title"), title);
  // Dash centres an equation only if its dollar signs have lines of their own.
  setProps("coach-text", { children: markdown.replace(/^\$\$(.+)\$\$$/gm, (_, equation) => `$$\n${equation}\n$$`) });
  byId("coach-lead").replaceChildren(...lead);
  byId("coach-term").replaceChildren();
  byId("coach-page").scrollTop = 0;
  byId("coach-title").focus({ preventScroll: true });
  delete drawn.work;
}

/** `build` is called only if `picture`, which sums up what it depends on, has changed. */
export function showWork(picture, build) {
  if (!changed("work", picture)) return;
  byId("coach-work").replaceChildren(...build().filter(Boolean));
}

/** Each is {label, act, main, disabled}, or false. `note` says what the panel waits for. */
export function showButtons(note, ...buttons) {
  const shown = buttons.filter(Boolean);
  drawn.actions = shown.map(({ act }) => act);
  if (!changed("buttons", [note, shown])) return;
  const focused = byId("coach-buttons").contains(document.activeElement);
  const made = shown.map(({ label, main, disabled }, index) => {
    const className = main ? "btn btn-primary" : "btn tool";
    return element("button", { className, disabled: Boolean(disabled), onclick: () => drawn.actions[index]() }, label);
  });
  const line = byId("coach-note") ?? element("p", { id: "coach-note", role: "status" });
  setText(line, note);
  if (!line.isConnected) byId("coach-buttons").append(line, element("div"));
  line.nextSibling.replaceChildren(...made);
  if (focused) (made.findLast((button) => !button.disabled) ?? byId("coach-title")).focus({ preventScroll: true });
}

export const bar = (label, value, max) => element("progress", { ariaLabel: label, value, max });

/** On a phone the parts are stacked, so bring the one that matters now under the panel. */
export function reveal(selector) {
  if (matchMedia("(max-width: 760px)").matches) document.querySelector(selector)?.scrollIntoView();
}

function changed(part, picture) {
  const [before, now] = [drawn[part], JSON.stringify(picture)];
  drawn[part] = now;
  return before !== now;
}

function define(term) {
  const { title, text } = glossary[term];
  const close = element("button", { className: "btn-close", ariaLabel: "Close the definition" });
  close.onclick = () => (byId("coach-term").replaceChildren(), byId("coach-page").focus());
  byId("coach-term").replaceChildren(element("b", {}, `${title}. `), text, close);
}
