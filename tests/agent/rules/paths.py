"""Scripted tracks, played to a rule. A script has a dict for each frame: the feet of each track, in fractions."""

import numpy as np

from edgetrack.frame import Frame
from edgetrackers.tracks import Tracks

FPS = 10
HEIGHT = 0.2  # of the frame, so the dead band is 0.02 of it
EPOCH = 1000.0


def down(*ys, x=0.5, track=1):
    """One track at these heights in the picture; None is a frame without it."""
    return [{} if y is None else {track: (x, y)} for y in ys]


def along(*points, track=1):
    return [{track: point} for point in points]


def at_once(*scripts):
    return [{track: feet for frame in frames for track, feet in frame.items()} for frames in zip(*scripts, strict=True)]


def play(rule, script, confirmed_from=1, hidden=(), size=lambda number: (1000, 1000), finish=True, right=None, **known):
    """The rule's events. `known` gives labels or places, as functions of the frame's number."""
    events = []
    for number, feet in enumerate(script, 1):
        frame = Frame(number, (number - 1) / FPS, EPOCH + (number - 1) / FPS, size(number), right=right)
        boxes = np.array([(x - 0.04, y - HEIGHT, 0.08, HEIGHT) for x, y in feet.values()]).reshape(-1, 4)
        tracks = Tracks(
            np.array(list(feet), int),
            boxes * (frame.size * 2),
            np.ones(len(feet)),
            np.full(len(feet), number >= confirmed_from),
            np.full(len(feet), number in hidden),
            **{name: value(number) for name, value in known.items()},
        )
        events += rule.observe(tracks, frame)
    return events + rule.finish() if finish else events
