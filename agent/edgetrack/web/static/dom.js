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

export const caution = (text) => html("p", { class: "caution" }, icon("warning"), text);

/** Make these very elements the children, and touch nothing if they are already. */
export function arrange(parent, items) {
  if (items.length !== parent.children.length || items.some((item, index) => item !== parent.children[index])) {
    parent.replaceChildren(...items);
  }
}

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

/** Ask before something that cannot be undone. `verb` is on the button that does it. */
export function confirmed(title, text, verb) {
  const dialog = byId("confirm");
  show(byId("confirm-title"), title);
  show(byId("confirm-text"), text);
  show(byId("confirm-yes"), verb);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

let toastTimer;

export function toast(text, { problem = false, long = problem } = {}) {
  const element = byId("toast");
  element.textContent = text;
  element.classList.toggle("problem", problem);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), long ? 12000 : 3500);
}
