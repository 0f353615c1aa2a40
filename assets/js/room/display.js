// The projector mode: large type, thick lines, and only the chosen parts.
import { all, stored } from "../dom.js";
import { emit, run } from "../run.js";

const PROJECTOR_SCALE = 1.55;
const PHONE_PX = 760; // as in room.css
export const PARTS = {
  Controls: ".settings",
  Diagram: "#diagram",
  Scores: "#scores",
  Status: "#status-panel",
  "Step response": "#step-panel",
  Eigenvalues: "#eigenvalue-panel",
  Activations: "#activation-panel",
};

const kept = JSON.parse(stored("sessionStorage", "wwtp-projector") ?? "{}");
export const projector = { on: kept.on ?? false, left: new Set(kept.left ?? ["Diagram", "Influent", "Scores", "Step response", "Activations"]) };

export const scale = () => (projector.on && innerWidth > PHONE_PX ? PROJECTOR_SCALE : 1);

/** By the title of a chart, or the name of a part. */
export const isShown = (name) => !projector.on || !projector.left.has(name);

export function applyDisplay() {
  stored("sessionStorage", "wwtp-projector", JSON.stringify({ on: projector.on, left: [...projector.left] }));
  document.body.classList.toggle("projector", projector.on);
  for (const [name, selector] of Object.entries(PARTS))
    all(selector).forEach((part) => part.classList.toggle("left-out", !isShown(name)));
}

export function startDisplay() {
  applyDisplay();
  // The room fills what the top bar leaves, also where that wraps.
  new ResizeObserver(([{ target }]) => {
    requestAnimationFrame(() => document.documentElement.style.setProperty("--top", `${target.offsetHeight}px`));
  }).observe(document.querySelector(".top"));
  // A drill or the projector mode changes what may be shown.
  new MutationObserver(() => run.state && emit("display")).observe(document.body, { attributeFilter: ["class"] });
}
