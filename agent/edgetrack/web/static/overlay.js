// Draws the shapes, their arrows, tags and handles over the picture, in the screen's pixels.

import { keepingFocus, show, svg } from "./dom.js";
import { between, bounds, clamp, distance, inwards, nearTheEdge, segments } from "./geometry.js";

const MAX_TAG_CHARACTERS = 24;
const TAG_HEIGHT = 22;
const SMALL_STAGE_PIXELS = 500;
// The order of painting: a line must stay within reach where it crosses a zone.
const LAYERS = ["mask", "zone", "line"];

export const reach = () => (matchMedia("(pointer: coarse)").matches ? 22 : 13);

export class Overlay {
  #element;
  #drawing;
  #shapes = svg("svg"); // which clips them to the picture, while handles on its edge stay whole
  #tags = svg("g", { "aria-hidden": true });
  #handles = svg("g");
  #counts = { totals: new Map(), occupancy: new Map() };
  #ruler = document.createElement("canvas").getContext("2d");

  constructor(element, drawing) {
    this.#element = element;
    this.#drawing = drawing;
    this.#ruler.font = `650 12px ${getComputedStyle(element).fontFamily}`;
    element.append(this.#shapes, this.#tags, this.#handles);
  }

  get size() {
    const { width, height } = this.#element.getBoundingClientRect();
    return [width, height];
  }

  toPixels(points) {
    const [width, height] = this.size;
    return points.map(([x, y]) => [x * width, y * height]);
  }

  /** `sketch` is the shape under the pointer that is not finished yet, if there is one. */
  draw(sketch) {
    const { shapes, selected } = this.#drawing;
    const layered = LAYERS.flatMap((kind) => shapes.filter((shape) => shape.kind === kind));
    keepingFocus(this.#element, () => {
      show(this.#shapes, ...layered.map((shape) => this.#shape(shape)), sketch && this.#sketch(sketch));
      show(this.#handles, selected && this.#handlesOf(selected));
    });
    this.count(this.#counts);
  }

  count(counts) {
    this.#counts = counts;
    show(this.#tags, ...this.#drawing.shapes.map((shape) => this.#tag(shape)));
  }

  #outline(kind, points, ...extra) {
    const d = `M${points.join("L")}${kind === "line" ? "" : "Z"}`;
    const paths = [{ class: "halo" }, { class: "stroke" }, ...extra].map((style) => svg("path", { d, ...style }));
    return kind === "line" && points.length > 1 ? [...paths, this.#arrow(points)] : paths;
  }

  #shape(shape) {
    const grip = {
      class: "grip", tabindex: 0, role: "button", "data-shape": shape.id, "data-key": `shape ${shape.id}`,
      "aria-label": `${shape.kind} ${shape.name}. The arrow keys move it`,
    };
    return svg("g", { class: classOf(shape) }, ...this.#outline(shape.kind, this.toPixels(shape.points), grip));
  }

  #sketch({ kind, points }) {
    const pixels = this.toPixels(points);
    const isBox = ["follow", "size"].includes(kind);
    const dots = isBox ? [] : pixels.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: 5 }));
    return svg("g", { class: `${kind} sketch` }, ...this.#outline(kind, pixels), ...dots);
  }

  #arrow(points) {
    const [a, b] = segments(points).reduce((best, next) => (distance(...next) > distance(...best) ? next : best));
    const [x, y] = between(a, b);
    const [dx, dy] = inwards(a, b);
    const scale = clamp(this.size[0] / 700, 0.7, 1);
    const transform = `matrix(${[dx * scale, dy * scale, -dy * scale, dx * scale, x, y]})`;
    const label = { x: x + dx * (30 * scale + 10), y: y + dy * (30 * scale + 10) };
    return svg("g", { class: "arrow", "aria-hidden": true },
      svg("path", { d: "M5-2H18V-8L30 0 18 8V2H5Z", transform }), svg("text", label, "in"));
  }

  #tag(shape) {
    const [width, height] = this.size;
    const points = this.toPixels(shape.points);
    const letters = [...shape.name];
    const name = letters.slice(0, MAX_TAG_CHARACTERS).join("") + (letters.length > MAX_TAG_CHARACTERS ? "…" : "");
    const totals = shape.kind === "line" && this.#counts.totals.get(shape.was);
    const inside = shape.kind === "zone" ? this.#counts.occupancy.get(shape.was) : undefined;
    const small = width < SMALL_STAGE_PIXELS;
    let figures = "";
    if (totals) figures = small ? `  ${totals.in} · ${totals.out}` : `  ${totals.in} in · ${totals.out} out`;
    if (inside !== undefined) figures = `  ${inside}`;

    const span = this.#ruler.measureText(name + figures).width + 16;
    const { left, top, right } = bounds(points);
    const anchor = shape.kind === "line" ? points.find((point) => point[1] === top)[0] : (left + right) / 2;
    const scale = small ? 0.78 : 1;
    const x = clamp(anchor, (span * scale) / 2 + 4, width - (span * scale) / 2 - 4);
    const y = clamp(top - (TAG_HEIGHT * scale) / 2 - 8, TAG_HEIGHT / 2 + 4, height);
    return svg("g", { class: `tag ${classOf(shape)}`, transform: `translate(${x} ${y}) scale(${scale})` },
      svg("rect", { x: -span / 2, y: -TAG_HEIGHT / 2, width: span, height: TAG_HEIGHT, rx: 6 }),
      svg("text", {}, svg("tspan", {}, name), svg("tspan", {}, figures)));
  }

  #handlesOf(shape) {
    const points = this.toPixels(shape.points);
    const handle = (role, index, [cx, cy], label) => {
      const current = role === "point" && index === this.#drawing.selectedPoint;
      return svg("g", {
        class: `handle ${role}${current ? " current" : ""}`, tabindex: 0, role: "button", "aria-label": label,
        "data-shape": shape.id, [`data-${role}`]: index, "data-key": `${role} ${index}`,
      },
      svg("circle", { class: "reach", cx, cy, r: role === "point" ? reach() : reach() * 0.7 }),
      svg("circle", { class: "dot", cx, cy, r: role === "point" ? 6.5 : 4 }));
    };
    const middles = segments(points, shape.kind !== "line").map(([a, b], index) =>
      distance(a, b) > 4 * reach() && handle("between", index, between(a, b), `Add a point after point ${index + 1}`));
    const corners = points.map((point, index) => handle("point", index, point, `Point ${index + 1} of ${shape.name}`));
    return svg("g", { class: classOf(shape) }, ...corners, ...middles);
  }
}

const classOf = (shape) => (shape.kind === "line" && nearTheEdge(shape.points) ? "line doubtful" : shape.kind);
