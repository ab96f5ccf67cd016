import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detectors.motion_vectors_groups import Group, find_groups
from edgetrackers.detectors.motion_vectors_tracker import GroupTracker

SIZE = 320, 200
RIGHT, LEFT = 0.0, math.pi


def group(x, direction=RIGHT, energy=100.0, width=30):
    return Group(np.array([x, 80.0, width, 40]), direction, energy)


def follow(frames):
    tracker = GroupTracker()
    return [tracker.update(groups, SIZE, index / 10) for index, groups in enumerate(frames)]


def in_sight(tracks):
    """The labels, from left to right."""
    shown = ~tracks.hidden
    return tracks.ids[shown][np.argsort(tracks.boxes[shown, 0])].tolist()


def meeting(before, after):
    """Two groups come together, are one for a second, and part. Each pair gives the left's and the right's looks."""
    closing = [[group(80 + 5 * step, *before[0]), group(210 - 5 * step, *before[1])] for step in range(10)]
    parting = [[group(125 - 5 * step, *after[0]), group(165 + 5 * step, *after[1])] for step in range(3)]
    return follow([*closing, *[[group(128, math.pi / 2, 3000, width=64)]] * 10, *parting])


def test_a_group_has_its_blocks_box_direction_and_energy():
    kept, steps, changes = np.zeros((20, 30), np.uint8), np.zeros((20, 30, 2), np.float32), np.ones((20, 30), np.uint8)
    kept[2:6, 3:9] = kept[12:16, 20:22] = 255
    steps[2:4], steps[4:6], steps[12:] = (1, 0.1), (1, -0.1), (0, -2)
    changes[2:4], changes[4:6] = 10, 20
    leftwards, downwards = find_groups(kept, steps, changes, 4)
    assert (leftwards.box.tolist(), leftwards.energy) == ([12, 8, 24, 16], 250)
    assert (math.cos(leftwards.direction), downwards.direction) == pytest.approx((-1, math.pi / 2))


@pytest.mark.parametrize(
    ("before", "after", "labels"),
    [
        pytest.param([(RIGHT, 100), (LEFT, 100)], [(LEFT, 100), (RIGHT, 100)], [2, 1], id="passing, by direction"),
        pytest.param([(RIGHT, 30), (RIGHT, 900)], [(RIGHT, 900), (RIGHT, 30)], [2, 1], id="overtaking, by energy"),
        pytest.param([(RIGHT, 30), (RIGHT, 900)], [(RIGHT, 30), (RIGHT, 900)], [1, 2], id="falling back, by energy"),
    ],
)
def test_labels_come_back_after_an_occlusion(before, after, labels):
    history = meeting(before, after)
    assert (in_sight(history[9]), in_sight(history[-1])) == ([1, 2], labels)
    assert sorted(history[15].hidden) == [False, True]


def test_one_that_stops_keeps_its_label_and_one_at_the_edge_has_left():
    for start, labels in (100, [1]), (258, [2]):
        walk = [[group(start + 5 * step)] for step in range(6)]
        assert in_sight(follow([*walk, *[[]] * 5, walk[-1]])[-1]) == labels
    assert not len(follow([*[[group(100)]] * 6, *[[]] * 12])[-1])


@given(st.lists(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 9)), max_size=5), max_size=12))
def test_any_groups_get_a_label_each_and_no_label_is_used_again(frames):
    frames = [[group(20 * x, x, 10.0 * width, 15 * width) for x, width in each] for each in frames for _ in range(4)]
    ended, live = set(), set()
    for groups, tracks in zip(frames, follow(frames), strict=True):
        labels = set(tracks.ids.tolist())
        assert len(in_sight(tracks)) == len(groups) and len(labels) == len(tracks) and not labels & ended
        ended, live = ended | (live - labels), labels
