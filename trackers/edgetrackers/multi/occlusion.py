"""Moves each track by its texture while that is in view, and by a forecast while it is hidden (Parrilla et al. 2011).

A fuzzy controller tells which, from how the measured velocity departs from the one that an RLS filter expected.
"""

import math

import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.texture import LEAST_MATCH, find_texture
from edgetrackers.filters import fuzzy, kalman, rls
from edgetrackers.filters.kalman import RATE, VALUE
from edgetrackers.kernel import brief, inner, kernel
from edgetrackers.multi.table import COVERED_SHARE, X, Y, box_of, size_of, within

MIDDLE_SHARE = 0.8  # The rim of a box is mostly background.
# The search reaches this share of the box, plus so many of the forecast's deviations.
REACH_SIZES, REACH_DOUBTS = 0.15, 2.0
PLAIN_MATCH = 0.5  # With this one a detected object is in plain view, however it moved.
JITTER_SIZES = 0.04  # of a match
# A match measures the velocity to within this share of the box at each look, and has this much say in the place.
MATCH_NOISE, PULL_SHARE = 0.03, 0.65
UNDETECTED_NOISES = 3.0


@kernel
def match_textures(tracks: Array, before: Image, now: Image, cell: float) -> Floats:
    """For each track: how far its texture lies from its forecast, across and down in pixels; and the match."""
    matches, frame = np.zeros((len(tracks), 3)), (0.0, 0.0, cell * now.shape[1], cell * now.shape[0])
    for index in range(len(tracks)):
        track = tracks[index]
        last, motion = track["last"], track["motion"]
        x, y, width, height = within((last[0], last[1], last[2], last[3]), frame)
        rim = (1 - MIDDLE_SHARE) / 2
        middle = (
            (x + rim * width) / cell,
            (y + rim * height) / cell,
            MIDDLE_SHARE * width / cell,
            MIDDLE_SHARE * height / cell,
        )
        move = (motion[X, VALUE] - last[0] - last[2] / 2) / cell, (motion[Y, VALUE] - last[1] - last[3] / 2) / cell
        doubt = max(kalman.doubt(motion[X]), kalman.doubt(motion[Y]))
        reach = (REACH_SIZES * math.sqrt(width * height) + REACH_DOUBTS * doubt) / cell
        across, down, matches[index, 2] = find_texture(before, now, middle, move, reach)
        matches[index, 0], matches[index, 1] = across * cell, down * cell
    return matches


@brief
def steer(tracks: Array, matches: Floats, elapsed: float) -> None:
    """Correct the forecasts with the matches of `match_textures`. Velocities are in the track's own sizes a second."""
    expected, measured, filtered = np.empty(2), np.empty(2), np.empty(2)
    for index in range(len(tracks)):
        track = tracks[index]
        motion, last, predictor, size = track["motion"], track["last"], track["predictor"], size_of(box_of(track))
        ready = predictor[rls.TOTALS, rls.SAMPLES] >= rls.WARM_UP_SAMPLES
        rls.forecast(predictor, expected)
        for axis in range(2):
            step = motion[axis, VALUE] + matches[index, axis] - last[axis] - last[axis + 2] / 2
            measured[axis] = step / elapsed / size
            if not ready:
                expected[axis] = motion[axis, RATE] / size
        in_view = _is_in_view(track, matches[index, 2], measured, expected, ready, elapsed)
        if in_view:
            track["unseen"] = -elapsed  # `lifecycle.advance` adds it again.
        # What slides behind something seems to slow down, so an undetected track keeps more to its speed.
        noise = MATCH_NOISE * (UNDETECTED_NOISES if track["waiting"] > 0 else 1.0)
        for axis in range(2):
            if in_view:
                track["travel"][axis] += measured[axis] * size * elapsed
                place = motion[axis, VALUE] + PULL_SHARE * matches[index, axis]
                kalman.correct_rate(motion[axis], measured[axis] * size, noise * size / elapsed)
                motion[axis, VALUE] = place
            elif track["waiting"] > 0:
                motion[axis, VALUE] += (expected[axis] * size - motion[axis, RATE]) * elapsed
                motion[axis, RATE] = expected[axis] * size
            filtered[axis] = motion[axis, RATE] / size
            track["coasted"][axis] += motion[axis, RATE] * elapsed * (not in_view)
        if in_view or track["waiting"] == 0:
            rls.add(predictor, filtered, rls.FORGETTING)
        else:
            rls.skip(predictor, filtered)


@inner
def _is_in_view(track: Array, match: float, measured: Floats, expected: Floats, ready: bool, elapsed: float) -> bool:
    """Whether the texture that was matched is the track's own, and not that of whatever is in front of it."""
    error = math.hypot(measured[0] - expected[0], measured[1] - expected[1])
    plausible = fuzzy.accepts(track["gate"], error, math.hypot(expected[0], expected[1]), JITTER_SIZES / elapsed)
    behind = ready and track["waiting"] > 0 and track["cover"] > COVERED_SHARE
    # A wall matches itself plainly too, so only a track that was detected may do what the controller did not expect.
    in_view = match >= LEAST_MATCH if plausible or not ready else match >= PLAIN_MATCH and track["waiting"] == 0
    in_view &= not behind
    track["gate"][fuzzy.MEASURING] = in_view
    return in_view
