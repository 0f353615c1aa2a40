// A strip along the bottom for what concerns the whole run. Each topic has one message at most.
import { byId, element } from "./dom.js";

const messages = new Map();
const FADE_MS = 9000;
const READING_MS = 80; // a letter
// The page makes room for it, so that it covers neither the time axis nor a button.
const room = new ResizeObserver(([{ target }]) => {
  requestAnimationFrame(() => document.documentElement.style.setProperty("--banner", `${target.offsetHeight}px`));
});

/** An empty text withdraws the topic's message. `action` is [label, function]. */
export function announce(topic, text, action) {
  if ((messages.get(topic)?.text ?? "") === text) return;
  const shown = messages.get(topic);
  if (text && shown && shown.action?.[1] === action?.[1]) {
    shown.text = shown.line.firstChild.data = text; // a button that is replaced loses its focus, and a click
    if (action) shown.line.ariaLive = "off"; // progress is not read out at every step
    return;
  }
  shown?.line.remove();
  messages.delete(topic);
  if (text) {
    const button = action ? [element("button", { className: "btn tool", onclick: action[1] }, action[0])] : [];
    messages.set(topic, { text, action, line: element("div", {}, text, ...button) });
    byId("banner").append(messages.get(topic).line);
  }
  byId("banner").hidden = !messages.size;
  room.observe(byId("banner"));
}

let fading;

/** For a while only. */
export function mention(text) {
  announce("passing", text);
  clearTimeout(fading);
  fading = setTimeout(() => announce("passing", ""), Math.max(FADE_MS, READING_MS * text.length));
}

export const complain = (error) => mention(error.message);
