// Paints a camera's picture, with the motion mask, the paths, the boxes and their trails.

const TRAIL_SECONDS = 3;
const TRACK_COLOURS = ["#2ee6c5", "#ff6fae", "#58b6ff", "#b6f04a", "#ff9a52", "#d68cff"];
const AREA_TOLERANCE = 4; // a box that is dragged in haste is this much too large or too small
const INK = "#10141a";

export class Picture {
  #canvas;
  #shown = null;
  #paths = [];
  #marked; // the id of the track that is being judged
  #trails = new Map(); // by track id: [{seconds, x, y}] of its feet. They are kept here, so they cost the box nothing.

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#paint()).observe(canvas);
  }

  /** The width worth asking for. */
  get pixels() {
    return Math.round(this.#canvas.clientWidth * devicePixelRatio);
  }

  /** The track that `box` was meant for: the smallest under a tap, or one that fills much of a dragged box. */
  trackAt([left, top, width, height]) {
    const [x, y] = [left + width / 2, top + height / 2];
    const area = ({ box }) => box[2] * box[3];
    const alike = (track) => !width || Math.abs(Math.log(area(track) / (width * height))) < Math.log(AREA_TOLERANCE);
    const under = ({ box: [u, v, w, h] }) => u <= x && x <= u + w && v <= y && y <= v + h;
    return (this.#shown?.view.tracks ?? []).filter(under).filter(alike).sort((a, b) => area(a) - area(b))[0];
  }

  /** Each path is a list of points. */
  showPaths(paths) {
    this.#paths = paths;
    this.#paint();
  }

  mark(track) {
    if (track === this.#marked) return;
    this.#marked = track;
    this.#paint();
  }

  /** `shown` is {view, image, motion}, or null for nothing. */
  show(shown) {
    this.#shown?.image?.close();
    this.#shown?.motion?.close();
    this.#shown = shown;
    const { tracks = [], seconds, size } = shown?.view ?? {};
    this.#trails = new Map(tracks.map(({ id, box: [x, y, w, h], occluded }) => {
      const isRecent = (step) => step.seconds < seconds && seconds - step.seconds < TRAIL_SECONDS;
      const recent = (this.#trails.get(id) ?? []).filter(isRecent);
      return [id, occluded ? recent : [...recent, { seconds, x: x + w / 2, y: y + h }]];
    }));
    this.#canvas.parentElement.style.setProperty("--aspect", size ? size[0] / size[1] : null);
    this.#paint();
  }

  #paint() {
    const canvas = this.#canvas;
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = this.pixels; // which also clears it
    canvas.height = Math.round(height * devicePixelRatio);
    if (!this.#shown) return;
    const { view, image, motion } = this.#shown;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (image) pen.drawImage(image, 0, 0, width, height);
    if (motion) {
      pen.imageSmoothingEnabled = false;
      pen.drawImage(motion, 0, 0, width, height);
    }
    pen.lineCap = pen.lineJoin = "round";
    if (this.#paths.length) paintPaths(pen, this.#paths, width, height);
    const markedLast = (one, other) => (one.id === this.#marked) - (other.id === this.#marked);
    for (const track of [...view.tracks].sort(markedLast)) {
      const isMarked = track.id === this.#marked;
      const colour = track.followed || isMarked ? "#fff" : TRACK_COLOURS[track.id % TRACK_COLOURS.length];
      pen.strokeStyle = pen.fillStyle = colour;
      paintTrail(pen, this.#trails.get(track.id), view.seconds, width, height);
      paintBox(pen, { ...track, isMarked }, width, height);
    }
  }
}

/** The colour tells the heading. Dots mark where tracks began and ended, which is where a line should not be. */
function paintPaths(pen, paths, width, height) {
  pen.fillStyle = `${INK}55`;
  pen.fillRect(0, 0, width, height);
  pen.globalAlpha = Math.min(Math.max(6 / Math.sqrt(paths.length), 0.3), 0.85);
  pen.lineWidth = width < 500 ? 1.2 : 1.8;
  pen.fillStyle = "#fff";
  for (const path of paths) {
    const points = path.map(([x, y]) => [x * width, y * height]);
    const [first, last] = [points[0], points.at(-1)];
    pen.strokeStyle = `hsl(${Math.atan2(last[1] - first[1], last[0] - first[0]) + 2.6}rad 95% 66%)`;
    pen.stroke(new Path2D(`M${points.join("L")}`));
    for (const [x, y] of [first, last]) pen.fillRect(x - 2, y - 2, 4, 4);
  }
  pen.globalAlpha = 1;
}

function paintTrail(pen, trail, now, width, height) {
  // The bottom of a box bobs with each stride; a mean of neighbours shows the way that was walked.
  const smooth = trail.map((step, index) => {
    const span = Math.min(index, trail.length - 1 - index, 3);
    const near = trail.slice(index - span, index + span + 1);
    const mean = (axis) => near.reduce((sum, other) => sum + other[axis], 0) / near.length;
    return [mean("x") * width, mean("y") * height];
  });
  for (let index = 1; index < trail.length; index++) {
    const freshness = Math.max(1 - (now - trail[index].seconds) / TRAIL_SECONDS, 0);
    pen.globalAlpha = Math.min(freshness * 2, 1);
    pen.lineWidth = 1 + 2.5 * freshness;
    pen.beginPath();
    pen.moveTo(...smooth[index - 1]);
    pen.lineTo(...smooth[index]);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function paintBox(pen, { id, box, occluded, followed, label, outline, isMarked }, width, height) {
  const [x, y, w, h] = box.map((value, index) => value * (index % 2 ? height : width));
  pen.lineWidth = (width < 500 ? 1.5 : 2) + (followed || isMarked ? 1.5 : 0);
  pen.setLineDash(occluded ? [4, 5] : []);
  pen.save();
  pen.strokeStyle = `${INK}70`; // a dark rim, for a light ground
  pen.lineWidth += 1.5;
  pen.strokeRect(x, y, w, h);
  pen.restore();
  pen.strokeRect(x, y, w, h);
  pen.setLineDash([]);
  if (outline) pen.stroke(new Path2D(`M${outline.map(([u, v]) => [u * width, v * height]).join("L")}Z`));

  const text = [followed && "following", isMarked && "this one:", label, id].filter(Boolean).join(" ");
  const size = width < 500 ? 9 : 11;
  const top = Math.max(y - size - 4, 0);
  pen.font = `700 ${size}px system-ui, sans-serif`;
  pen.fillRect(x - 1, top, pen.measureText(text).width + 8, size + 4);
  pen.fillStyle = INK;
  pen.fillText(text, x + 3, top + size);
}
