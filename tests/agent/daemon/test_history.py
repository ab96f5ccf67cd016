"""The history, areas and resets in a running daemon, with a real broker."""

import json
import time

import pytest
from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.config.counting import AreaConfig, HistoryConfig, MovementConfig
from edgetrack.config.web import WebConfig
from edgetrack.daemon import bookkeeper
from edgetrack.messages import Totals
from tests.agent.daemon.rig import ENTRY, loiterer, make_config, running, walkers
from tests.agent.history.box import report, rows
from tests.agent.web.sites import ask
from tests.brokers import wait_until

SCENE = CameraConfig(source="sim://street", size=(320, 180), fps=10, lines={"entry": ENTRY})


def totals_in_report(config, **asked):
    return json.loads(report(config, format="json", **asked))["totals"]


def play(config):
    with running(config, fast=True) as daemon:
        wait_until(lambda: all(worker.is_done for worker in daemon.workers.values()))
    return daemon.totals("door")["entry"]


def test_a_real_camera_does_not_take_over_what_a_simulated_scene_counted(tmp_path, broker, seen):
    simulated, real = (make_config(tmp_path, broker, door=camera) for camera in (SCENE, walkers(tmp_path, 2)))

    def count_in_the_scene(daemon):
        before = len(seen.events("crossing"))
        first = seen.wait(lambda: seen.events("crossing")[before:])[0]
        assert sum(first["totals"].values()) == 1

    with running(simulated) as daemon:
        count_in_the_scene(daemon)
        assert "simulated scene" in report(simulated, format="table")
    assert play(real) == Totals(2, 0)
    with running(simulated, fast=True) as daemon:
        seen.wait(lambda: seen.events("reset")[1:])
        count_in_the_scene(daemon)
        daemon.apply(real)  # as a reload does: the real line has its own totals back
        wait_until(lambda: daemon.workers["door"].is_done)
    seen.wait(lambda: seen.last("/counts/entry") == b'{"in":4,"out":0}')
    assert [(event["reason"], event["totals"]["in"]) for event in seen.events("reset")] == [
        ("source", 0),
        ("source", 0),
        ("source", 2),
    ]
    assert [(total["in"], total["out"]) for total in totals_in_report(real)] == [(4, 0)]


def test_areas_and_movements_reach_the_broker_home_assistant_the_metrics_and_a_report(tmp_path, broker, seen):
    door = walkers(tmp_path, 3)
    door = replace(door, lines={"porch": LineConfig(points=((0.7, 0.0), (0.7, 1.0))), "entry": ENTRY})
    config = replace(
        make_config(tmp_path, replace(broker.config, home_assistant=True), door=door, yard=loiterer(tmp_path)),
        web=WebConfig(listen="127.0.0.1:0"),
        areas={"shop": AreaConfig(lines=("door/entry", "yard/entry"), capacity=3)},
        movements={"through": MovementConfig(camera="door", origin="porch", destination="entry")},
    )
    with running(config) as daemon:
        seen.wait(lambda: seen.last("gate/area/shop") == b'{"inside":4,"in":4,"out":0,"imbalance":4,"capacity":3}')
        seen.wait(lambda: len(seen.events("movement")) == 3 and seen.events("area"))
        assert 'edgetrack_area_inside{area="shop"} 4\n' in ask(daemon.web, "/metrics").body.decode()
        (through,) = totals_in_report(config, of="movements")
        travel = sum(event["travel"] for event in seen.events("movement")) / 3  # by the clock, so it varies with load
        assert (through["tracks"], through["mean_travel"]) == (3, pytest.approx(travel, abs=0.006))
        entities = [entity for device in seen.payloads("/config") for entity in json.loads(device)["cmps"].values()]
        assert [entity["name"] for entity in entities if entity.get("state_topic") == "edgetrack/gate/area/shop"] == [
            "shop inside",
            "shop imbalance",
            "shop over capacity",
        ]
        daemon.apply(replace(config, areas={}))
        seen.wait(lambda: seen.last("gate/area/shop") == b"")
    assert [(event["action"], event["inside"]) for event in seen.events("area")] == [("over_capacity", 4)]


def test_the_totals_are_reset_daily_and_an_interval_is_sent_while_running_or_after_a_stop(
    tmp_path, broker, seen, monkeypatch
):
    read_clocks, ahead = bookkeeper.read_clocks, [0]
    monkeypatch.setattr(bookkeeper, "read_clocks", lambda: tuple(clock + ahead[0] for clock in read_clocks()))
    history = HistoryConfig(daily_reset=time.strftime("%H:%M", time.gmtime(time.time() - 7200)), interval_messages="1d")
    config = replace(make_config(tmp_path, broker, door=loiterer(tmp_path)), timezone="UTC", history=history)
    with running(config) as daemon:
        seen.wait(lambda: seen.last("/counts/entry") == b'{"in":1,"out":0}')
        ahead[0] += 86_420
        seen.wait(lambda: seen.last("/counts/entry") == b'{"in":0,"out":0}' and seen.events("interval"))
        assert daemon.snapshot("door").totals == {"entry": Totals(0, 0)}
    config = replace(config, cameras={"door": walkers(tmp_path, 2)})
    assert (play(config), play(config)) == (Totals(2, 0), Totals(4, 0))
    ahead[0] += 86_400
    assert play(config) == Totals(2, 0)
    seen.wait(lambda: len(seen.events("reset")) == 2)
    assert {event["reason"] for event in seen.events("reset")} == {"daily"}
    assert seen.events("interval")[0]["in"] == 1
    assert sum(int(count or 0) for (count,) in rows(config, "in")) == 7
