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
  if (text) messages.set(topic, { text, action });
  else messages.delete(topic);
  const lines = [...messages.values()].map(({ text, action }) => {
    const button = action ? [element("button", { className: "btn tool", onclick: action[1] }, action[0])] : [];
    return element("div", {}, text, ...button);
  });
  byId("banner").replaceChildren(...lines);
  byId("banner").hidden = !lines.length;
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
