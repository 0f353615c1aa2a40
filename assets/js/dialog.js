// The page's one modal dialog.
import { byId, element } from "./dom.js";

export function openDialog(title, ...content) {
  const dialog = byId("dialog");
  const close = element("button", { className: "btn-close", ariaLabel: "Close", onclick: () => dialog.close() });
  dialog.replaceChildren(element("h2", { id: "dialog-title" }, title), ...content, close);
  if (!dialog.open) dialog.showModal();
}

/** A link to copy. Browsers allow the clipboard only over HTTPS, so the text is selected as well. */
export function linkField(label, link) {
  const field = element("input", { className: "form-control", readOnly: true, value: link, ariaLabel: label });
  const button = element("button", { className: "btn btn-primary" }, "Copy");
  button.onclick = async () => {
    field.select();
    const copied = await (navigator.clipboard?.writeText(link).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    button.textContent = copied ? "Copied" : "Press Ctrl+C";
  };
  return element("div", { className: "input-group" }, field, button);
}
