// The card with the history: a period's figures for each line, one line's chart, and the downloads.

import { call, explain, request, saveAs } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, html, keepingFocus, press, show, toast } from "./dom.js";

const REFRESH_MS = 15000; // and at once when a total changes, or the camera comes or goes
const REPORT_TIMEOUT_MS = 120000;
const DAY_MS = 86400e3;

const figure = (value) => value?.toLocaleString() ?? "–";
const isoDate = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 10);

export class Counts {
  #period = "today";
  #camera = null;
  #line; // the one in the chart
  #now = 0; // by the box's clock
  #report = null;
  #news = "";
  #askedAt = -Infinity;
  #asked = 0;
  #isWaiting = false;

  constructor() {
    for (const button of byId("spans").children) {
      button.addEventListener("click", () => {
        this.#period = button.dataset.span;
        press(byId("spans"), (other) => other === button);
        byId("dates").hidden = this.#period !== "dates";
        this.#load();
      });
    }
    for (const id of ["first-day", "last-day"]) byId(id).addEventListener("change", () => this.#load());
    for (const format of ["csv", "html"]) byId(`get-${format}`).addEventListener("click", () => this.#download(format));
    addEventListener("resize", () => this.#draw());
  }

  /** `status` is the daemon's, and `totals` are the camera's. */
  refresh(status, camera, totals) {
    this.#now = status.time * 1000;
    const news = JSON.stringify([totals, status.cameras.find(({ name }) => name === camera)?.online]);
    const isStale = news !== this.#news || performance.now() - this.#askedAt > REFRESH_MS;
    if (camera !== this.#camera || (isStale && this.#period !== "dates" && !this.#isWaiting)) {
      [this.#camera, this.#news] = [camera, news];
      this.#load();
    }
    const areas = Object.entries(status.areas ?? {}).map(([name, { inside, capacity, imbalance }]) =>
      html("li", { class: inside > capacity ? "problem" : undefined },
        html("b", {}, figure(inside)), capacity !== undefined && ` of ${figure(capacity)}`, ` inside ${name}`,
        html("span", {}, ` · in less out today: ${figure(imbalance)}`)));
    show(byId("areas"), ...areas);
  }

  /** Chart that line, if the period has one of that name. */
  choose(line) {
    if (line === undefined || line === this.#line) return;
    this.#line = line;
    this.#draw();
  }

  #query() {
    const since = (seconds) => ({ from: new Date(this.#now - 1000 * seconds).toISOString(), to: "now" });
    const camera = this.#camera;
    if (this.#period === "hour") return { camera, every: "1m", ...since(3600) };
    if (this.#period === "day") return { camera, every: "30m", ...since(86400) };
    const [first, last] = ["first-day", "last-day"].map((id) => Date.parse(byId(id).value)).sort((a, b) => a - b);
    if (this.#period === "today" || !(first <= last)) return { camera, every: "15m", from: "today", to: "now" };
    const days = (last - first) / DAY_MS + 1;
    const every = days <= 2 ? "15m" : days <= 8 ? "1h" : "1d";
    return { camera, every, from: isoDate(first), to: isoDate(last + DAY_MS) };
  }

  async #load() {
    const asked = ++this.#asked;
    [this.#askedAt, this.#isWaiting] = [performance.now(), true];
    let report = null;
    let problem = "";
    try {
      report = await call("v1/counts", this.#query(), "GET", undefined, REPORT_TIMEOUT_MS);
    } catch (error) {
      problem = explain(error);
    }
    if (asked !== this.#asked) return;
    [this.#report, this.#isWaiting] = [report, false];
    if (report && !byId("last-day").value) {
      const today = Date.parse(report.start.slice(0, 10));
      [byId("first-day").value, byId("last-day").value] = [isoDate(today - 6 * DAY_MS), isoDate(today)];
    }
    const isUnsure = report?.totals.some((total) => total.clock_unsure);
    const notes = [problem, ...(report?.notes ?? []), isUnsure && "The box's clock was not synchronised."];
    show(byId("counts-notes"), notes.filter(Boolean).join(" "));
    this.#draw();
  }

  #draw() {
    const { totals = [], rows = [] } = this.#report ?? {};
    const charted = totals.find(({ line }) => line === this.#line) ?? totals[0];
    const lines = totals.map((total) => {
      const click = () => this.choose(total.line);
      const chosen = { "aria-pressed": total === charted, "data-key": total.line, click };
      // The interval that is still running has not had its time yet.
      const own = rows.filter(({ line }) => line === total.line);
      const over = own.filter(({ end }) => Date.parse(end) <= this.#now);
      const share = over.reduce((sum, { coverage }) => sum + coverage, 0) / over.length;
      const percent = share === 0 && total.coverage ? "under 1" : Math.round(100 * share);
      return html("tr", {},
        html("th", { scope: "row" }, html("button", chosen, total.line)),
        html("td", { class: "in" }, figure(total.in)), html("td", { class: "out" }, figure(total.out)),
        html("td", {}, total.unreliable && html("em", {}, "unreliable at times · "),
          over.length ? `${percent}%` : "–"));
    });
    keepingFocus(byId("figures"), () => show(byId("figures"), ...lines));
    byId("figures").parentElement.hidden = !lines.length;
    show(byId("chart-subject"), charted?.line ?? (this.#report && "no line yet"));
    const label = charted ? `${charted.line}: ${figure(charted.in)} in and ${figure(charted.out)} out` : "No crossings";
    byId("chart").setAttribute("aria-label", label);
    drawChart(rows.filter(({ line }) => line === charted?.line));
  }

  async #download(format) {
    // A spreadsheet expects semicolons where its language writes a decimal comma.
    const separator = (0.5).toLocaleString().includes(",") ? "semicolon" : "comma";
    try {
      const query = { ...this.#query(), format, separator };
      const response = await request("v1/counts", query, "GET", undefined, REPORT_TIMEOUT_MS);
      await saveAs(response, `counts-${this.#report?.start?.slice(0, 10) ?? "report"}.${format}`);
    } catch (error) {
      toast(explain(error), { problem: true });
    }
  }
}
