// Small helpers for the page. Text always goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

/** Tell Dash something, mostly through a store. No input is written both by Dash and by a script. */
export const setProps = (id, props) => window.dash_clientside.set_props(id, props);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const tool = (label, onclick, properties = {}) =>
  element("button", { className: "btn tool", onclick, ...properties }, label);

export function setText(target, text) {
  if (target && target.textContent !== text) target.textContent = text;
}

/** Listen on the document, since Dash may replace the elements. */
export function listen(type, selector, handler) {
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) handler(target, event);
  });
}

export function whenPresent(id) {
  return new Promise((resolve) => {
    const look = () => (byId(id) ? resolve(byId(id)) : setTimeout(look, 20));
    look();
  });
}

/** Browser storage can be switched off; the page then just forgets. */
export function stored(area, key, value) {
  try {
    if (value === undefined) return window[area].getItem(key);
    if (value === null) window[area].removeItem(key);
    else window[area].setItem(key, value);
  } catch {
    // nothing to do
  }
  return null;
}

/** Plotly reads a little HTML in its texts, and %{…} in its templates. */
export const escaped = (text) => String(text).replace(/[&<>{]/g, (sign) => `&#${sign.charCodeAt(0)};`);
