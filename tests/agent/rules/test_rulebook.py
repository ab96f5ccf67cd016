import math

from edgetrack.config.camera import CameraConfig, LineConfig, ZoneConfig
from edgetrack.messages import LineMet, Totals, TrackEnd
from edgetrack.rules.rulebook import Rulebook
from edgetrack.rules.summary import MAX_PATH_POINTS
from tests.agent.rules.paths import along, down, play

GATE = LineConfig(points=((0.2, 0.5), (0.8, 0.5)))
TILL = ZoneConfig(points=((0.3, 0.6), (0.7, 0.6), (0.7, 0.8), (0.3, 0.8)))
CONFIG = CameraConfig(source="x", lines={"gate": GATE}, zones={"till": TILL})


def test_a_track_ends_with_its_duration_path_lines_and_zones():
    script = down(0.3, 0.4, 0.5, 0.6, 0.7) + along((0.6, 0.7), (0.7, 0.7), (0.8, 0.7)) + [{}]
    events = play(Rulebook(CONFIG, {}), script, finish=False)
    assert [event.type for event in events] == ["crossing", "zone", "zone", "track_end"]
    end = events[-1]
    assert (end.track, end.duration, end.frame) == (1, 0.7, 8)
    assert (end.path, end.lines, end.zones) == ([(0.5, 0.3), (0.5, 0.7), (0.8, 0.7)], [LineMet("gate", "in")], ["till"])


def test_an_unconfirmed_track_leaves_no_summary():
    assert play(Rulebook(CONFIG, {}), down(0.3, 0.35, None), confirmed_from=9) == []


def test_the_path_of_a_long_life_stays_short():
    circling = along(*[(0.5 + 0.3 * math.cos(i / 5), 0.2 + 0.1 * math.sin(i / 7)) for i in range(2000)])
    (end,) = play(Rulebook(CONFIG, {}), circling)
    assert isinstance(end, TrackEnd)
    assert 2 < len(end.path) <= MAX_PATH_POINTS


def test_a_line_that_is_moved_or_removed_and_put_back_keeps_its_totals():
    rules = Rulebook(CONFIG, {"gate": Totals(5, 2)})
    play(rules, down(0.4, 0.55))
    rules.reconfigure(CameraConfig(source="x"))
    assert rules.totals == {}
    rules.reconfigure(CameraConfig(source="x", lines={"gate": LineConfig(points=((0.2, 0.3), (0.8, 0.3)))}))
    play(rules, down(0.4, 0.2))
    assert rules.totals == {"gate": Totals(6, 3)}


def test_removing_a_zone_lets_its_visitors_out():
    rules = Rulebook(CONFIG, {})
    play(rules, down(0.7, 0.7), finish=False)
    assert rules.occupancy == {"till": 1}
    (event,) = rules.reconfigure(CameraConfig(source="x", lines={"gate": GATE}))
    assert (event.action, event.occupancy) == ("exit", 0)
