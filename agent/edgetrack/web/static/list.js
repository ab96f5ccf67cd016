// The list beside the picture: each shape with its counts, and the selected one's name, settings and buttons.

import { arrange, byId, caution, html, icon, show } from "./dom.js";
import { ShapeSettings } from "./settings.js";

export class ShapeList {
  #drawing;
  #reset;
  #rows = new Map(); // by shape id. Rows are kept, so that typing in one survives a redraw.
  #counts = { totals: new Map(), occupancy: new Map() };
  #health = new Map(); // by line name

  /** `reset(line)` sets a line's totals to zero, once that is confirmed. */
  constructor(drawing, reset) {
    [this.#drawing, this.#reset] = [drawing, reset];
    drawing.addEventListener("change", () => this.#draw());
  }

  count(counts) {
    this.#counts = counts;
    for (const shape of this.#drawing.shapes) {
      const row = this.#rows.get(shape.id);
      const totals = shape.kind === "line" && counts.totals.get(shape.was);
      show(row.tally, ...this.#tally(shape));
      row.reset.hidden = !totals;
      row.offer.hidden = !this.#drawing.isFlipped(shape) || !(totals?.in || totals?.out);
      show(row.swapped, totals && `Swap its totals too, to ${totals.out} in and ${totals.in} out`);
    }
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
    show(this.#rows.get(shape.id).cautions, ...cautions.map(caution));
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
      row.settings.show(shape.settings, this.#drawing.hasClasses);
      row.swap.checked = Boolean(shape.swap);
      this.#caution(shape);
    }
    arrange(byId("shapes"), [...this.#rows.values()].map((row) => row.item));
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
    const settings = new ShapeSettings(kind, (key, value) => {
      drawing.edit({ settings: { ...drawing.selected.settings, [key]: value } }, `${key} ${id}`);
    });
    const swap = html("input", { type: "checkbox", input: () => drawing.edit({ swap: swap.checked }) });
    const swapped = html("span");
    const offer = html("label", { class: "offer in-live" }, swap, swapped);
    const resetting = { class: "reset danger in-live", click: () => this.#reset(drawing.selected.was) };
    const reset = html("button", resetting, "Reset totals");
    const details = html("div", { class: "details" },
      input, kind === "line" && html("button", flip, icon("flip"), "Flip"), html("button", remove, icon("delete")),
      offer, kind !== "mask" && settings.element, reset);
    const item = html("li", { "data-kind": kind }, summary, details, cautions);
    return { item, summary, name, tally, details, input, cautions, settings, swap, swapped, offer, reset };
  }

  #tally({ kind, was }) {
    const figure = (word, value = 0) =>
      html("span", { class: word }, html("b", {}, value.toLocaleString()), ` ${word}`);
    if (was === undefined) return [document.body.dataset.mode === "audit" ? "not counted yet" : "not saved"];
    if (kind === "mask") return ["ignored"];
    if (kind === "zone") return [html("span", { class: "in-live" }, figure("inside", this.#counts.occupancy.get(was)))];
    return ["in", "out"].map((way) => figure(way, this.#counts.totals.get(was)?.[way]));
  }
}
