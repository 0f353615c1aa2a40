// A button that lets a panel take the room of the plots. The settings stay where they are, and the run goes on.
import { element } from "../dom.js";

/**
 * @param {HTMLElement} panel  one of the column `.insight`
 * @param {string} name  what a screen reader calls it
 */
export function makeEnlargeable(panel, name) {
  const icon = element("i", { ariaHidden: "true" });
  const button = element("button", { className: "enlarge", ariaLabel: `Enlarge ${name}` }, icon);
  const isLarge = () => panel.classList.contains("enlarged");

  /** @param {boolean} large */
  function resize(large) {
    panel.classList.toggle("enlarged", large);
    Object.assign(button, { ariaPressed: String(large), title: large ? "Back to the plots (Esc)" : "Enlarge" });
    icon.className = `bi bi-arrows-angle-${large ? "contract" : "expand"}`;
  }

  /** @param {boolean} large */
  function show(large) {
    resize(large);
    panel.scrollIntoView({ block: "nearest", behavior: "instant" });
  }

  button.onclick = () => show(!isLarge());
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape" && isLarge() && !document.querySelector("dialog[open]")) show(false);
  });
  // A plant or a lesson that hides the panel must get the plots back.
  new ResizeObserver(() => {
    if (isLarge() && !panel.offsetWidth) requestAnimationFrame(() => resize(false));
  }).observe(panel);
  resize(false);
  panel.append(button);
}
