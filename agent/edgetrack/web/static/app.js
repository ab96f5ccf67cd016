// Ties the page together: which camera or audit is shown, what is asked of the daemon, and saving.

import { Refusal, call, explain, request, setToken, sleep, viewIn, visible } from "./api.js";
import { AuditView } from "./audit.js";
import { AuditList } from "./audit_list.js";
import { Counts } from "./counts.js";
import { byId, confirmed, show, toast } from "./dom.js";
import { Drawing } from "./drawing.js";
import { Editor } from "./editor.js";
import { inside } from "./geometry.js";
import { ShapeList } from "./list.js";
import { Picture } from "./picture.js";
import { connectHints } from "./settings.js";
import { showCameras, showEvents, showHealth, showNoConnection, showOverall } from "./status.js";

const POLL_MS = 1000;
const PATHS_POLL_MS = 4000;

const drawing = new Drawing();
const editor = new Editor(drawing, follow);
const list = new ShapeList(drawing, resetTotals);
const counts = new Counts();
const picture = new Picture(byId("picture"));
const audit = new AuditView(drawing, picture, showCounts);
const audits = new AuditList((id) => drawing.mayDiscard() && openAudit(id));

let camera = null;
let viewedAt = -Infinity;
let pathsAskedAt = -Infinity;
let saving = false;
let turn = 0; // rises when answers on their way go stale: at a change of camera, and around a save

/** Empty the stage for a camera, or for the audit with that id. */
function turnTo(name, auditId = null) {
  camera = name;
  turn++;
  viewedAt = pathsAskedAt = -Infinity;
  document.body.dataset.mode = auditId ? "audit" : "live";
  history.replaceState(null, "", `#${new URLSearchParams({ camera, ...(auditId && { audit: auditId }) })}`);
  audit.close();
  editor.choose("select");
  drawing.load({ revision: null, shapes: [] });
  list.judge();
  picture.show(null);
  picture.showPaths([]);
}

function chooseCamera(name) {
  if (name === camera || !drawing.mayDiscard()) return;
  turnTo(name);
  refresh();
}

async function openAudit(id) {
  turnTo(camera ?? "", id);
  scrollTo(0, 0);
  await audit.open(id).catch(leaveAudit);
}

/** With an `error`, the audit could not be shown. With no camera to go back to, the page keeps trying. */
async function leaveAudit(error = null) {
  if (error) toast(explain(error), { problem: true });
  if (document.body.dataset.cameras === "none") return;
  turnTo(camera);
  await refresh();
}

/** The lines and settings of the what-if become an edit of the live camera, which is saved like any other. */
async function useOnCamera() {
  const [name, tried] = [audit.camera, drawing.toJSON()];
  camera = name;
  await leaveAudit();
  if (camera !== name || drawing.revision === null) return toast("That camera is not running.", { problem: true });
  drawing.adopt(tried);
  toast(drawing.dirty ? "Check the lines on the live picture, and save." : "The camera has these settings already.");
}

async function refresh() {
  try {
    const status = await call("status");
    byId("login").hidden = true;
    document.querySelector("main").hidden = false;
    if (status.only_audit) {
      document.body.dataset.cameras = "none";
      showOverall("good", "Connected");
      return await (audit.id ? audit.refresh() : openAudit(status.only_audit));
    }
    const names = status.cameras.map(({ name }) => name);
    if (!names.includes(camera) && !audit.id && names.length) {
      const asked = new URLSearchParams(location.hash.slice(1));
      turnTo(names.includes(asked.get("camera")) ? asked.get("camera") : names[0]);
      if (asked.has("audit")) await openAudit(asked.get("audit"));
    }
    showCameras(status, camera, chooseCamera);
    showHealth(status, camera);
    if (audit.id) return await audit.refresh().catch(leaveAudit);
    list.judge(status.cameras.find(({ name }) => name === camera)?.lines);
    if (names.length) await refreshCamera(status);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) return askForToken();
    showNoConnection(explain(error));
  }
}

async function refreshCamera(status) {
  const asked = turn;
  audits.refresh(camera);
  const [running, recent] = await Promise.all([call("drawing", { camera }), call("activity", { camera })]);
  if (asked !== turn) return;
  const editing = saving || drawing.dirty || editor.busy;
  if (drawing.revision === null || (!editing && running.revision !== drawing.revision)) drawing.load(running);
  // Counts come with each picture, so that the two agree. A camera that is down still has its totals.
  if (performance.now() - viewedAt > 2 * POLL_MS) showCounts(recent);
  showEvents(recent.events);
  counts.refresh(status, camera, recent.totals);
  byId("reset-all").hidden = Object.keys(recent.totals).length === 0;
  if (performance.now() - pathsAskedAt > PATHS_POLL_MS) await refreshPaths();
}

async function refreshPaths() {
  const [asked, isOn] = [turn, () => byId("paths").checked];
  pathsAskedAt = performance.now();
  const paths = !isOn() ? [] : audit.id ? audit.paths : await call("paths", { camera });
  if (asked === turn) picture.showPaths(isOn() ? paths : []);
  return paths;
}

async function switchPaths() {
  const paths = await refreshPaths().catch(() => []);
  if (byId("paths").checked && !paths.length) toast("There is no path yet. Each is drawn once its track has ended.");
}

