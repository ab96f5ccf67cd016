import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.config.camera import ZoneConfig
from edgetrack.rules.zones import Zone
from tests.agent.rules.paths import along, at_once, down, play

SQUARE = ((0.3, 0.4), (0.7, 0.4), (0.7, 0.8), (0.3, 0.8))
THIN = ((0.3, 0.5), (0.7, 0.5), (0.7, 0.51), (0.3, 0.51))


def zone(points=SQUARE, **settings):
    return Zone("till", ZoneConfig(points=points, **settings))


def actions(events):
    return [event.action for event in events]


CASES = {
    "walks through": (SQUARE, down(0.3, 0.5, 0.7, 0.9), ["enter", "exit"]),
    "walks past": (SQUARE, down(0.3, 0.5, 0.9, x=0.8), []),
    "appears inside and vanishes": (SQUARE, down(0.6, 0.6, None), ["enter", "exit"]),
    "jitters on the edge and leaves": (SQUARE, down(0.3, *[0.395, 0.405] * 20, 0.3), []),
    "jitters on the edge from inside": (SQUARE, down(0.6, *[0.395, 0.405] * 20, 0.6), ["enter", "exit"]),
    "C4 jumps a thin zone": (THIN, down(0.3, 0.7), ["enter", "exit"]),
    "creeps through a thin zone": (THIN, down(0.4, 0.49, 0.505, 0.52, 0.6), ["enter", "exit"]),
    "comes back": (SQUARE, down(0.3, 0.6, 0.3, 0.6, 0.3), ["enter", "exit", "enter", "exit"]),
    "feet below the picture": (((0, 0.5), (1, 0.5), (1, 1), (0, 1)), down(0.3, 0.7, 1.1, 0.7), ["enter", "exit"]),
}


@pytest.mark.parametrize(("points", "script", "expected"), CASES.values(), ids=CASES)
def test_a_path_gives_its_zone_events(points, script, expected):
    assert actions(play(zone(points), script)) == expected


def test_dwell_runs_from_edge_to_edge():
    enter, leave = play(zone(), down(0.3, *[0.5] * 20, 0.3))
    assert (enter.frame, enter.dwell, leave.frame, leave.dwell) == (2, None, 22, 2.0)


def test_occupancy_follows_everyone_in_and_out():
    script = at_once(down(0.3, 0.5, 0.5, 0.9, 0.9), down(0.3, 0.3, 0.5, 0.5, 0.9, track=2))
    assert [event.occupancy for event in play(zone(), script)] == [1, 2, 1, 0]


def test_loitering_is_reported_once_a_visit():
    assert actions(play(zone(loiter_seconds=2), down(0.3, *[0.5] * 15, 0.3))) == ["enter", "exit"]
    assert actions(play(zone(loiter_seconds=2), down(0.3, *[0.5] * 90, 0.3))) == ["enter", "loiter", "exit"]


def test_an_entry_before_confirmation_keeps_its_true_frame():
    assert [event.frame for event in play(zone(), down(0.3, 0.5, 0.5, 0.5), confirmed_from=4, finish=False)] == [2]
    assert play(zone(), down(0.3, 0.5, None), confirmed_from=9) == []


def test_a_class_filter_leaves_others_out():
    script = at_once(down(0.3, 0.5), down(0.3, 0.5, track=2))
    events = play(zone(classes=("car",)), script, labels=lambda _: {1: "person", 2: "car"})
    assert [(event.track, event.occupancy) for event in events] == [(2, 1), (2, 0)]


def test_a_new_resolution_moves_nobody_in_or_out():
    events = play(zone(), down(0.5, 0.5, 0.5), size=lambda n: (1000, 1000) if n < 2 else (320, 240), finish=False)
    assert actions(events) == ["enter"]


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=30))
def test_any_walk_leaves_as_often_as_it_enters_and_never_stays_a_negative_time(points):
    events = play(zone(), along(*points))
    assert actions(events) == ["enter", "exit"] * (len(events) // 2)
    assert all(event.dwell >= 0 for event in events[1::2])
