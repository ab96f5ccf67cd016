"""From a mask to one box for each object."""

import numpy as np
import pytest

from edgetrackers.detectors.blobs import FOREGROUND, Blobs
from edgetrackers.multi.parts import find_parts
from edgetrackers.multi.sizes import SizeMap


def parts_of(*rectangles, usual=None):
    mask, sizes = np.zeros((100, 160), np.uint8), SizeMap()
    for x, y, w, h in rectangles:
        mask[y : y + h, x : x + w] = FOREGROUND
    if usual:
        sizes.learn(np.array([usual] * 9, float) + np.outer(range(-40, 50, 10), (0, 1, 0, 0)))
    blobs = Blobs(mask.shape)
    blobs.find(mask)
    return np.array(sorted(find_parts(mask, blobs.runs, blobs.table, blobs.count, 1, sizes.fit).tolist()))


def test_s6_a_long_shadow_is_trimmed_and_joins_nobody():
    people = (20, 30, 14, 40), (70, 30, 14, 40)
    assert parts_of(*people, (20, 66, 110, 4)) == pytest.approx(np.array(people), abs=1)


def test_two_heads_on_one_blob_are_two_people():
    assert parts_of((20, 44, 32, 26), (23, 30, 9, 14), (40, 30, 9, 14))[:, 2] == pytest.approx([16, 16], abs=3)


def test_a_car_among_people_stays_whole():
    assert parts_of((20, 50, 90, 20), (40, 36, 50, 14), usual=(0, 30, 14, 40)).tolist() == [[20, 36, 90, 34]]


def test_queueing_cars_are_parted_at_the_waist():
    queue = (40, 10, 30, 30), (50, 40, 10, 2), (40, 42, 30, 30)
    assert parts_of(*queue, usual=(0, 25, 30, 30))[:, 3] == pytest.approx([31, 31], abs=1)


def test_fragments_are_joined_up_to_the_usual_size():
    halves = (20, 30, 14, 16), (20, 50, 14, 20)
    assert parts_of(*halves, usual=(0, 30, 14, 40)).tolist() == [[20, 30, 14, 40]]
    assert len(parts_of(*halves, usual=(0, 50, 14, 20))) == 2
