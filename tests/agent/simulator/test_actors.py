import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.simulator import Scene, walker

ACROSS = [(0.2, 0.5), (0.8, 0.5)]


def stepping(*places):
    return walker(*[(second, x, y) for second, (x, y) in enumerate(places)])


@pytest.mark.parametrize(
    ("line", "places", "expected"),
    [
        pytest.param(ACROSS, [(0.5, 0.4), (0.5, 0.8)], [(0.25, "in")], id="down through a line drawn rightwards"),
        pytest.param([(0.5, 0), (0.5, 1)], [(1, 0.5), (0, 0.5)], [(0.5, "in")], id="left through one drawn downwards"),
        pytest.param(ACROSS, [(0.5, 0.4), (0.5, 0.6), (0.5, 0.4)], [(0.5, "in"), (1.5, "out")], id="there and back"),
        pytest.param(ACROSS, [(0.9, 0.4), (0.9, 0.6)], [], id="past the end"),
        pytest.param(ACROSS, [(0.5, 0.4), (0.5, 0.5), (0.6, 0.5), (0.5, 0.4)], [], id="touch from above"),
        pytest.param(ACROSS, [(0.5, 0.6), (0.5, 0.5), (0.5, 0.6)], [], id="touch from below"),
        pytest.param(ACROSS, [(0.5, 0.4), (0.5, 0.5), (0.5, 0.5), (0.5, 0.6)], [(1, "in")], id="wait on it"),
        pytest.param([(0.2, 0.4), (0.5, 0.5), (0.8, 0.4)], [(0.5, 0), (0.5, 1)], [(0.5, "in")], id="through a corner"),
        pytest.param([(0.5, 0.5), (0.5, 1)], [(0, 1.1), (1, 1.1)], [(0.5, "out")], id="feet below the picture"),
    ],
)
def test_true_crossings_have_their_time_and_direction(line, places, expected):
    found = stepping(*places).crossings(line)
    assert [(round(seconds, 5), direction) for seconds, direction in found] == expected


tenths = st.integers(1, 9).map(
    lambda n: n / 10
)  # a coarse grid, so that paths meet the corners and run along the sides


@given(st.lists(st.tuples(tenths, tenths), max_size=8))
def test_a_round_trip_leaves_a_closed_line_as_often_as_it_enters(places):
    ring = [(0.3, 0.3), (0.7, 0.3), (0.7, 0.7), (0.3, 0.7), (0.3, 0.3)]
    directions = [direction for _, direction in stepping((0, 0), *places, (0.5, 0.5), (0, 0)).crossings(ring)]
    assert directions == ["in", "out"] * max(len(directions) // 2, 1)


def test_a_scene_lists_only_the_crossings_within_its_time():
    scene = Scene([stepping((0.5, 0.4), (0.5, 0.6), (0.5, 0.4))], seconds=1)
    assert [(crossing.direction, crossing.actor) for crossing in scene.crossings(ACROSS)] == [("in", 1)]


@pytest.mark.parametrize("path", [[(0, 0, 0)], [(1, 0, 0), (1, 1, 1)]])
def test_a_path_that_goes_nowhere_in_time_is_refused(path):
    with pytest.raises(ValueError, match="rising times"):
        walker(*path)
