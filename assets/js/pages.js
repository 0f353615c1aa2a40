// Shows the page that the address names.
import { all, byId, listen, setProps } from "./dom.js";
import { BASE } from "./http.js";
import { followDownload } from "./room/keep.js";
import { emit } from "./run.js";

const opened = new Set();

export function goTo(page) {
  history.pushState({}, "", BASE.pathname + page + location.search);
  dispatchEvent(new CustomEvent("_dashprivate_pushstate")); // how dcc.Link tells dcc.Location
  scrollTo(0, 0);
}

function showPage(pathname) {
  const asked = (pathname ?? "").slice(BASE.pathname.length).replace(/\/$/, "");
  const name = all(".page").some((page) => page.id === `page-${asked}`) ? asked : "";
  byId("page-room").hidden = name !== "";
  for (const page of all(".page")) page.hidden = page.id !== `page-${name}`;
  if (name && !opened.has(name)) {
    opened.add(name);
    setProps(`opened-${name}`, { data: true });
  }
  emit("page", name);
  return name;
}

export function startPages() {
  listen("click", "a[data-page]", (link, event) => {
    event.preventDefault();
    goTo(link.dataset.page);
  });
  window.wwtpPages.resolve({ showPage, followDownload, goTo: ({ page }) => goTo(page) });
}
