// The page's one modal dialog.
import { byId, element } from "./dom.js";

export function openDialog(title, ...content) {
  const dialog = byId("dialog");
  const close = element("button", { className: "btn-close", ariaLabel: "Close", onclick: () => dialog.close() });
  dialog.replaceChildren(element("h2", { id: "dialog-title" }, title), ...content, close);
  if (!dialog.open) dialog.showModal();
}

/** Empty if a link to this page can be of use to a class. */
export const LOCAL_ONLY = /^(localhost|127\.|\[::1\])/.test(location.hostname)
  ? "This address works on this computer only. For a class, serve with --host 0.0.0.0 and open this page by the computer's network name."
  : "";

/** Gives the button's new words. Browsers allow the clipboard only over HTTPS, so select the text first. */
export async function copySelected(text) {
  const written = navigator.clipboard?.writeText(text).then(
    () => true,
    () => false,
  );
  return (await (written ?? document.execCommand("copy"))) ? "Copied" : "Press Ctrl+C";
}

export function linkField(label, link) {
  const field = element("input", { className: "form-control", readOnly: true, value: link, ariaLabel: label });
  const button = element("button", { className: "btn btn-primary" }, "Copy");
  button.onclick = async () => {
    field.select();
    button.textContent = await copySelected(link);
  };
  return element("div", { className: "input-group" }, field, button);
}
