"""Audits: what recording costs, how well the review is guided, and how far a what-if can be trusted.

python -m benchmarks.audit [cost] [guidance] [carrying] [proposals] [review]
"""

import json
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from datetime import UTC
from itertools import chain, cycle, islice
from pathlib import Path
from unittest.mock import patch

import av
import numpy as np

from benchmarks.setup import DATA, print_table
from benchmarks.true_crossings import true_crossings
from edgetrack.audit.audit import Audit
from edgetrack.audit.folder import About, AuditFolder
from edgetrack.audit.motion import uncounted_motion
from edgetrack.audit.recorder import Recorder
from edgetrack.audit.recount import count_again
from edgetrack.audit.review import Add, Judge
from edgetrack.audit.scoring import TOLERANCE_SECONDS, Score, TrueCrossing, match, score
from edgetrack.audit.truth_file import read_truth
from edgetrack.capture.packets import PacketKeeper
from edgetrack.config.audit import AuditConfig
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.config.root import Config
from tests.agent.daemon.rig import Process, running
from tests.agent.web.browser import open_browser
from tests.brokers import Broker, wait_until
from tests.rtsp import RtspCamera

FIELD = DATA / "field" / "counting"
RECORDED_SECONDS = 10
VERDICT_SECONDS = 1.5  # that the reviewer takes at each pause
WALKED_FRAMES, EMPTY_FRAMES = slice(50, 640), slice(640, 700)  # of door-fella
STREAMS = {
    "A quiet door, 240x240, H.264": ("door-fella", "h264"),
    "A crowded door, 352x288, H.264 with B-frames": ("door-metro-a", "h264"),
    "A road, 1056x720, H.264 with B-frames": ("road-511", "h264"),
    "An empty track, 960x1088, HEVC": ("night-ir-track", "h265"),
    "The crowded door, as if it had no packets": ("door-metro-a", "h264"),
}
LABELLED_BOXES = [DATA / "counting" / name for name in ("pets09", "tud-stadtmitte", "kitti17")] + [FIELD / "mot16-09"]


def lines_of(clip):
    lines = json.loads((clip / "scene.json").read_text())["lines"]
    return {name: LineConfig(points=tuple(zip(flat[::2], flat[1::2], strict=True))) for name, flat in lines.items()}


def timed(spent, owner, name):
    method = getattr(owner, name)

    def wrapper(*arguments):
        began = time.thread_time()
        try:
            return method(*arguments)
        finally:
            spent.append(time.thread_time() - began)

    return patch.object(owner, name, wrapper)


def cost():
    """The CPU time of all that exists for the audit, over that of the rest of the daemon, in the same seconds."""
    rows = []
    for title, (name, codec) in STREAMS.items():
        spent = []
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for part in (Recorder, "_run"), (Recorder, "observe"), (PacketKeeper, "note"), (PacketKeeper, "take"):
                stack.enter_context(timed(spent, *part))
            if "no packets" in title:
                stack.enter_context(patch("edgetrack.capture.packets._CODECS", ()))
            source = stack.enter_context(RtspCamera(FIELD / name / "video.mp4", codec=codec)).url
            cameras, broker = {"main": CameraConfig(source=source, lines=lines_of(FIELD / name))}, Broker(folder)
            config = Config(
                state_dir=str(folder), mqtt=stack.enter_context(broker).config, audit=AuditConfig(), cameras=cameras
            )
            daemon = stack.enter_context(running(config))
            wait_until(lambda: daemon.workers["main"].frames > 25)  # noqa: B023
            daemon.record_audit("main", RECORDED_SECONDS / 60)
            (recorder,) = daemon.audits._recorders.values()
            while not recorder.seconds:
                time.sleep(0.2)
            before, cpu = daemon.health().cameras["main"], time.process_time()
            spent.clear()
            recorder.join(None)
            after, cpu = daemon.health().cameras["main"], time.process_time() - cpu
            assert recorder.about.ending is None
            megabytes = daemon.audits.summaries()[0].megabytes * 60 / RECORDED_SECONDS
        rest = cpu - sum(spent)
        figures = f"{1e3 * rest / (after.frames - before.frames):.2f}", f"{100 * sum(spent) / rest:.1f}"
        rows.append((title, *figures, after.dropped - before.dropped, f"{megabytes:.1f}"))
    print_table(("Stream", "The camera's CPU, ms a frame", "Recording adds, %", "Frames dropped", "MB a minute"), rows)


