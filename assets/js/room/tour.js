// The first-visit tour. It is a strip in the layout, so it never covers a control.
import { all, byId, element, stored } from "../dom.js";

const STEPS = [
  [
    "#diagram",
    "This treatment plant is already running. Micro-organisms in the reactor eat the pollution, and a controller sets the pump that brings them back.",
  ],
  [
    '[data-setting="controller.horizon"]',
    "The horizon H is how many samples ahead the controller aims. A short one acts hard and at once; a long one is gentler. Drag it: the run without your change goes on as a faint line.",
  ],
  [
    "#step-panel",
    "a_r is how slowly the reference, the dotted path, nears a new set-point: 0 is at once. Drag a_r of x, and this plot shows what the tuning would do to a step.",
  ],
  [
    ".strips",
    "Solid lines are the plant, dashed ones its set-points. Drag across the plot to zoom, or click a moment and rewind to it.",
  ],
  [
    ".insight",
    "One sentence says what governs the plant now. Further down: how stable the loop is, and which fuzzy rules fire.",
  ],
  [
    ".top nav",
    "Learn has short lessons and drills. Further down this page you can break things. Keys: P plays and pauses, S steps, R rewinds.",
  ],
];

export function startTour() {
  if (!stored("localStorage", "wwtp-toured")) showTour(0);
}

/** A number past the last step ends the tour. */
export function showTour(number) {
  const tour = byId("tour");
  const hadFocus = tour.contains(document.activeElement);
  all(".toured").forEach((part) => part.classList.remove("toured"));
  tour.hidden = number >= STEPS.length;
  if (number > 0) stored("localStorage", "wwtp-toured", "yes");
  if (tour.hidden) return;
  const [selector, text] = STEPS[number];
  document.querySelector(selector)?.classList.add("toured");
  const button = (label, to) => element("button", { className: "btn tool", onclick: () => showTour(to) }, label);
  const last = number === STEPS.length - 1;
  const next = button(last ? "Done" : "Next", number + 1);
  const words = element("p", { ariaLive: "polite" }, element("b", {}, `${number + 1} of ${STEPS.length} `), text);
  tour.replaceChildren(words, next, ...(last ? [] : [button("Skip", STEPS.length)]));
  if (hadFocus) next.focus();
}
