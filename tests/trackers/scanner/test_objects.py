import math

import numpy as np
import pytest

from edgetrack.simulator.room import Room, robot
from edgetrackers.scanner.background import NEARER_SECONDS, ScanBackground
from edgetrackers.scanner.clusters import find_objects

ANGLES = np.linspace(0, math.tau, 450, endpoint=False)
MIDDLE = 3.0, 2.5


def objects(things, times):
    """At each time, relative to a scanner in the middle of the room."""
    room, background = Room(things, (*MIDDLE, 0.0)), ScanBackground()
    for sweep, seconds in enumerate(times):
        angles = ANGLES + ANGLES[1] * (sweep * 0.618 % 1)
        scan = np.column_stack([angles, room.ranges(seconds, angles)])
        scan = scan[scan[:, 1] > 0]
        yield find_objects(scan[background.foreground(scan, seconds)], ANGLES[1])


def test_an_empty_room_has_no_objects():
    assert not any(map(len, objects([], np.arange(0, 5, 0.1))))


@pytest.mark.parametrize("place", [(1.5, 0.0), (-1.0, 1.8), (0.1, -0.7)], ids=["across the angle 0", "far", "near"])
def test_a_round_thing_is_found_at_its_centre_and_not_its_face(place):
    *_, last = objects([robot(lambda t: np.add(MIDDLE, place).tolist() if t > 1 else None)], np.arange(0, 1.3, 0.1))
    assert last == pytest.approx(np.array([place]), abs=0.03)


def test_each_leg_pairs_with_its_nearest():
    feet = [(2.2, 4.0, 0.06), (2.6, 4.0, 0.06), (3.1, 4.0, 0.06), (3.4, 4.0, 0.06)]
    *_, last = objects([lambda t: feet * (t > 1)], np.arange(0, 1.3, 0.1).tolist())
    assert last == pytest.approx(np.array([(0.25, 1.5), (-0.6, 1.5)]), abs=0.05)


def test_one_who_stood_there_at_the_start_is_seen_on_coming_back():
    found = list(objects([robot(lambda t: (4.5, 2.5) if not 2 < t < 4 else None)], np.arange(0, 4.5, 0.1)))
    assert [len(each) for each in (found[15], found[30], found[-1])] == [0, 0, 1]


def test_what_is_put_down_becomes_background_but_not_soon():
    times = [*np.arange(0, 1.2, 0.1), *np.arange(1.5, NEARER_SECONDS + 8, 0.25)]
    found = list(objects([robot(lambda t: (4.5, 2.5) if t > 1.3 else None)], times))
    assert (len(found[len(found) // 2]), len(found[-1])) == (1, 0)