def counted(path, clip, lines):
    """An audit of the clip's own video, with one count more."""
    folder, about = AuditFolder(path), About(node=None, camera=clip.name, began=0, keep_hours=1, wanted_seconds=0)
    if not path.exists():
        folder.create(about)
        folder.video.symlink_to((clip / "video.mp4").resolve())
    count_again(folder, CameraConfig(source="video.mp4", lines=lines), lambda seconds: None)
    audit = Audit(folder, about, UTC)
    audit.refresh()
    return closing(audit)


def guidance():
    sums = {}
    for clip in sorted(FIELD.iterdir()):
        with tempfile.TemporaryDirectory() as scratch, counted(Path(scratch) / "audit", clip, lines_of(clip)) as audit:
            tally = guidance_of(audit, read_truth(str(clip / "crossings.csv"), lines_of(clip)))
        for kind in json.loads((clip / "scene.json").read_text())["kind"], "all":
            sums[kind] = sums.get(kind, Counter()) + tally
    rows = []
    for kind, n in sorted(sums.items(), key=lambda item: item[0] == "all"):
        crossings = f"{n['skipped']} of {n['true']}", f"{n['marked']} of {n['missed']}"
        rows.append(
            (kind, f"{100 * (1 - n['busy'] / n['seconds']):.0f}", *crossings, f"{60 * n['stray'] / n['seconds']:.1f}")
        )
    header = "Time skipped, %", "Crossings in skipped time", "Missed crossings with a stop", "Other stops a minute"
    print_table(("Clips", *header), rows)


def guidance_of(audit, truth):
    count, busy = audit.count("first"), audit.busy_spans("first")
    found, stops = set(match(truth, count.crossings, count.fps).values()), uncounted_motion(count)
    tally, useful = Counter(seconds=count.seconds, busy=sum(end - start for start, end in busy)), set()
    for place, true in enumerate(truth):
        first, last = count.seconds_of(true.frame), count.seconds_of(true.until)
        is_shown = any(start <= last and first <= end for start, end in busy)
        tally.update(true=true.required, skipped=true.required and not is_shown)
        if place not in found:
            own = {stop for stop in stops if stop[1:] == (true.line, true.direction)}
            near = {stop for stop in own if first - TOLERANCE_SECONDS <= stop.seconds <= last + TOLERANCE_SECONDS}
            tally.update(missed=true.required, marked=true.required and bool(near))
            useful |= near
    return tally + Counter(stray=len(stops) - len(useful))


def truth_from_boxes(clip, count):
    boxes, truth = np.loadtxt(clip / "gt.txt", delimiter=",")[:, :7], []
    for name, line in count.lines.items():
        rows = true_crossings(boxes, name, (np.array(line.points) * count.size).ravel())
        truth += [
            TrueCrossing(name, row["frame"], row["frame"], row["direction"], row["required"] == "1") for row in rows
        ]
    return truth


def score_of(truth, count, lines):
    return Score.total(score(truth, count.crossings, match(truth, count.crossings, count.fps), lines).values())


def review_by(truth, audit):
    """As a reviewer who makes no mistake."""
    count = audit.count("first")
    matched = match(truth, count.crossings, count.fps)
    verdicts = {place: "right" if truth[true].required else "unsure" for place, true in matched.items()}
    changes = [Judge(place, verdicts.get(place, "false")) for place in range(len(count.crossings))]
    missed = [true for place, true in enumerate(truth) if place not in matched.values()]
    changes += [Add(true.line, true.direction, count.seconds_of(true.frame), true.required) for true in missed]
    for change in changes:
        audit.change_review(change, count.revision)


def carrying():
    """A review carried to moved lines, beside the truth there, which follows from labelled boxes."""
    rows = []
    for shift in 0.05, 0.1:
        scores = []
        for clip in LABELLED_BOXES:
            lines = {f"x{step}": LineConfig(points=((step / 10, 0.0), (step / 10, 1.0))) for step in range(2, 8)}
            with tempfile.TemporaryDirectory() as scratch:
                with counted(Path(scratch) / "audit", clip, lines) as audit:
                    review_by(truth_from_boxes(clip, audit.count("first")), audit)
                moved = {name: shifted(line, shift) for name, line in lines.items()}
                with counted(Path(scratch) / "audit", clip, moved) as audit:
                    trial = audit.count("trial")
                    scores.append((score_of(truth_from_boxes(clip, trial), trial, moved), audit.result("trial").total))
        rows.append((shift, *(f"{Score.total(column).f1:.2f}" for column in zip(*scores, strict=True))))
    print_table(("Moved by", "F1 by the labels", "F1 by the carried review"), rows)


