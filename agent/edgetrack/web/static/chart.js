// Recent crossings as bars: `in` above the axis and `out` below it.

import { byId, show, svg } from "./dom.js";

const LEFT = 30;
const TOP = 8;
const FOOT = 24;

const sum = (values) => values.reduce((total, value) => total + value, 0);

function ago(seconds) {
  if (seconds === 0) return "now";
  return seconds > 3600 ? `${seconds / 3600} h ago` : `${seconds / 60} min ago`;
}

/** `lines` holds each line's bars, oldest first. `only` names the line to show, or is undefined for all. */
export function drawChart({ bar_seconds: barSeconds, bars, lines }, only) {
  const chart = byId("chart");
  const chosen = lines.filter(({ line }) => only === undefined || line === only);
  const series = (way) => Array.from({ length: bars }, (_, bar) => sum(chosen.map((line) => line[way][bar])));
  const counts = { in: series("in"), out: series("out") };

  const { width, height } = chart.getBoundingClientRect();
  const half = (height - TOP - FOOT) / 2;
  const axis = TOP + half;
  const most = Math.max(2, ...counts.in, ...counts.out);
  const pitch = Math.max(width - LEFT, bars) / bars;
  const gap = Math.min(pitch / 4, 6);
  const marks = [];
  for (const [y, value] of [[TOP, most], [axis, 0], [axis + half, most]]) {
    marks.push(svg("line", { x1: LEFT, x2: width, y1: y, y2: y }));
    marks.push(svg("text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, value));
  }
  const ticks = width < 500 ? 1 : bars % 5 ? 4 : 5;
  for (let tick = 0; tick <= ticks; tick++) {
    const anchor = tick === 0 ? "end" : tick === ticks ? "start" : "middle";
    const x = width - (tick * (width - LEFT)) / ticks;
    marks.push(svg("text", { x, y: height - 5, "text-anchor": anchor }, ago((tick * bars * barSeconds) / ticks)));
  }
  for (const [way, values] of Object.entries(counts)) {
    values.forEach((value, bar) => {
      if (!value) return;
      const tall = Math.max((value / most) * half - 1, 1);
      const place = { x: LEFT + bar * pitch + gap / 2, y: way === "in" ? axis - 1 - tall : axis + 1 };
      const size = { width: pitch - gap, height: tall, rx: 2 };
      marks.push(svg("rect", { class: way, ...place, ...size }, svg("title", {}, `${value} ${way}`)));
    });
    show(byId(`sum-${way}`), sum(values).toLocaleString());
  }
  chart.setAttribute("aria-label", `${sum(counts.in)} in and ${sum(counts.out)} out since ${ago(bars * barSeconds)}`);
  show(chart, ...marks);
  show(byId("chart-subject"), only ?? "all lines");
}
