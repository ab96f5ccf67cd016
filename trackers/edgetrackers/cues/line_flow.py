"""How much moving texture passes over a line, whatever the tracks say."""

import itertools
import math

import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.cues.texture import CHANGED_LEVELS, find_texture
from edgetrackers.kernel import brief, kernel

SPACING = 4.0  # cells between the probes
PATCH = 4.0  # cells
REACHES = 5.0, 12.0  # cells: the search goes further only if it must
SURE_MATCH = 0.35
LEAST_STEP = 0.3  # cells: less is noise
FURTHEST_HALVES = 1.3  # of a box, from its centre: arms and bags stick out of it


def probes_along(points: Floats) -> Floats:
    """Rows of a place, and of the inward normal times the length of line that it stands for. All in cells."""
    rows = []
    for start, end in itertools.pairwise(points):
        count = math.ceil(math.dist(start, end) / SPACING)
        normal = (start[1] - end[1]) / max(count, 1), (end[0] - start[0]) / max(count, 1)
        rows += [(*(start + (index + 0.5) / count * (end - start)), *normal) for index in range(count)]
    return np.array(rows, float).reshape(-1, 4)


@kernel
def flow_across(probes: Floats, before: Image, now: Image, mask: Image, least_mask: int) -> Floats:
    """The area that has passed each probe inwards between the two pictures, in cells. Outwards is negative."""
    flows = np.zeros(len(probes))
    for index in range(len(probes)):
        x, y, normal_x, normal_y = probes[index, 0], probes[index, 1], probes[index, 2], probes[index, 3]
        if not (1 <= x < mask.shape[1] - 1 and 1 <= y < mask.shape[0] - 1) or mask[int(y), int(x)] < least_mask:
            continue
        change = 0.0
        for row in range(int(y) - 1, int(y) + 2):
            for column in range(int(x) - 1, int(x) + 2):
                change = max(change, abs(float(now[row, column]) - float(before[row, column])))
        for reach in REACHES:
            if change < CHANGED_LEVELS:
                break
            patch = x - PATCH / 2, y - PATCH / 2, PATCH, PATCH
            across, down, match = find_texture(before, now, patch, (0.0, 0.0), reach)
            if match >= SURE_MATCH:
                flows[index] = (across * normal_x + down * normal_y) * (math.hypot(across, down) >= LEAST_STEP)
                break
    return flows


@brief
def carriers_of(
    probes: Floats,
    flows: Floats,
    cell: float,
    ids: Integers,
    boxes: Floats,
    hidden: Flags,
    old_ids: Integers,
    old_boxes: Floats,
) -> Integers:
    """For each probe, the id of the track that accounts for its flow, or 0. It must be there, and moving that way."""
    carriers, nearest = np.zeros(len(probes), np.int64), np.full(len(probes), FURTHEST_HALVES)
    for row in range(len(ids)):
        for old in range(len(old_ids)):
            if old_ids[old] != ids[row] or hidden[row]:
                continue
            x, y = boxes[row, 0] + boxes[row, 2] / 2, boxes[row, 1] + boxes[row, 3] / 2
            across, down = x - old_boxes[old, 0] - old_boxes[old, 2] / 2, y - old_boxes[old, 1] - old_boxes[old, 3] / 2
            for index in range(len(probes)):
                off_x, off_y = abs(cell * probes[index, 0] - x), abs(cell * probes[index, 1] - y)
                halves = 2 * max(off_x / boxes[row, 2], off_y / boxes[row, 3])
                if halves < nearest[index] and flows[index] * (across * probes[index, 2] + down * probes[index, 3]) > 0:
                    carriers[index], nearest[index] = ids[row], halves
    return carriers
