// Turns the mouse, fingers and keys into changes to the drawing.

import { byId, press } from "./dom.js";
import { fewestPoints } from "./drawing.js";
import { between, bounds, distance, inFrame, rectangle, shifted } from "./geometry.js";
import { Overlay, reach } from "./overlay.js";

const TAP_PIXELS = 6; // a pointer that moves less than this was not dragged
const SNAP_PIXELS = 8; // a point this near the edge goes onto it, where a line runs on past the picture
const KEY_STEP = 0.005;
const SHIFT_KEY_STEP = 0.05;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const TOOL_KEYS = { v: "select", l: "line", z: "zone", m: "mask", f: "follow" };
const HINTS = {
  select: "Choose Line, Zone or Mask to draw, or pick a shape to change it.",
  audit: "To try another place or setting, change it and count again. The camera is not touched.",
  selected: "Drag the shape or its points. Drag a dark dot to add a point.",
  line: "Drag across the path, where feet will pass. The arrow shows which way is in.",
  zone: "Drag a rectangle on the ground, or tap its corners one by one.",
  mask: "Drag over what should be ignored, or tap its corners one by one.",
  follow: "Drag a box round a target, or tap a track. The picture holds still while you drag.",
  size: "Drag a box round one person or vehicle where it crosses the line. The picture holds still while you drag.",
};

export class Editor {
  overlay;
  #element = byId("overlay");
  #drawing;
  #follow;
  #tool = "select";
  #taps = []; // the corners of a shape that is being tapped out
  #hover = null;
  #drag = null;

