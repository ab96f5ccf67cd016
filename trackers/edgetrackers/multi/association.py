"""Which detection is which track: the four similarities of Chau, Bremond, Thonnat and Corvee (2011)."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Flags, Floats, Integers
from edgetrackers.filters import kalman
from edgetrackers.kernel import brief, inner
from edgetrackers.multi.appearance import colour_similarity
from edgetrackers.multi.assignment import assign
from edgetrackers.multi.table import TRUST_WHOLE_SECONDS, X, Y, box_of, row_box, shared_area

STRONG_SCORE = 0.5  # A weaker box may continue a track that was just seen, but starts none (Zhang and others, 2022).
WEAK_WAITING_SECONDS = 0.5
# The furthest that a match may lie from the forecast: this share of the box, plus so many of the forecast's deviations.
GATE_WIDTHS, GATE_HEIGHTS, GATE_DOUBTS = 0.6, 0.3, 1.5
# The paper weighs the four alike. Distance says most, and the shape of a walker least.
DISTANCE_WEIGHT, AREA_WEIGHT, SHAPE_WEIGHT, COLOUR_WEIGHT = 2.0, 1.5, 0.5, 2.0
LEAST_SIMILARITY = 0.5
# Of two tracks that fit alike, the one with the sharper forecast is the likelier.
VAGUENESS = 0.1
CONFIRMED_BONUS = 0.1
# As a last resort, a blob may lie half within the forecast; or be half its area and within the paper's D_max.
NESTED_SHARE = 0.5
LEAP_DIAGONALS, LEAP_AREA_SHARE = 0.5, 0.5


@brief
def associate(
    tracks: Array, boxes: Floats, scores: Floats, owners: Integers, histograms: Floats, whole: Flags
) -> Integers:
    """Each track's detection, or -1. `histograms` is empty where there is no picture."""
    gains = np.empty((len(tracks), len(boxes)))
    centres = np.empty((2, len(boxes)))
    for column in range(len(boxes)):
        centres[0, column] = boxes[column, 0] + boxes[column, 2] / 2
        centres[1, column] = boxes[column, 1] + boxes[column, 3] / 2
    for row in range(len(tracks)):
        track = tracks[row]
        box, id_ = box_of(track), track["id"]
        x, y = box[0] + box[2] / 2, box[1] + box[3] / 2
        gate_x = GATE_WIDTHS * box[2] + GATE_DOUBTS * kalman.doubt(track["motion"][X])
        gate_y = GATE_HEIGHTS * box[3] + GATE_DOUBTS * kalman.doubt(track["motion"][Y])
        for column in range(len(boxes)):
            gains[row, column] = 1 - ((centres[0, column] - x) / gate_x) ** 2 - ((centres[1, column] - y) / gate_y) ** 2
        for column in range(len(boxes)):
            if owners[column] == id_:
                gains[row, column] = 2.0
            elif gains[row, column] > 0:
                colour = -1.0
                if len(histograms) and track["has_look"]:
                    colour = colour_similarity(track["histogram"], histograms[column])
                nearness = 1 - math.sqrt(1 - gains[row, column])  # equation 2
                gain = similarity(box, row_box(boxes, column), nearness, colour) - LEAST_SIMILARITY
                if gain > 0:
                    gain *= (box[2] * box[3] * GATE_WIDTHS * GATE_HEIGHTS / (gate_x * gate_y)) ** VAGUENESS
                    gain += CONFIRMED_BONUS * track["confirmed"]
                if scores[column] < STRONG_SCORE:
                    gain *= 0.2 * (track["waiting"] < WEAK_WAITING_SECONDS and track["confirmed"])
                gains[row, column] = gain * (owners[column] == 0)
        if track["waiting"] == 0 and track["since_whole"] > TRUST_WHOLE_SECONDS:
            for column in range(len(boxes)):
                if (
                    gains[row, column] <= 0
                    and owners[column] == 0
                    and not whole[column]
                    and scores[column] >= STRONG_SCORE
                ):
                    gains[row, column] = _last_resort(box, row_box(boxes, column)) * (1 + track["confirmed"])
    return assign(gains)


@inner
def _last_resort(box: Box, blob: Box) -> float:
    """A small gain, for a blob that changed too fast to be similar: it is coming into the picture, or has leapt."""
    share = min(box[2] * box[3], blob[2] * blob[3]) / max(box[2] * box[3], blob[2] * blob[3])
    nested = shared_area(box, blob) > NESTED_SHARE * min(box[2] * box[3], blob[2] * blob[3]) and share > 0.1
    across, down = box[0] - blob[0] + (box[2] - blob[2]) / 2, box[1] - blob[1] + (box[3] - blob[3]) / 2
    leapt = share > LEAP_AREA_SHARE and across**2 + down**2 < LEAP_DIAGONALS**2 * (box[2] ** 2 + box[3] ** 2)
    return 0.05 * share if nested else 0.02 * share * leapt


@inner
def similarity(a: Box, b: Box, nearness: float, colour: float) -> float:
    """Equations 3, 4 and 7. A `colour` below 0 is unknown."""
    area, shape = a[2] * a[3] / (b[2] * b[3]), a[2] * b[3] / (a[3] * b[2])
    total = DISTANCE_WEIGHT * nearness + AREA_WEIGHT * min(area, 1 / area) + SHAPE_WEIGHT * min(shape, 1 / shape)
    colour_weight = COLOUR_WEIGHT * (colour >= 0)
    return (total + colour_weight * colour) / (DISTANCE_WEIGHT + AREA_WEIGHT + SHAPE_WEIGHT + colour_weight)
