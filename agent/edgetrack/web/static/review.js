// Going from one crossing to the next, and giving verdicts. A stop is a crossing, or motion that was not counted.

import { byId, html, keepingFocus, show, svg, toast } from "./dom.js";
import { videoTime } from "./words.js";

const NEAR_SECONDS = 1; // A stop stays chosen while the picture is this near to it.
const LISTED_STOPS = 60;
const STATES = {
  open: "Counted", right: "Right", false: "False", unsure: "Unsure", missed: "Missed",
  motion: "Uncounted motion", unreviewed: "Not reviewed",
};

const keyOf = ({ crossing, added, line, direction, seconds, track }) =>
  JSON.stringify({ crossing, added, line, direction, seconds, track });

export class Review {
  #playback;
  #picture;
  #send;
  #stops = [];
  #canJudge = false;
  #chosenKey = null;
  #dismissed = new Set(); // the keys of motion that has had its verdict
  #wasPlaying = false; // It paused by itself, and plays on after the verdict.

  /** `send(change)` stores a change of the review. */
  constructor(playback, picture, send) {
    [this.#playback, this.#picture, this.#send] = [playback, picture, send];
    playback.pauseBetween = (from, to) => this.#pauseBetween(from, to);
    playback.addEventListener("change", () => this.#follow());
    const actions = {
      "stop-back": () => this.#jump(-1), "stop-on": () => this.#jump(1),
      "judge-right": () => this.#judge("right"), "judge-false": () => this.#judge("false"),
      "judge-unsure": () => this.#judge("unsure"), "add-in": () => this.#add("in"), "add-out": () => this.#add("out"),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    for (const type of ["keydown", "keyup"]) document.addEventListener(type, (event) => this.#key(event));
  }

  /** Start on another count. `busy` are the spans of time in which something moves at a line. */
  begin(lines, busy, canJudge) {
    [this.#canJudge, this.#chosenKey, this.#wasPlaying] = [canJudge, null, false];
    this.#dismissed.clear();
    byId("verdicts").hidden = !canJudge || !lines.length;
    show(byId("add-line"), ...lines.map((line) => html("option", { value: line }, line)));
    byId("add-line").hidden = lines.length < 2;
    const spans = busy.map(([start, end]) => ({ x: this.#share(start), width: this.#share(end - start) }));
    show(byId("busy"), ...spans.map((span) => svg("rect", { ...span, height: "100%" })));
  }

  show(stops) {
    this.#stops = stops.map((stop) => ({ ...stop, key: keyOf(stop) }));
    if (this.#playback.isPlaying) this.#draw();
    else this.#follow();
  }

  get #kept() {
    return this.#stops.filter(({ key }) => !this.#dismissed.has(key));
  }

  get #chosen() {
    return this.#kept.find(({ key }) => key === this.#chosenKey);
  }

  #share(seconds) {
    return `${(100 * seconds) / (this.#playback.length || 1)}%`;
  }

  #awaitsVerdict({ state, key }) {
    return this.#canJudge && (state === "open" || (state === "motion" && !this.#dismissed.has(key)));
  }

  #pauseBetween(from, to) {
    const stop = this.#stops.find((stop) => from < stop.seconds && stop.seconds <= to && this.#awaitsVerdict(stop));
    if (stop) [this.#chosenKey, this.#wasPlaying] = [stop.key, true];
    return stop?.seconds;
  }

  /** After a step or a seek, the chosen stop is let go once it is out of sight, or the nearest one is taken. */
  #follow() {
    const { seconds, isPlaying } = this.#playback;
    const gap = (stop) => Math.abs(stop.seconds - seconds);
    const near = isPlaying ? [] : this.#kept.filter((stop) => gap(stop) <= NEAR_SECONDS);
    const chosen = near.includes(this.#chosen) ? this.#chosen : near.sort((a, b) => gap(a) - gap(b))[0];
    if (isPlaying && this.#chosenKey === null) return;
    this.#chosenKey = chosen?.key ?? null;
    this.#draw();
  }

  #goTo(stop) {
    [this.#chosenKey, this.#wasPlaying] = [stop.key, false];
    this.#playback.seek(stop.seconds);
  }

  #jump(way) {
    const stops = way > 0 ? this.#kept : this.#kept.reverse();
    const { seconds } = this.#playback;
    const isThere = this.#chosen?.seconds === seconds;
    const isAhead = (stop) => way * (stop.seconds - seconds) >= 0;
    const next = isThere ? stops[stops.indexOf(this.#chosen) + 1] : stops.find(isAhead);
    if (next) this.#goTo(next);
    else toast(way > 0 ? "There is no later crossing." : "There is no earlier crossing.");
  }

  #judge(verdict) {
    const stop = this.#chosen;
    if (!stop) return toast("No crossing is near this picture. Go to one first.");
    const { crossing, added, line, direction, seconds } = stop;
    const wasAwaited = this.#awaitsVerdict(stop);
    if (crossing !== undefined) this.#send({ type: "judge", crossing, verdict: (stop.state = verdict) });
    else if (added !== undefined) this.#send({ type: "amend", added, verdict });
    else {
      if (verdict !== "false") this.#send({ type: "add", line, direction, seconds, is_sure: verdict === "right" });
      this.#dismissed.add(stop.key);
    }
    if (wasAwaited) this.#goOn(stop);
    this.#draw();
  }

  #goOn(judged) {
    const waiting = this.#stops.filter((stop) => this.#awaitsVerdict(stop));
    const next = waiting.find(({ seconds }) => seconds >= judged.seconds);
    if (!this.#wasPlaying) return (next ?? waiting[0]) && this.#goTo(next ?? waiting[0]);
    if (next && next.seconds <= this.#playback.seconds) this.#chosenKey = next.key;
    else if (this.#playback.seconds < this.#playback.length) this.#playback.play();
  }

  #add(direction) {
    const line = byId("add-line").value;
    this.#send({ type: "add", line, direction, seconds: this.#playback.seconds });
    toast(`Added a crossing of ${line}, ${direction}, at ${videoTime(this.#playback.seconds)}.`);
  }

  #key(event) {
    const isTyping = event.target.closest?.("input:not([type=range], [type=checkbox]), textarea, dialog");
    if (document.body.dataset.mode !== "audit" || isTyping || event.defaultPrevented) return;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target.matches?.("select") && !/^[a-z]$/i.test(event.key)) return;
    const playback = this.#playback;
    const stride = (way) => (event.shiftKey ? playback.seek(playback.seconds + way) : playback.step(way));
    const judging = (action) => () => {
      if (!byId("verdicts").hidden) action();
      else toast("Verdicts are given on the first count, once it has a line.");
    };
    const lineKey = /^[1-9]$/.test(event.key) && event.key <= byId("add-line").length;
    const action = lineKey ? () => (byId("add-line").selectedIndex = event.key - 1) : {
      " ": () => playback.toggle(), arrowleft: () => stride(-1), arrowright: () => stride(1),
      n: () => this.#jump(1), p: () => this.#jump(-1), s: () => byId("skip").click(),
      "+": () => playback.changeSpeed(1), "=": () => playback.changeSpeed(1), "-": () => playback.changeSpeed(-1),
      y: judging(() => this.#judge("right")), x: judging(() => this.#judge("false")),
      u: judging(() => this.#judge("unsure")), i: judging(() => this.#add("in")), o: judging(() => this.#add("out")),
    }[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault(); // at the release too, or the space bar would press the button that has the focus
    // A key that is held down must not judge crossings that nobody has seen.
    if (event.type === "keydown" && !(event.repeat && /^[yxuio ]$/i.test(event.key))) action();
  }

  #draw() {
    const chosen = this.#chosen;
    const stops = this.#kept;
    this.#picture.mark(chosen?.track);
    const ticks = stops.map(({ seconds, state }) => ({ class: state, x: this.#share(seconds) }));
    show(byId("ticks"), ...ticks.map((tick) => svg("rect", { ...tick, width: 3, height: "100%" })));
    show(byId("question"), ...(chosen ? this.#question(chosen) : [this.#advice()]));
    for (const id of ["judge-right", "judge-false", "judge-unsure"]) byId(id).disabled = !chosen;
    const later = stops.findIndex((stop) => stop === chosen || stop.seconds > this.#playback.seconds);
    const first = Math.max(Math.min(later < 0 ? Infinity : later - LISTED_STOPS / 2, stops.length - LISTED_STOPS), 0);
    const listed = stops.slice(first, first + LISTED_STOPS).map((stop) => this.#row(stop, stop === chosen));
    keepingFocus(byId("stops"), () => show(byId("stops"), ...listed));
    byId("no-stops").hidden = stops.length > 0;
  }

  #question({ state, line, direction }) {
    const question = { open: "Is it right?", motion: "Did something cross?" }[state];
    return [badge(state), html("b", {}, `${line} · ${direction}`), this.#canJudge && question];
  }

  #advice() {
    if (!this.#canJudge) return "This count is scored against the review of the first.";
    return "Press Play. It pauses at each crossing for your verdict. Add any that it passes over.";
  }

  #row({ key, seconds, state, line, direction }, isChosen) {
    const click = () => this.#goTo({ key, seconds });
    return html("li", {}, html("button", { "aria-pressed": isChosen, "data-key": key, click },
      html("time", {}, videoTime(seconds)), html("span", { class: "what" }, `${line} · ${direction}`), badge(state)));
  }
}

const badge = (state) => html("span", { class: `badge ${state}` }, STATES[state]);