  /** `follow(box)` gets the left, top, width and height of a box drawn with the Follow tool; a tap has no size. */
  constructor(drawing, follow) {
    this.#drawing = drawing;
    this.#follow = follow;
    this.overlay = new Overlay(this.#element, drawing);
    const on = (target, type, handler) => target.addEventListener(type, handler.bind(this));
    on(this.#element, "pointerdown", this.#down);
    on(this.#element, "pointermove", this.#move);
    on(this.#element, "pointerup", this.#up);
    on(this.#element, "pointercancel", () => this.choose(this.#tool));
    on(this.#element, "focusin", this.#focus);
    on(this.#element, "keydown", this.#shapeKey);
    on(document, "keydown", this.#pageKey);
    on(drawing, "change", this.#draw);
    on(byId("place"), "click", this.#place);
    on(byId("finish"), "click", () => this.#finish(this.#taps));
    on(byId("remove-point"), "click", () => drawing.removePoint());
    for (const button of byId("tools").children) {
      on(button, "click", (event) => this.choose(button.dataset.tool, { byKey: event.detail === 0 }));
    }
    new ResizeObserver(() => this.#draw()).observe(byId("stage"));
  }

  get busy() {
    return this.#drag !== null;
  }

  get aiming() {
    return this.busy && ["follow", "size"].includes(this.#tool);
  }

  choose(tool, { byKey = false } = {}) {
    this.#tool = tool;
    this.#taps = [];
    this.#drag = this.#hover = null;
    if (tool !== "select") this.#drawing.select(null);
    this.#draw();
    if (byKey) byId("place").focus();
  }

  #draw() {
    const tool = this.#tool;
    this.#element.dataset.tool = tool;
    this.overlay.draw(this.#sketch());
    press(byId("tools"), (button) => button.dataset.tool === tool);
    const atRest = this.#drawing.selected ? "selected" : document.body.dataset.mode === "audit" ? "audit" : "select";
    let hint = HINTS[tool === "select" ? atRest : tool];
    if (this.#taps.length) hint = tool === "line" ? "Tap the other end." : "Tap the next corner, or the first again.";
    if (byId("hint").textContent !== hint) byId("hint").textContent = hint;
    byId("place").hidden = tool === "select" || tool === "size" || this.#taps.length > 0;
    byId("finish").hidden = this.#taps.length < fewestPoints(tool);
    byId("remove-point").hidden = !this.#drawing.canRemovePoint;
  }

  #sketch() {
    const kind = this.#tool;
    if (kind === "select") return this.#drawing.sizeBox && { kind: "size", points: this.#drawing.sizeBox };
    if (this.#taps.length) return { kind, points: this.#hover ? [...this.#taps, this.#hover] : this.#taps };
    if (!this.#drag?.moved) return null;
    const ends = [this.#drag.from, this.#hover];
    return { kind, points: kind === "line" ? ends : rectangle(...ends) };
  }

  #point(event) {
    const { left, top, width, height } = this.#element.getBoundingClientRect();
    const snap = (at, span) => (at < SNAP_PIXELS ? 0 : at > span - SNAP_PIXELS ? 1 : at / span);
    return inFrame([snap(event.clientX - left, width), snap(event.clientY - top, height)]);
  }

  #apart(a, b) {
    return distance(...this.overlay.toPixels([a, b]));
  }

  #down(event) {
    if (!event.isPrimary || event.button !== 0) return;
    event.preventDefault();
    document.activeElement?.blur();
    this.#element.setPointerCapture(event.pointerId);
    const target = this.#tool === "select" ? targetOf(event) : {};
    this.#drag = { ...target, from: this.#point(event), moved: false };
    this.#drawing.select(target.shape ?? null, target.point);
    this.#drag.points = this.#drawing.selected?.points;
  }

  #move(event) {
    if (!event.isPrimary) return;
    const drag = this.#drag;
    const at = (this.#hover = this.#point(event));
    if (drag) drag.moved ||= this.#apart(drag.from, at) > TAP_PIXELS;
    if (this.#tool !== "select") return this.#draw();
    if (!drag?.moved || !drag.points) return;
    const [dx, dy] = [at[0] - drag.from[0], at[1] - drag.from[1]];
    let points = [...drag.points];
    if (drag.between !== undefined) points.splice((this.#drawing.selectedPoint = drag.between + 1), 0, at);
    else if (drag.point !== undefined) points[drag.point] = at;
    else points = shifted(points, dx, dy);
    this.#drawing.edit({ points }, drag);
  }

  #up(event) {
    if (!event.isPrimary || !this.#drag) return;
    const at = (this.#hover = this.#point(event));
    const dragged = this.#tool !== "select" && this.#drag.moved && !this.#taps.length && this.#sketch();
    this.#drag = null;
    if (dragged && this.#largeEnough(dragged)) this.#finish(dragged.points);
    else if (!dragged && this.#tool === "follow") this.#finish([at]);
    else if (!dragged && !["select", "size"].includes(this.#tool)) this.#tap(at);
    this.#draw();
  }

  #largeEnough({ kind, points }) {
    const { left, top, right, bottom } = bounds(this.overlay.toPixels(points));
    return (kind === "line" ? Math.max : Math.min)(right - left, bottom - top) > TAP_PIXELS;
  }

  #tap(at) {
    const again = [this.#taps[0], this.#taps.at(-1)].some((tap) => tap && this.#apart(tap, at) < reach());
    if (!again) this.#taps.push(at);
    if ((again || this.#tool === "line") && this.#taps.length >= fewestPoints(this.#tool)) this.#finish(this.#taps);
  }

  #finish(points) {
    const kind = this.#tool;
    this.choose("select");
    const { left, top, right, bottom } = bounds(points);
    if (kind === "follow") this.#follow([left, top, right - left, bottom - top]);
    else if (kind === "size") this.#drawing.hint({ object_size: inFrame([right - left, bottom - top]) }, null, points);
    else this.#drawing.add(kind, points);
  }

  /** The way to draw with no pointer: put a shape down, and move its points with the keys. */
  #place() {
    this.#finish(this.#tool === "line" ? [[0.5, 0.3], [0.5, 0.8]] : rectangle([0.4, 0.4], [0.6, 0.6]));
    this.#element.querySelector(`.grip[data-shape="${this.#drawing.selectedId}"]`)?.focus();
  }

  #focus(event) {
    const { shape, point = null } = targetOf(event);
    const { selectedId, selectedPoint } = this.#drawing;
    if (shape && (shape !== selectedId || point !== selectedPoint)) this.#drawing.select(shape, point);
  }

  #shapeKey(event) {
    const { point, between: gap } = targetOf(event);
    const points = [...(this.#drawing.selected?.points ?? [])];
    if (!points.length) return;
    if (event.key in ARROWS) {
      const step = ARROWS[event.key].map((part) => part * (event.shiftKey ? SHIFT_KEY_STEP : KEY_STEP));
      if (point !== undefined) [points[point]] = shifted([points[point]], ...step);
      const gesture = `keys ${this.#drawing.selectedId} ${point}`;
      this.#drawing.edit({ points: point === undefined ? shifted(points, ...step) : points }, gesture);
    } else if (gap !== undefined && ["Enter", " "].includes(event.key)) {
      points.splice(gap + 1, 0, inFrame(between(points[gap], points[(gap + 1) % points.length])));
      this.#drawing.edit({ points });
      this.#element.querySelector(`[data-point="${gap + 1}"]`).focus();
    } else return;
    event.preventDefault();
  }

  #pageKey(event) {
    if (event.target.closest("input:not([type=checkbox]), select, dialog") || event.altKey) return;
    const drawing = this.#drawing;
    if (event.ctrlKey || event.metaKey) {
      if (event.key !== "z") return;
      drawing.undo();
    } else if (event.key === "Escape") {
      this.choose("select");
      document.activeElement?.blur();
      drawing.select(null);
    } else if (event.key === "Enter" && !byId("finish").hidden) {
      this.#finish(this.#taps);
    } else if (["Delete", "Backspace"].includes(event.key) && drawing.selected) {
      if (drawing.selectedPoint === null) drawing.remove();
      else drawing.removePoint();
    } else if (event.key in TOOL_KEYS && isOffered(TOOL_KEYS[event.key])) {
      this.choose(TOOL_KEYS[event.key], { byKey: true });
    } else return;
    event.preventDefault();
  }
}

const isOffered = (tool) => byId("tools").querySelector(`[data-tool=${tool}]`).offsetWidth > 0;

/** The shape's id, and the index of the point or of the gap between two, that an event happened on. */
function targetOf(event) {
  const data = event.target.closest("[data-shape]")?.dataset ?? {};
  return Object.fromEntries(["shape", "point", "between"].filter((key) => key in data).map((key) => [key, +data[key]]));
}
