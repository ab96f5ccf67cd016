import cv2
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from edgetrackers.geometry.polylines import contains, crossings, distance, simplify

# Whole numbers, so that points often fall exactly on lines and corners.
points = st.tuples(st.integers(0, 12), st.integers(0, 12))
paths = st.lists(points, min_size=3, max_size=8)


def net(start, end, line):
    return sum(direction for _, direction in crossings(start, end, line))


def test_a_crossing_has_its_share_of_the_step_and_its_direction():
    assert crossings((5, 0), (5, 4), [(0, 1), (9, 1), (9, 3), (0, 3)]) == [(0.25, 1), (0.75, -1)]


@given(points, points, paths)
def test_going_back_undoes_going_forth(start, end, line):
    assert net(start, end, line) == -net(end, start, line)


@given(points, points, paths)
def test_a_step_changes_sides_of_a_polygon_when_it_crosses_an_odd_number_of_edges(start, end, corners):
    ring = [*corners, corners[0]]
    assume(min(distance(start, ring), distance(end, ring)) > 1e-6)
    assert len(crossings(start, end, ring)) % 2 == (contains(ring, start) != contains(ring, end))


@given(points, paths)
def test_distance_and_inside_agree_with_opencv(point, corners):
    ring = [*corners, corners[0]]
    assume(len(set(corners)) == len(corners))
    signed = cv2.pointPolygonTest(np.array(corners, np.float32), point, True)
    assert distance(point, ring) == pytest.approx(abs(signed), abs=1e-5)
    assert abs(signed) < 1e-5 or contains(ring, point) == (signed > 0)


@given(paths, st.floats(0.1, 3))
def test_a_simplified_path_keeps_its_ends_and_stays_near(path, tolerance):
    short = simplify(path, tolerance)
    assert (short[0], short[-1]) == (path[0], path[-1])
    assert max(distance(point, short) for point in path) <= tolerance + 1e-9
