// Plays an audit. The box decodes each picture and sends it with its own tracks, so the two cannot drift apart.

import { explain, request, sleep, viewIn, visible } from "./api.js";
import { byId, show, toast } from "./dom.js";
import { clamp } from "./geometry.js";
import { videoTime } from "./words.js";

const PICTURE_TIMEOUT_MS = 60000; // a jump may have to decode from a key frame that is far back
const IDLE_MS = 8;
// Where pictures come more slowly than this, playback slows down and does not leave more out.
const LONGEST_STEP_MS = 120;

/** It fires "change" when its place or its state changes. */
export class Playback extends EventTarget {
  isPlaying = false;
  /** The time of the first place after `from` and up to `to` at which it should pause, if there is one. */
  pauseBetween = (from, to) => undefined;
  #picture;
  #query = null; // names the audit and the count
  #times = [0];
  #busy = [];
  #index = 0;
  #shownIndex = null;
  #clock = 0; // seconds into the video
  #clockReadAt = 0;
  #isFetching = false;

  constructor(picture) {
    super();
    this.#picture = picture;
    byId("play").addEventListener("click", () => this.toggle());
    byId("frame-back").addEventListener("click", () => this.step(-1));
    byId("frame-on").addEventListener("click", () => this.step(1));
    byId("scrubber").addEventListener("input", ({ target }) => this.seek(Number(target.value)));
  }

  get seconds() {
    return this.#times[this.#index];
  }

  get length() {
    return this.#times.at(-1);
  }

  /** Go on at the same time in another count. With no `query`, show nothing. */
  load(query, { times = [0], busy = [] } = {}) {
    const seconds = query?.id === this.#query?.id ? this.seconds : 0;
    [this.#query, this.#times, this.#busy, this.#shownIndex] = [query, times, busy, null];
    byId("scrubber").max = this.length;
    this.seek(seconds);
  }

  seek(seconds) {
    this.#pauseAt(this.#indexAt(seconds));
  }

  step(frames) {
    this.#pauseAt(clamp(this.#index + frames, 0, this.#times.length - 1));
  }

  toggle() {
    if (this.isPlaying) this.step(0);
    else this.play();
  }

  play() {
    if (this.#index === this.#times.length - 1) this.#index = 0;
    [this.isPlaying, this.#clock, this.#clockReadAt] = [true, this.seconds, performance.now()];
    this.#changed();
  }

  changeSpeed(steps) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + steps, 0, speed.length - 1);
  }

  #pauseAt(index) {
    [this.isPlaying, this.#index] = [false, index];
    this.#changed();
  }

  /** Of the last frame that is not later. */
  #indexAt(seconds) {
    let [low, high] = [0, this.#times.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.#times[middle] <= seconds + 1e-6) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  #advance() {
    const now = performance.now();
    let to = this.#clock + (Math.min(now - this.#clockReadAt, LONGEST_STEP_MS) / 1000) * Number(byId("speed").value);
    if (byId("skip").checked) to = Math.max(to, this.#busy.find(([, end]) => end >= to)?.[0] ?? this.length);
    const pause = this.pauseBetween(this.#clock, to);
    [this.#clock, this.#clockReadAt] = [to, now];
    if (pause !== undefined || to >= this.length) return this.seek(pause ?? to);
    const index = this.#indexAt(to);
    if (index === this.#index) return;
    this.#index = index;
    this.#changed();
  }

  #changed() {
    byId("play").setAttribute("aria-label", this.isPlaying ? "Pause" : "Play");
    byId("play").dataset.playing = this.isPlaying;
    byId("scrubber").value = this.seconds;
    this.dispatchEvent(new Event("change"));
    if (!this.#isFetching) this.#fetchPictures();
  }

  /** One at a time, and always the one that is wanted now. */
  async #fetchPictures() {
    this.#isFetching = true;
    try {
      while (this.#query && (this.isPlaying || this.#index !== this.#shownIndex)) {
        await visible();
        if (this.isPlaying) this.#advance();
        if (this.#index === this.#shownIndex) await sleep(IDLE_MS);
        else if (this.#query) await this.#fetchPicture(this.#query, this.#index);
      }
    } catch (error) {
      toast(explain(error), { problem: true });
      this.step(0);
    } finally {
      this.#isFetching = false;
    }
  }

  async #fetchPicture(query, index) {
    const asked = { ...query, index, width: this.#picture.pixels };
    const shown = await viewIn(await request("audit/picture", asked, "GET", undefined, PICTURE_TIMEOUT_MS));
    if (query !== this.#query) return;
    this.#shownIndex = index;
    this.#picture.show(shown);
    show(byId("video-time"), videoTime(shown.view.seconds));
  }
}
