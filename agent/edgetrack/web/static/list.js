// The list beside the picture: each shape with its counts, and the selected one's name and buttons.

import { byId, html, icon, show } from "./dom.js";

export class ShapeList {
  #drawing;
  #rows = new Map(); // by shape id. Rows are kept, so that typing in one survives a redraw.
  #counts = { totals: new Map(), occupancy: new Map() };
  #health = new Map(); // by line name

  constructor(drawing) {
    this.#drawing = drawing;
    drawing.addEventListener("change", () => this.#draw());
  }

  count(counts) {
    this.#counts = counts;
    for (const shape of this.#drawing.shapes) show(this.#rows.get(shape.id).tally, ...this.#tally(shape));
  }

  /** `lines` is what the camera's health says of each line. */
  judge(lines = {}) {
    this.#health = new Map(Object.entries(lines));
    for (const shape of this.#drawing.shapes) this.#caution(shape);
  }

  #caution(shape) {
    const cautions = [...this.#drawing.cautions(shape)];
    const health = shape.kind === "line" && this.#health.get(shape.was);
    if (health && !health.reliable) {
      const share = Math.round(100 * health.unexplained);
      cautions.unshift(`This count is unreliable now: ${share}% of the motion across the line belongs to no track.`);
    }
    const notes = cautions.map((text) => html("p", { class: "caution" }, icon("warning"), text));
    show(this.#rows.get(shape.id).cautions, ...notes);
  }

  #draw() {
    const { shapes, selectedId } = this.#drawing;
    this.#rows = new Map(shapes.map((shape) => [shape.id, this.#rows.get(shape.id) ?? this.#row(shape)]));
    for (const shape of shapes) {
      const row = this.#rows.get(shape.id);
      const selected = shape.id === selectedId;
      row.item.classList.toggle("selected", selected);
      row.summary.setAttribute("aria-expanded", selected);
      row.details.hidden = !selected;
      show(row.name, shape.name);
      if (row.input.value.trim() !== shape.name) row.input.value = shape.name;
      this.#caution(shape);
    }
    const list = byId("shapes");
    const items = [...this.#rows.values()].map((row) => row.item);
    if (items.length !== list.children.length || items.some((item, index) => item !== list.children[index])) {
      list.replaceChildren(...items);
    }
    byId("no-shapes").hidden = shapes.length > 0;
    this.count(this.#counts);
  }

  #row({ id, kind }) {
    const drawing = this.#drawing;
    const name = html("span", { class: "name" });
    const tally = html("span", { class: "tally" });
    const cautions = html("div", { "aria-live": "polite" });
    const toggle = () => drawing.select(drawing.selectedId === id ? null : id);
    const summary = html("button", { class: "summary", click: toggle }, icon(kind), name, tally);
    const input = html("input", {
      "aria-label": `Name of the ${kind}`, autocapitalize: "off", autocomplete: "off", spellcheck: false,
      input: () => drawing.edit({ name: input.value.trim() }, `name ${id}`),
      keydown: (event) => event.key === "Enter" && input.blur(),
    });
    const flip = { class: "flip", title: "Swap in and out", click: () => drawing.flip() };
    const remove = { class: "danger", title: "Delete", "aria-label": "Delete", click: () => drawing.remove() };
    const details = html("div", { class: "details" },
      input, kind === "line" && html("button", flip, icon("flip"), "Flip"), html("button", remove, icon("delete")));
    const item = html("li", { "data-kind": kind }, summary, details, cautions);
    return { item, summary, name, tally, details, input, cautions };
  }

  #tally({ kind, was }) {
    const figure = (word, value = 0) =>
      html("span", { class: word }, html("b", {}, value.toLocaleString()), ` ${word}`);
    if (was === undefined) return ["not saved"];
    if (kind === "mask") return ["ignored"];
    if (kind === "zone") return [figure("inside", this.#counts.occupancy.get(was))];
    return ["in", "out"].map((way) => figure(way, this.#counts.totals.get(was)?.[way]));
  }
}