def shifted(line, shift):
    """Up or down; or sideways, if the line is upright."""
    points = np.array(line.points, float)
    axis = int(np.argmin(np.ptp(points, axis=0)))
    points[:, axis] = np.clip(points[:, axis] + shift, 0.02, 0.98)
    return LineConfig(points=tuple(map(tuple, points.round(3).tolist())))


def proposals():
    """Each door is reviewed at its labelled line. That is then put in worse places, from which a place is proposed."""
    scores = {shift: [] for shift in (0.0, -0.35, -0.25, 0.25, 0.35)}
    for clip in sorted(FIELD.glob("door-*")):
        (line,) = lines_of(clip).values()
        truth = read_truth(str(clip / "crossings.csv"), lines_of(clip))
        starts = {str(shift): shifted(line, shift) for shift in scores}
        with tempfile.TemporaryDirectory() as scratch:
            with counted(Path(scratch) / "audit", clip, dict.fromkeys(starts, line)) as audit:
                review_by([true._replace(line=name) for name in starts for true in truth], audit)
            with counted(Path(scratch) / "audit", clip, starts) as audit:
                before, places = (
                    audit.result("trial").scores,
                    {name: audit.proposal("trial", name).points for name in starts},
                )
            proposed = {name: LineConfig(points=places[name] or starts[name].points) for name in starts}
            with counted(Path(scratch) / "audit", clip, proposed) as audit:
                after = audit.result("trial").scores
        for shift, listed in scores.items():
            listed += [(before[str(shift), way], after[str(shift), way]) for way in ("in", "out")]
    rows = [
        (shift, *(f"{Score.total(each).f1:.2f}" for each in zip(*listed, strict=True)))
        for shift, listed in scores.items()
    ]
    print_table(("Put off its place by", "F1 there", "F1 at the proposed place"), rows)


def quiet_door(path):
    """Ten minutes of a real door: its five crossings four times over, and between them its empty frames to and fro."""
    with av.open(str(FIELD / "door-fella" / "video.mp4")) as container:
        frames = [frame.to_ndarray() for frame in container.decode(video=0)]
    empty = frames[EMPTY_FRAMES] + frames[EMPTY_FRAMES][::-1]
    quarter = list(islice(chain(frames[WALKED_FRAMES], cycle(empty)), 150 * 25))
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 25, {"preset": "ultrafast", "g": "50"})
        stream.width = stream.height = frames[0].shape[1]
        for planes in 4 * quarter:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode(None))
    return path


def review():
    """In Chromium, with the page as it comes. The reviewer presses Play, and then one key at each pause."""
    with tempfile.TemporaryDirectory() as scratch, open_browser() as browser:
        video, pauses = quiet_door(Path(scratch) / "door.mp4"), 0
        with Process(Path(scratch), "audit", video, "--line=gate=0,0.5,1,0.5", "--state", scratch) as process:
            browser.screen(1280, 800)
            browser.driver.get(process.wait_for(lambda: re.search(r"http://\S+", process.output))[0])
            browser.wait_for("#audit-summary", "to judge")
            began = time.monotonic()
            browser.press(" ")
            while not browser.texts("#video-time")[0].startswith("9:59.9"):
                time.sleep(0.1)
                if "?" in (question := browser.texts("#question")[0]):
                    time.sleep(VERDICT_SECONDS)
                    browser.press("y" if "Is it right" in question else "x")
                    pauses += 1
            seconds = time.monotonic() - began
            assert browser.find("#get-report").is_enabled()
            row = browser.texts("#score-total td")[0], pauses, f"{seconds:.0f}"
    print_table(("Crossings in ten minutes", "Pauses", "Seconds to review"), [row])


PARTS = {"cost": cost, "guidance": guidance, "carrying": carrying, "proposals": proposals, "review": review}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
