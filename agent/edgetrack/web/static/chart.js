// One line's crossings as bars: `in` above the axis and `out` below it. Time that was not counted is hatched.

import { byId, show, svg } from "./dom.js";

const LEFT = 38;
const TOP = 12;
const FOOT = 24;
const LABEL_PIXELS = 84;
const WHOLE_COVERAGE = 0.95;

// Cut from the text, so that times are the box's own wherever the viewer is.
const day = (stamp) => new Date(stamp.slice(0, 10)).toLocaleDateString(undefined, {
  timeZone: "UTC", day: "numeric", month: "short",
});
const clock = (stamp) => stamp.slice(11, 16);

function describe(row) {
  const when = `${day(row.start)} ${clock(row.start)}`;
  if (!row.coverage) return `${when}: not counted`;
  const part = row.coverage < 1 ? `, counted for ${Math.round(100 * row.coverage)}% of the time` : "";
  return `${when}: ${row.in} in, ${row.out} out${part}${row.unreliable ? ", unreliable" : ""}`;
}

/** `rows` are those of one line, oldest first. */
export function drawChart(rows) {
  const chart = byId("chart");
  const { width, height } = chart.getBoundingClientRect();
  if (!height) return; // An audit has taken its place.
  const half = (height - TOP - FOOT) / 2;
  const axis = TOP + half;
  const most = rows.reduce((most, row) => Math.max(most, row.in, row.out), 2);
  const pitch = Math.max(width - LEFT, 1) / Math.max(rows.length, 1);
  const gap = Math.min(pitch / 4, 6);
  const marks = [];
  for (const [y, value] of [[TOP, most], [axis, 0], [axis + half, most]]) {
    marks.push(svg("line", { x1: LEFT, x2: width, y1: y, y2: y }));
    marks.push(svg("text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, value));
  }
  const isLong = rows.length > 0 && Date.parse(rows.at(-1).end) - Date.parse(rows[0].start) > 2.1 * 86400e3;
  const fewest = Math.ceil(LABEL_PIXELS / pitch);
  const steps = isLong && clock(rows[0].start) !== clock(rows[0].end) ? [24, 48, 96] : [1, 2, 4, 8, 12, 24, 48];
  const labelStep = steps.find((step) => step >= fewest) ?? fewest;
  rows.forEach((row, index) => {
    const x = LEFT + index * pitch;
    const bars = [];
    const column = { x, y: TOP, width: pitch, height: 2 * half };
    bars.push(svg("rect", { class: row.coverage ? "counted" : "missing", ...column }));
    for (const way of ["in", "out"].filter((way) => row[way])) {
      const tall = Math.max((row[way] / most) * half - 1, 1);
      const place = { x: x + gap / 2, y: way === "in" ? axis - 1 - tall : axis + 1, width: pitch - gap, height: tall };
      bars.push(svg("rect", { class: row.coverage < WHOLE_COVERAGE ? `${way} partial` : way, ...place, rx: 1.5 }));
    }
    if (row.unreliable) bars.push(svg("rect", { class: "unreliable", x, y: 3, width: pitch, height: 4 }));
    marks.push(svg("g", {}, svg("title", {}, describe(row)), ...bars));
    if (index % labelStep === 0 && x + 40 < width) {
      marks.push(svg("text", { x, y: height - 5 }, isLong ? day(row.start) : clock(row.start)));
    }
  });
  show(chart, ...marks);
}
