// Building elements. Strings only ever become text nodes or attribute values, so no name can become markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const icon = (name) => svg("svg", { class: "icon", "aria-hidden": true }, svg("use", { href: `#icon-${name}` }));

/** Replace an element's children only if they differ, so that a refresh spoils no selection or click. */
export function show(parent, ...children) {
  const fresh = fill(parent.cloneNode(false), {}, children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}

/** Run `redraw`, then give the focus back to whichever new element has the `data-key` that held it. */
export function keepingFocus(parent, redraw) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  redraw();
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function press(group, chosen) {
  for (const button of group.children) button.setAttribute("aria-pressed", chosen(button));
}

let toastTimer;

export function toast(text, { problem = false } = {}) {
  const element = byId("toast");
  element.textContent = text;
  element.classList.toggle("problem", problem);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), problem ? 12000 : 3500);
}
