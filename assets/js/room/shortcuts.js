// Single keys for play, step and rewind. They can be switched off, as speech input would trip them.
import { byId, stored } from "../dom.js";
import { run } from "../run.js";
import { stepOnce, togglePlay } from "./transport.js";
import { rewind } from "./what-if.js";

export const KEYS = {
  p: { words: "or Space: play and pause", act: () => togglePlay() },
  s: { words: "step", act: () => stepOnce() },
  r: { words: "rewind", act: () => rewind() },
};
const TYPING = "input:not([type=range], [type=checkbox]), textarea, select, dialog, [contenteditable]";
const PRESSED_BY_SPACE = "button, a, summary, [type=checkbox]";

export const shortcuts = {
  on: () => stored("localStorage", "wwtp-keys") !== "off",
  set: (on) => stored("localStorage", "wwtp-keys", on ? null : "off"),
};

export function startShortcuts() {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || !run.id || !run.state || byId("page-room").hidden) return;
    if (!shortcuts.on() || target.closest(TYPING) || (key === " " && target.closest(PRESSED_BY_SPACE))) return;
    const shortcut = KEYS[key === " " ? "p" : key.toLowerCase()];
    if (!shortcut || (event.repeat && shortcut !== KEYS.s) || (event.repeat && run.commands)) return;
    event.preventDefault();
    shortcut.act();
  });
}
