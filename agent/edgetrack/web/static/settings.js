// The fields for a shape's settings, and the card with the camera's hints.

import { byId, html } from "./dom.js";

const ANCHORS = {
  bottom: "Bottom (feet)", centre: "Centre", top: "Top (head)", left: "Left side", right: "Right side",
};

const choice = (options) => ({
  input: html("select", {}, ...Object.entries(options).map(([value, text]) => html("option", { value }, text))),
  read: (text) => text || null,
  write: (value) => (value === "center" ? "centre" : value ?? ""),
});
const number = (attributes) => ({
  input: html("input", { type: "number", inputmode: "decimal", step: "any", ...attributes }),
  read: (text) => (text === "" ? null : Number(text)),
  write: (value) => value ?? "",
});
const words = (placeholder) => ({
  input: html("input", { placeholder, autocapitalize: "off", autocomplete: "off", spellcheck: false }),
  read: (text) => text.split(",").map((word) => word.trim()).filter(Boolean),
  write: (value) => (value ?? []).join(", "),
});

const FIELDS = {
  anchor: () => ["Anchor", "The point of a box that counts", choice(ANCHORS)],
  wrong_way: () => ["Wrong way", "Such crossings are marked", choice({ "": "Neither", in: "In", out: "Out" })],
  dead_band: () => ["Dead band, in heights", "How far past the line before it counts. Raise it if waiting is counted",
    number({ min: 0, max: 2, placeholder: "0.1" })],
  loiter_seconds: () => ["Loitering, in seconds", "An event is sent after this long inside",
    number({ min: 0, max: 86400, placeholder: "Off" })],
  classes: () => ["Classes", "Only these count, such as person, bicycle", words("All")],
};

export const DEFAULT_SETTINGS = {
  line: { anchor: "bottom", wrong_way: null, dead_band: null, classes: [] },
  zone: { anchor: "bottom", loiter_seconds: null, classes: [] },
  mask: {},
};

/** Fill in a field, unless what is being typed there already means that. */
function fill({ input, read, write }, value) {
  if (JSON.stringify(read(input.value)) !== JSON.stringify(value) || !input.value) input.value = write(value);
}

export class ShapeSettings {
  element = html("div", { class: "fields" });
  #fields = new Map();

  /** `change(key, value)` is called at each keystroke. */
  constructor(kind, change) {
    for (const key of Object.keys(DEFAULT_SETTINGS[kind])) {
      const [label, title, field] = FIELDS[key]();
      field.input.name = key;
      field.input.addEventListener("input", () => change(key, field.read(field.input.value)));
      this.#fields.set(key, field);
      this.element.append(html("label", { title }, label, field.input));
    }
  }

  show(settings, hasClasses) {
    for (const [key, field] of this.#fields) {
      if (field.input !== document.activeElement || field.input.validity.valid) fill(field, settings[key]);
    }
    const classes = this.#fields.get("classes")?.input;
    if (classes) [classes.disabled, classes.placeholder] = [!hasClasses, hasClasses ? "All" : "Needs a model"];
  }
}

export function connectHints(drawing, editor) {
  const [view, ...sides] = ["view", "object-width", "object-height"].map(byId);
  view.addEventListener("input", () => drawing.hint({ view: view.value }));
  for (const side of sides) {
    side.addEventListener("input", () => {
      const size = sides.map(({ value }) => Math.round(value * 100) / 10000);
      if (size.every(Boolean) || !size.some(Boolean)) drawing.hint({ object_size: size[0] ? size : null }, "size");
    });
  }
  byId("drag-size").addEventListener("click", () => {
    editor.choose("size");
    byId("camera").scrollIntoView({ block: "nearest" });
  });
  byId("clear-size").addEventListener("click", () => drawing.hint({ object_size: null }));
  drawing.addEventListener("change", () => {
    const size = drawing.hints.object_size;
    view.value = drawing.hints.view ?? "auto";
    byId("clear-size").hidden = !size;
    if (sides.includes(document.activeElement)) return;
    sides.forEach((side, axis) => (side.value = size ? Math.round(size[axis] * 10000) / 100 : ""));
  });
}
