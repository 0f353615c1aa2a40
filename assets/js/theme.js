// Light or dark: as the system has it, until the visitor chooses.
import { listen, stored } from "./dom.js";

export function startTheme() {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (chosen = stored("localStorage", "wwtp-theme")) => {
    root.dataset.bsTheme = chosen ?? (system.matches ? "dark" : "light");
  };
  apply();
  system.addEventListener("change", () => apply());
  listen("click", "#theme", () => {
    const other = root.dataset.bsTheme === "dark" ? "light" : "dark";
    stored("localStorage", "wwtp-theme", other);
    apply(other);
  });
}