function showCounts({ totals, occupancy = {} }) {
  const now = { totals: new Map(Object.entries(totals)), occupancy: new Map(Object.entries(occupancy)) };
  editor.overlay.count(now);
  list.count(now);
}

/** Ask for a picture only when the last one is on the screen, so that a slow link gets fewer and never older ones. */
async function watch() {
  for (let after = 0; ; ) {
    await visible();
    const asked = turn;
    try {
      if (camera === null || audit.id || editor.aiming || !byId("login").hidden) {
        await sleep(100);
        continue;
      }
      const query = { camera, after, width: picture.pixels, motion: Number(byId("motion").checked) };
      const response = await request("view", query);
      if (response.status === 204) continue;
      const { view, image, motion } = await viewIn(response);
      if (asked !== turn || editor.aiming) continue;
      after = view.frame;
      picture.show({ view, image, motion });
      viewedAt = performance.now();
      showCounts(view);
      byId("no-motion").hidden = !query.motion || Boolean(motion);
      byId("unfollow").hidden = !view.tracks.some((track) => track.followed);
    } catch {
      await sleep(POLL_MS); // `refresh` meets the same fault, and reports it
    }
  }
}

async function follow(box) {
  // The target has moved on while the picture stood still. If it has a track, the daemon knows where to.
  const track = box && picture.trackAt(box);
  if (box && !box[2] && !track) return toast("No track is there. Drag a box round the target instead.");
  try {
    if (box) toast("Getting the tracker ready."); // The first time, it is compiled.
    await call("follow", { camera }, "PUT", track ? { box: inside(track.box), track: track.id } : { box });
    toast(box ? "Following that target." : "No longer following.");
  } catch (error) {
    toast(explain(error), { problem: true });
  }
}

/** Of one line, or with null of all. */
async function resetTotals(line) {
  const [name, whose] = [camera, line === null ? "every line of this camera" : line];
  const text = "They go back to 0, here and for every subscriber. The history keeps its counts. This cannot be undone.";
  if (!(await confirmed(`Reset the totals of ${whose}?`, text, "Reset"))) return;
  try {
    showCounts({ totals: await call("reset", { camera: name }, "POST", { line }) });
    toast("The totals are 0.");
  } catch (error) {
    toast(explain(error), { problem: true });
  }
}

/** Run a request that changes the drawing, with the page held still so that no edit is made and then lost. */
async function changing(action) {
  saving = byId("save").disabled = document.querySelector("main").inert = true;
  try {
    await action();
  } catch (error) {
    if (error.status === 409) notify("Changed in the meantime", error.message, error.reply.toml, true);
    else toast(explain(error), { problem: true });
  } finally {
    turn++;
    saving = byId("save").disabled = document.querySelector("main").inert = false;
  }
}

async function save() {
  if (saving || !drawing.dirty) return;
  if (audit.id) return audit.countAgain().catch((error) => toast(explain(error), { problem: true }));
  await changing(async () => {
    const reply = await call("drawing", { camera }, "PUT", drawing);
    drawing.load(reply.drawing);
    if (reply.written) toast(reply.message);
    else notify("In use now, but not saved", reply.message, reply.toml, false);
  });
}

async function reload() {
  byId("notice").close();
  await changing(async () => {
    const kept = drawing.rebase(await call("reload", { camera }, "POST", {}));
    toast(kept ? "No shape had changed, so your edits are kept. Save again." : "Loaded the changed shapes.");
  });
}

function notify(title, text, toml, conflict) {
  show(byId("notice-title"), title);
  show(byId("notice-text"), text);
  show(byId("copy"), "Copy");
  byId("toml").value = toml;
  byId("reload").hidden = !conflict;
  byId("notice").showModal();
}

async function copy() {
  byId("toml").select();
  // Browsers offer the clipboard only to HTTPS and loopback, and an installer is often on neither.
  const copied = await navigator.clipboard?.writeText(byId("toml").value).then(() => true, () => false);
  if (copied || document.execCommand("copy")) show(byId("copy"), "Copied");
}

function askForToken() {
  showOverall("warn", "Signed out");
  document.querySelector("main").hidden = true;
  if (!byId("login").hidden) return;
  byId("login").hidden = false;
  byId("token").focus();
}

async function signIn(event) {
  event.preventDefault();
  setToken(byId("token").value.replace(/[^!-~]/g, ""));
  await refresh();
  show(byId("login-problem"), !byId("login").hidden && "That token was not accepted.");
  if (byId("login").hidden) byId("token").value = "";
}

drawing.addEventListener("change", () => {
  byId("savebar").hidden = !drawing.dirty;
  if (drawing.selected?.kind === "line") counts.choose(drawing.selected.was);
});
const actions = {
  save, reload, copy, undo: () => drawing.undo(), discard: () => drawing.discard(), unfollow: () => follow(null),
  "save-in-audit": save, "reset-all": () => resetTotals(null), paths: switchPaths,
  leave: () => drawing.mayDiscard() && leaveAudit(), "use-trial": useOnCamera,
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
byId("login").addEventListener("submit", signIn);
document.addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
});
addEventListener("beforeunload", (event) => drawing.dirty && event.preventDefault());

connectHints(drawing, editor);
watch();
for (;;) {
  await refresh();
  do await sleep(POLL_MS);
  while (!byId("login").hidden);
  await visible();
}
