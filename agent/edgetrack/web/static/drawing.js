// One camera's lines, zones and masks as they are being edited. It fires "change" whenever it needs redrawing.

import { nearTheEdge } from "./geometry.js";

const MAX_UNDO = 200;

const essence = (shapes) => JSON.stringify(shapes.map(({ kind, name, was, points }) => [kind, name, was, points]));

export const fewestPoints = (kind) => (kind === "line" ? 2 : 3);

export class Drawing extends EventTarget {
  shapes = []; // {id, kind, name, points, was}; `was` is the name that the daemon knows it by, if any
  revision = null; // of what the edits began from
  selectedId = null;
  selectedPoint = null;
  #saved = [];
  #history = [];
  #lastGesture = null;
  #nextId = 1;

  get dirty() {
    return essence(this.shapes) !== essence(this.#saved);
  }

  get selected() {
    return this.shapes.find((shape) => shape.id === this.selectedId);
  }

  /** Start again from what the daemon runs. */
  load({ revision, shapes }) {
    const known = (fresh) => this.shapes.find((shape) => shape.kind === fresh.kind && shape.name === fresh.name);
    this.#saved = shapes.map((shape) => ({ ...shape, was: shape.name, id: known(shape)?.id ?? this.#nextId++ }));
    this.revision = revision;
    this.discard();
  }

  /** Like `load`, but keep the edits if the daemon's shapes are still those that they began from. */
  rebase(fresh) {
    const same = essence(fresh.shapes.map((shape) => ({ ...shape, was: shape.name }))) === essence(this.#saved);
    if (same) this.revision = fresh.revision;
    else this.load(fresh);
    return same;
  }

  discard() {
    this.#history = [];
    this.#restore(structuredClone(this.#saved));
  }

  undo() {
    if (this.#history.length) this.#restore(this.#history.pop());
  }

  select(id, point = null) {
    this.selectedId = id;
    this.selectedPoint = point;
    this.#changed();
  }

  add(kind, points) {
    let number = 1;
    // A deleted line's name is not given again, or the new line would inherit its totals.
    while ([...this.shapes, ...this.#saved].some((shape) => shape.name === `${kind}-${number}`)) number++;
    this.#remember();
    this.shapes.push({ id: this.#nextId, kind, name: `${kind}-${number}`, points });
    this.select(this.#nextId++);
  }

  /** Change the selected shape. Changes in a row with the same `gesture` are undone as one. */
  edit(changes, gesture = null) {
    if (!this.selected) return;
    this.#remember(gesture);
    Object.assign(this.selected, changes);
    this.#changed();
  }

  flip() {
    this.selectedPoint = null;
    this.edit({ points: [...this.selected.points].reverse() });
  }

  remove() {
    this.#remember();
    this.shapes = this.shapes.filter((shape) => shape.id !== this.selectedId);
    this.select(null);
  }

  get canRemovePoint() {
    const shape = this.selected;
    return Boolean(shape) && this.selectedPoint !== null && shape.points.length > fewestPoints(shape.kind);
  }

  removePoint() {
    if (!this.canRemovePoint) return;
    const points = this.selected.points.filter((_, index) => index !== this.selectedPoint);
    this.selectedPoint = null;
    this.edit({ points });
  }

  cautions(shape) {
    const twin = this.shapes.some((other) => other !== shape && other.kind === shape.kind && other.name === shape.name);
    const line = shape.kind === "line";
    return [
      !shape.name && "It needs a name.",
      shape.name && twin && `Another ${shape.kind} has this name.`,
      line && nearTheEdge(shape.points) &&
        "Too near the edge to count well: people must be seen on both sides of a line. Move it inwards.",
      line && shape.was && shape.name !== shape.was && "Totals go by name, so this line will count afresh.",
    ].filter(Boolean);
  }

  toJSON() {
    const shapes = this.shapes.map(({ kind, name, was, points }) => ({ kind, name, was, points }));
    return { revision: this.revision, shapes };
  }

  #remember(gesture = null) {
    if (gesture === null || gesture !== this.#lastGesture) {
      this.#history = [...this.#history.slice(-MAX_UNDO), structuredClone(this.shapes)];
    }
    this.#lastGesture = gesture;
  }

  #restore(shapes) {
    this.shapes = shapes;
    this.#lastGesture = null;
    this.select(this.selected?.id ?? null);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
