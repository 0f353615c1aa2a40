// Shows the plots and tables that the server makes. Dash has no SVG components, so each comes as markup in an attribute.
import { all, listen, setProps } from "../dom.js";

/** @type {WeakMap<HTMLElement, string>} */
const shown = new WeakMap();

export function startCharts() {
  const observer = new MutationObserver(showCharts);
  for (const page of all(".page")) {
    observer.observe(page, { subtree: true, childList: true, attributeFilter: ["data-markup"] });
  }
  listen("click", "[data-clicks] [data-cell]", reportCell);
}

function showCharts() {
  for (const place of all("[data-markup]")) {
    const markup = place.dataset.markup;
    if (shown.get(place) === markup) continue;
    shown.set(place, markup);
    place.innerHTML = markup; // wwtp_sim/analysis/reports/document.py has escaped every text, as it does for a report
  }
}

/**
 * The time lets the same cell be clicked twice.
 * @param {SVGElement} cell
 */
function reportCell(cell) {
  const store = cell.closest("[data-clicks]")?.getAttribute("data-clicks");
  setProps(store, { data: { cell: cell.dataset.cell, at: Date.now() } });
}
