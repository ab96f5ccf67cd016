// The card that records audits of the camera, and lists them.

import { call, explain } from "./api.js";
import { arrange, byId, caution, confirmed, html, icon, show, toast } from "./dom.js";
import { duration, minutesAndSeconds } from "./words.js";

export class AuditList {
  #open;
  #camera = null;
  #rows = new Map(); // by id. Rows are kept, so that no button is replaced under a finger.

  /** `open(id)` shows an audit. */
  constructor(open) {
    this.#open = open;
    byId("record").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#send("audits", { camera: this.#camera }, { minutes: Number(byId("minutes").value) });
    });
  }

  async refresh(camera) {
    this.#camera = camera;
    const failed = (error) => ({ audits: [], problem: explain(error) });
    const { allowed, audits, problem } = await call("audits").catch(failed);
    if (camera !== this.#camera) return;
    byId("audits-off").hidden = allowed !== false;
    byId("record").hidden = !allowed || audits.some((audit) => audit.is_recording && audit.camera === camera);
    show(byId("audits-problem"), problem);
    // Those of a camera that has left the configuration must stay within reach, so every camera's are listed.
    this.#rows = new Map(audits.map((audit) => [audit.id, this.#rows.get(audit.id) ?? this.#row(audit.id)]));
    for (const audit of audits) fill(this.#rows.get(audit.id), audit);
    arrange(byId("audits"), [...this.#rows.values()].map((row) => row.item));
  }

  #row(id) {
    const [words, ending] = [html("p"), html("div")];
    const stop = html("button", { class: "stop", click: () => this.#send("audit/stop", { id }) }, "Stop");
    const review = html("button", { class: "open", click: () => this.#open(id) }, "Review");
    const deleting = { class: "danger", title: "Delete", "aria-label": "Delete", click: () => this.#delete(id) };
    const remove = html("button", deleting, icon("delete"));
    return { item: html("li", {}, words, stop, review, remove, ending), words, stop, review, remove, ending };
  }

  async #delete(id) {
    if (await confirmed("Delete this audit?", "Its video and its review cannot be brought back.", "Delete")) {
      await this.#send("audit/delete", { id });
    }
  }

  async #send(path, query, body = {}) {
    await call(path, query, "POST", body).catch((error) => toast(explain(error), { problem: true }));
    await this.refresh(this.#camera);
  }
}

function fill(row, audit) {
  const { camera, seconds, is_recording: isRecording } = audit;
  const [done, wanted] = [seconds, audit.wanted_seconds].map(minutesAndSeconds);
  const kept = `${Math.ceil(audit.megabytes)} MB · deleted in ${duration(audit.seconds_left)}`;
  const title = isRecording ? `Recording ${camera}` : `${camera}, ${duration(audit.age_seconds)} ago`;
  const progress = seconds ? `${done} of ${wanted}` : "Waiting for a key frame";
  const detail = isRecording ? progress : seconds ? `${done} · ${kept}` : kept;
  show(row.words, html("b", {}, title), html("small", {}, detail));
  show(row.ending, audit.ending && caution(`It ended early: ${audit.ending}.`));
  row.item.classList.toggle("recording", isRecording);
  [row.stop.hidden, row.remove.hidden] = [!isRecording, isRecording];
  row.review.hidden = isRecording || !audit.has_video;
}
