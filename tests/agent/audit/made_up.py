"""Audits of walkers whose boxes are given, counted by the real rules."""

from datetime import UTC

import numpy as np

from edgetrack.audit.audit import Audit
from edgetrack.audit.count_log import CountLog, Header, Step
from edgetrack.audit.folder import About, AuditFolder
from edgetrack.audit.review import Judge
from edgetrack.audit.space import LimitedFile, Space
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.frame import Frame
from edgetrack.rules.rulebook import Rulebook
from edgetrackers.tracks import Tracks

FPS, SIZE = 10, (400, 400)


def across(y):
    return (0.0, y), (1.0, y)


def walker(begins, x=200, start=40, end=400, pixels_a_second=40):
    """The feet at each frame, by its number, of someone 60 pixels tall who walks down the picture, or up."""
    steps = round(abs(end - start) / pixels_a_second * FPS)
    return {round(begins * FPS) + step + 1: (x, y) for step, y in enumerate(np.linspace(start, end, steps + 1))}


def write_count(folder, name, walkers, lines, seconds=60, is_live=True, **settings):
    config = CameraConfig(
        source="video.mp4", lines={key: LineConfig(points=each) for key, each in lines.items()}, **settings
    )
    rules, file = Rulebook(config, {}), LimitedFile(folder.count(name), Space(folder.path))
    frames = [Frame(number + 1, number / FPS, 0.0, SIZE) for number in range(seconds * FPS)]
    log = CountLog(file, Header(config, SIZE, is_live, None if is_live else FPS), frames[0], 0.0)
    for frame in frames:
        feet = {track: each[frame.number] for track, each in enumerate(walkers, 1) if frame.number in each}
        boxes = np.array([(x - 12, y - 60, 24, 60) for x, y in feet.values()], float).reshape(-1, 4)
        sure = np.ones(len(feet), bool)
        tracks = Tracks(np.array(list(feet), np.int64), boxes, sure.astype(float), sure, ~sure)
        log.add(Step(frame, tracks, None, rules.observe(tracks, frame)))
    log.add_events(rules.finish(), len(frames))
    file.store()


def audit_of(path, walkers, lines, **settings):
    folder, about = AuditFolder(path), About(node="gate", camera="door", began=0, keep_hours=1, wanted_seconds=60)
    folder.create(about)
    write_count(folder, "first", walkers, lines, **settings)
    return Audit(folder, about, UTC)


def change(audit, *changes):
    for each in changes:
        audit.change_review(each, audit.count("first").revision)


def confirm_all(audit):
    change(audit, *(Judge(place, "right") for place in range(len(audit.count("first").crossings))))
