"""Areas, movements and interval events."""

import pytest

from edgetrack.config.counting import AreaConfig, HistoryConfig, MovementConfig
from edgetrack.messages import AreaCount, TrackEnd
from tests.agent.history.box import at, box, camera, rows, site

QUARTERS = HistoryConfig(interval_messages="15m")


def shop(folder):
    area = AreaConfig(lines=("door/entry",), reversed_lines=("yard/back",), capacity=2)
    cameras = {"door": camera("entry", "aisle"), "yard": camera("back")}
    return site(folder, day_starts="04:00", cameras=cameras, areas={"shop": area})


def test_an_area_adds_its_lines_each_its_own_way_and_never_falls_below_zero(tmp_path):
    script = [("out", "entry"), ("in", "entry"), ("out", "back"), ("in", "aisle"), ("in", "entry"), ("in", "entry")]
    script += [("in", "back"), ("out", "entry")]
    with box(shop(tmp_path), "2026-03-02T08:00Z") as running:
        running.run(1)
        inside = []
        for direction, line in script:
            running.cross(direction, line, "yard" if line == "back" else "door")
            inside.append(running.books.areas["shop"].inside)
        assert inside == [0, 1, 2, 2, 3, 4, 3, 2]
        assert running.books.areas["shop"] == AreaCount(2, 4, 3, 1, 2)
        events = running.events("area")
    assert [(event["action"], event["inside"]) for event in events] == [("over_capacity", 3), ("within_capacity", 2)]


@pytest.mark.parametrize("stopped_overnight", [False, True])
def test_an_area_outlives_a_restart_and_is_emptied_when_the_day_starts(tmp_path, stopped_overnight):
    config = shop(tmp_path)
    with box(config, "2026-03-02T23:50Z") as running:
        running.run(2, each=running.cross)
    with box(config, "2026-03-03T03:58Z") as running:
        assert running.books.areas["shop"].inside == 2
        running.run(1 if stopped_overnight else 4)
    with box(config, "2026-03-03T08:00Z") as running:
        assert running.books.areas["shop"] == AreaCount(0, 0, 0, 0, 2)
        running.run(1, each=lambda: running.cross("out"))
        assert [(event["action"], event["imbalance"]) for event in running.events("area")] == [("reset", 2)]
    assert rows(config, "in", "out", "imbalance", "peak", of="areas", every="1d") == [
        ("2", "0", "2", "2"),
        ("0", "1", "-1", "0"),
    ]


def test_an_area_is_counted_only_while_all_its_cameras_are(tmp_path):
    config = shop(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(18)
        running.books.end_stream("yard")
        running.offline = {"yard"}
        running.run(27)
        running.offline = set()
        running.run(15)
    assert rows(config, "coverage", of="areas") == [("1.00",), ("0.20",), ("0.00",), ("1.00",)]


@pytest.mark.parametrize(
    ("settings", "script", "travels"),
    [
        ({}, "north:0 east:4", [4]),
        ({}, "east:0 north:4", []),
        ({}, "east:4 north:0", [4]),  # confirmed in the other order
        ({}, "north:0 north:3 east:4 east:5 east:6", [1]),
        ({}, "north:0 end east:4", []),
        ({}, "north:0 other east:4", []),
        ({"max_seconds": 3}, "north:0 east:4", []),
        ({"to_direction": "out"}, "north:0 east:4", []),
        ({"to_direction": "out"}, "north:0 east:4 -east:6", [6]),
        ({"destination": "north"}, "north:0 -north:7", [7]),  # a U-turn
    ],
)
def test_a_movement_is_one_track_over_one_line_and_then_the_other(tmp_path, settings, script, travels):
    movement = MovementConfig(**{"camera": "door", "origin": "north", "destination": "east"} | settings)
    config, track = site(tmp_path, cameras={"door": camera("north", "east")}, movements={"left": movement}), 1
    with box(config, "2026-03-02T08:00Z") as running:
        start = running.time
        running.run(2)
        for step in script.split():
            line, _, seconds = step.partition(":")
            track += step == "other"
            if step == "end":
                running.books.put(
                    [TrackEnd(camera="door", time=start, track=1, duration=1, path=[], lines=[], zones=[])]
                )
            elif seconds:
                way = "out" if line[0] == "-" else "in"
                running.cross(way, line.strip("-"), time=start + int(seconds), track=track, label="bus")
        assert [event["travel"] for event in running.events("movement")] == travels
    expected = ("1", f"{travels[0]}.00", "bus") if travels else ("0", "", "")
    assert rows(config, "tracks", "mean_travel", "class", of="movements", by_class=True) == [expected]


def intervals(running):
    return [(e["start"] % 3600 // 60, e.get("in"), e["coverage"]) for e in running.events("interval")]


def test_there_are_no_interval_events_unless_they_are_asked_for(tmp_path):
    with box(site(tmp_path), "2026-03-02T08:00Z") as running:
        running.run(40, each=running.cross)
        assert intervals(running) == []


def test_interval_events_say_what_the_report_says_across_a_restart(tmp_path):
    config = site(tmp_path, history=QUARTERS, timezone="+05:45")
    with box(config, "2026-03-02T08:03Z") as running:
        running.run(18, each=lambda: running.cross(label="car"))
        (event,) = running.events("interval")
    assert (event["in"], event["classes"], event["end"]) == (12, {"car": {"in": 12, "out": 0}}, at("2026-03-02T08:15Z"))
    with box(config, "2026-03-02T08:50Z") as running:
        running.run(12)
        assert intervals(running) == [(15, 6, 0.4), (30, None, 0), (45, 0, 0.67)]
    assert rows(config, "in", "coverage")[:4] == [("12", "0.80"), ("6", "0.40"), ("", "0.00"), ("0", "0.67")]


def test_a_crossing_that_is_confirmed_late_is_in_the_next_interval_event(tmp_path):
    with box(site(tmp_path, history=QUARTERS), "2026-03-02T08:00Z") as running:
        running.run(20)
        running.cross(time=at("2026-03-02T08:14Z"))
        running.run(12)
        assert intervals(running) == [(0, 0, 1), (15, 1, 1)]


def test_a_clock_that_jumps_years_brings_no_flood_of_interval_events_and_loses_no_crossing(tmp_path):
    with box(site(tmp_path, history=QUARTERS), "1970-01-01T00:15Z", synced=False) as running:
        running.run(20, each=running.cross)
        running.time, running.synced = at("2026-03-02T08:20Z"), True
        running.run(12, each=running.cross)
        events = running.events("interval")
    assert [(event["in"], event.get("clock_unsure", False)) for event in events if "in" in event] == [
        (15, True),
        (15, False),
    ]
    assert len(events) <= 3
