"""How tracks move: the Kalman filter's noises, in object sizes and seconds."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Integers
from edgetrackers.filters import kalman
from edgetrackers.filters.kalman import RATE, VALUE
from edgetrackers.filters.median import median
from edgetrackers.kernel import brief, inner, int64
from edgetrackers.multi.table import HEIGHT, WIDTH, X, Y, box_of, size_of

# Standard deviations. An outline is this far off at each sighting:
PLACE_NOISE, SIZE_NOISE = 0.06, 0.12
# In a second, a place and a size stray this far, and a speed changes by this much:
PLACE_WANDER, SIZE_WANDER = 0.08, 0.15
SPEED_WANDER, GROWTH_WANDER = 0.5, 0.05
FIRST_SPEED = 2.0  # a brisk walk, or a car in town
# The ground is seen at a slant, so upright things move less up and down the picture than across it.
UPRIGHT_DOWN_SHARE = 0.5
FEWEST_WITNESSES, MOST_WITNESSES = 3, 63  # tracks that measure the camera's motion
EDGE_SHARE = 0.02  # A box this near the edge of the picture is cut by it.
FIRST_CUT = 0.15  # of what shows: how much more of a new object there is taken to be
CUT_KEPT = 0.9  # of the part that is cut off, from one look to the next: nothing else holds it in check
# What is larger than this share of the picture is near, and changes its outline and its pace fast.
NEAR_SHARE = 0.15
# An agile track takes an error beyond so many deviations for a true jump, and this share of it for a change of speed.
SURPRISE_NOISES, JUMP_RATE = 2.0, 0.6
GROWTH_SECONDS = 0.5  # Unseen, a box soon stops growing or shrinking.


@inner
def begin(track: Array, box: Box) -> None:
    motion, size = track["motion"], size_of(box)
    kalman.start(motion[X], box[0] + box[2] / 2, PLACE_NOISE * size, FIRST_SPEED * size)
    kalman.start(motion[Y], box[1] + box[3] / 2, PLACE_NOISE * size, FIRST_SPEED * size * _down_share(box))
    kalman.start(motion[WIDTH], box[2], 2 * SIZE_NOISE * size, 0.2 * size)
    kalman.start(motion[HEIGHT], box[3], 2 * SIZE_NOISE * size, 0.2 * size)


@inner
def with_cut_part(box: Box, frame: Box) -> Box:
    """What is first seen at the edge of the picture goes on beyond it."""
    left, top = (
        FIRST_CUT * box[2] * (box[0] < EDGE_SHARE * frame[2]),
        FIRST_CUT * box[3] * (box[1] < EDGE_SHARE * frame[3]),
    )
    right = FIRST_CUT * box[2] * (box[0] + box[2] > (1 - EDGE_SHARE) * frame[2])
    below = FIRST_CUT * box[3] * (box[1] + box[3] > (1 - EDGE_SHARE) * frame[3])
    return box[0] - left, box[1] - top, box[2] + left + right, box[3] + top + below


@inner
def _down_share(box: Box) -> float:
    return UPRIGHT_DOWN_SHARE if box[3] > 1.5 * box[2] else 1.0


@brief
def forecast(tracks: Array, elapsed: float, shift_x: float, shift_y: float) -> None:
    """Move every track on by `elapsed` seconds, and by the shift of the whole picture."""
    for index in range(len(tracks)):
        track = tracks[index]
        motion, box = track["motion"], box_of(track)
        size = size_of(box)
        motion[X, VALUE] += shift_x
        motion[Y, VALUE] += shift_y
        kalman.predict(motion[X], elapsed, PLACE_WANDER * size, SPEED_WANDER * size)
        kalman.predict(motion[Y], elapsed, PLACE_WANDER * size, SPEED_WANDER * size * _down_share(box))
        for axis in range(WIDTH, HEIGHT + 1):
            if track["waiting"] > 0:
                motion[axis, RATE] *= math.exp(-elapsed / GROWTH_SECONDS)
            kalman.predict(motion[axis], elapsed, SIZE_WANDER * size, GROWTH_WANDER * size)


@brief
def shift_together(tracks: Array, matches: Integers, boxes: Floats) -> None:
    """Move all tracks by the median error of the fresh forecasts, which objects do not share but a camera causes."""
    errors = np.empty(MOST_WITNESSES, np.float32)
    for axis in range(2):
        count = int64(0)
        for index in range(len(tracks)):
            track, match = tracks[index], matches[index]
            if match >= 0 and track["confirmed"] and track["waiting"] == 0 and count < MOST_WITNESSES:
                errors[count] = boxes[match, axis] + boxes[match, axis + 2] / 2 - track["motion"][axis, VALUE]
                count += 1
        shift = median(errors, count) * count / (count + 1) if count >= FEWEST_WITNESSES else 0.0
        for index in range(len(tracks)):
            tracks[index]["motion"][axis, VALUE] += shift


@inner
def observe(track: Array, box: Box, vagueness: float, plain: bool, frame: Box, elapsed: float) -> None:
    """Correct the forecast with a box that is `vagueness` times as noisy as a clear sighting.

    A `plain` box is surely this object and no other, however far it lies from the forecast.
    """
    motion, forecast = track["motion"], box_of(track)
    size = size_of(forecast)
    nearness = min(max(size_of(box) / size_of(frame) / NEAR_SHARE - 1, 0.0), 1.0)
    for axis in range(2):
        start, end, margin = box[axis], box[axis] + box[axis + 2], EDGE_SHARE * frame[axis + 2]
        cut_start, cut_end = abs(start) < margin, abs(frame[axis + 2] - end) < margin
        # What the edge of the picture cuts off is still there, so a leaving object keeps its size and its speed.
        start += CUT_KEPT * min(forecast[axis] - start, 0.0) * cut_start
        end += CUT_KEPT * max(forecast[axis] + forecast[axis + 2] - end, 0.0) * cut_end
        # The forecast may be far out for what is new, is coming into the picture, or is near.
        agility = 1.0 if track["sightings"] == 1 or cut_start or cut_end else nearness * plain
        for row, measured, noise in (axis, (start + end) / 2, PLACE_NOISE), (axis + 2, end - start, SIZE_NOISE):
            error = abs(measured - motion[row, VALUE])
            jump = max(error - SURPRISE_NOISES * noise * size, 0.0) * agility
            kalman.expect_jump(motion[row], jump, JUMP_RATE * jump / max(elapsed, 0.02) * (row == axis))
            kalman.correct(motion[row], measured, vagueness * noise * size)
