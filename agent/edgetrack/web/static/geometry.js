// Points are [x, y], with y downwards.

// A track must be seen for a few frames on both sides of a line. A walker covers this much of a frame in that time.
const ROOM_BESIDE_A_LINE = 0.07;
const SAMPLES = 20;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);
export const between = (a, b, share = 0.5) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
export const inFrame = (point) => point.map((value) => Math.round(clamp(value, 0, 1) * 1000) / 1000);
export const rectangle = ([x0, y0], [x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];

/** The part of a box (left, top, width, height) that lies in the frame. */
export function inside([x, y, w, h]) {
  const [[left, top], [right, bottom]] = [inFrame([x, y]), inFrame([x + w, y + h])];
  return [left, top, right - left, bottom - top];
}

export function segments(points, closed = false) {
  const ends = closed ? [...points.slice(1), points[0]] : points.slice(1);
  return ends.map((end, index) => [points[index], end]);
}

/** The unit vector of `in`: to the right of someone who walks from `a` to `b`. */
export function inwards(a, b) {
  const length = distance(a, b) || 1;
  return [(a[1] - b[1]) / length, (b[0] - a[0]) / length];
}

export function runOpposite(line, other) {
  const [[x, y], [u, v]] = [line, other].map((points) => inwards(points[0], points.at(-1)));
  return x * u + y * v < 0;
}

export function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return { left: Math.min(...xs), top: Math.min(...ys), right: Math.max(...xs), bottom: Math.max(...ys) };
}

/** Move all points by as much of `dx`, `dy` as keeps them in the frame. */
export function shifted(points, dx, dy) {
  const { left, top, right, bottom } = bounds(points);
  return points.map(([x, y]) => inFrame([x + clamp(dx, -left, 1 - right), y + clamp(dy, -top, 1 - bottom)]));
}

/** Whether a third of the line or more lacks room on one side. One that only ends on the edge is fine. */
export function nearTheEdge(points) {
  let cramped = 0;
  let whole = 0;
  for (const [a, b] of segments(points)) {
    const room = inwards(a, b).map((part) => Math.abs(part) * ROOM_BESIDE_A_LINE);
    for (let sample = 0.5; sample < SAMPLES; sample++) {
      const point = between(a, b, sample / SAMPLES);
      if (point.some((value, axis) => Math.min(value, 1 - value) < room[axis])) cramped += distance(a, b);
      whole += distance(a, b);
    }
  }
  return cramped > whole / 3;
}
