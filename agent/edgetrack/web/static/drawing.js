// One camera's shapes and hints as they are being edited. It fires "change" whenever it needs redrawing.

import { nearTheEdge, runOpposite } from "./geometry.js";
import { DEFAULT_SETTINGS } from "./settings.js";

const MAX_UNDO = 200;

const essence = ({ shapes, hints }) =>
  JSON.stringify([hints, shapes.map(({ kind, name, was, points, settings }) => [kind, name, was, points, settings])]);
const settled = (shape) =>
  ({ ...shape, was: shape.name, settings: { ...DEFAULT_SETTINGS[shape.kind], ...shape.settings } });
const named = (shapes, { kind, name }) => shapes.find((shape) => shape.kind === kind && shape.name === name);

export const fewestPoints = (kind) => (kind === "line" ? 2 : 3);

export class Drawing extends EventTarget {
  shapes = []; // {id, kind, name, points, settings, was, swap}; `was` is the name that the daemon knows it by, if any
  hints = {};
  hasClasses = false; // whether the camera has a model
  sizeBox = null; // the corners of the box by which the object's size was just set
  revision = null; // of what the edits began from
  selectedId = null;
  selectedPoint = null;
  #saved = { shapes: [], hints: {} };
  #history = [];
  #lastGesture = null;
  #nextId = 1;

  get dirty() {
    return essence(this) !== essence(this.#saved);
  }

  get selected() {
    return this.shapes.find((shape) => shape.id === this.selectedId);
  }

  /** Start again from what the daemon runs. */
  load({ revision, shapes, hints = {}, has_classes: hasClasses = false }) {
    const idOf = (shape) => named(this.shapes, shape)?.id ?? this.#nextId++;
    this.#saved = { shapes: shapes.map((shape) => ({ ...settled(shape), id: idOf(shape) })), hints };
    [this.revision, this.hasClasses] = [revision, hasClasses];
    this.discard();
  }

  /** Take another drawing as an edit of this one. Shapes are the same if their names are. */
  adopt({ shapes, hints }) {
    this.#remember();
    const taken = shapes.map((shape) => {
      const known = named(this.#saved.shapes, shape);
      return { ...settled(shape), was: known?.name, id: known?.id ?? this.#nextId++ };
    });
    this.#restore({ shapes: taken, hints });
  }

  mayDiscard() {
    return !this.dirty || confirm("Discard the changes that are not saved?");
  }

  /** Like `load`, but keep the edits if the daemon's shapes are still those that they began from. */
  rebase(fresh) {
    const same = essence({ ...fresh, shapes: fresh.shapes.map(settled) }) === essence(this.#saved);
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
    // A deleted line's name is not given again, or the new line would seem to carry on its history.
    while ([...this.shapes, ...this.#saved.shapes].some((shape) => shape.name === `${kind}-${number}`)) number++;
    this.#remember();
    this.shapes.push({ id: this.#nextId, kind, name: `${kind}-${number}`, points, settings: DEFAULT_SETTINGS[kind] });
    this.select(this.#nextId++);
  }

  /** Change the selected shape. Changes in a row with the same `gesture` are undone as one. */
  edit(changes, gesture = null) {
    if (!this.selected) return;
    this.#remember(gesture);
    Object.assign(this.selected, changes);
    this.#changed();
  }

  hint(changes, gesture = null, sizeBox = null) {
    this.#remember(gesture);
    [this.hints, this.sizeBox] = [{ ...this.hints, ...changes }, sizeBox];
    this.#changed();
  }

  /** Whether a line that keeps its totals now runs against the way that they were counted. */
  isFlipped(shape) {
    const saved = shape.kind === "line" && shape.name === shape.was && named(this.#saved.shapes, shape);
    return Boolean(saved) && runOpposite(saved.points, shape.points);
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
      line && shape.was && shape.name !== shape.was && (document.body.dataset.mode === "audit"
        ? "The review goes by name, so this line will not be scored."
        : "Totals go by name, so this line will count afresh."),
    ].filter(Boolean);
  }

  toJSON() {
    const shapes = this.shapes.map((shape) => {
      const { kind, name, was, points, settings, swap } = shape;
      return { kind, name, was, points, settings, swap_totals: Boolean(swap) && this.isFlipped(shape) };
    });
    return { revision: this.revision, shapes, hints: this.hints };
  }

  #remember(gesture = null) {
    if (gesture === null || gesture !== this.#lastGesture) {
      this.#history = [...this.#history.slice(-MAX_UNDO), structuredClone({ shapes: this.shapes, hints: this.hints })];
    }
    this.#lastGesture = gesture;
  }

  #restore({ shapes, hints }) {
    [this.shapes, this.hints, this.sizeBox] = [shapes, hints, null];
    this.#lastGesture = null;
    this.select(this.selected?.id ?? null);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
