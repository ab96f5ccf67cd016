"""The daemon on a thread, with real cameras' steps and a real broker."""

import itertools
import json
import threading
import time

import msgspec
import pytest
from msgspec.structs import replace

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.daemon import Daemon, worker
from edgetrack.encoding import decode
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.messages import Totals
from tests.agent.daemon.rig import health, loiterer, make_config, running, walkers
from tests.agent.outputs.events import numbers
from tests.agent.outputs.test_outbox import full_disk
from tests.brokers import Broker, Recorder, free_port, wait_until


def play(config, **options):
    with Daemon(config, fast=True, **options) as daemon:
        daemon.run()
    return daemon


def wait_for_goodbye(seen, times=1):
    seen.wait(lambda: seen.payloads("gate/status").count(b"offline") == times)


def test_topics_have_their_qos_and_only_states_are_retained(tmp_path, broker, seen):
    with running(make_config(tmp_path, broker, door=loiterer(tmp_path))):
        seen.wait(lambda: seen.events("crossing") and seen.last("/tracks"))
    wait_for_goodbye(seen)
    qos = {message.topic.removeprefix("edgetrack/gate/"): message.qos for message in seen.messages}
    states = {"status": 1, "health": 0, "cam/door/status": 1, "cam/door/counts/entry": 1, "cam/door/occupancy/hall": 1}
    events = {f"cam/door/events/{kind}": 1 for kind in ("crossing", "zone", "track_end", "coverage")}
    expected = states | events | {"cam/door/tracks": 0}
    assert qos == expected if broker.is_mosquitto else qos.keys() == expected.keys()
    assert seen.payloads("door/status") == seen.payloads("gate/status") == [b"online", b"offline"]
    assert seen.payloads("/hall") == [b"0", b"1", b"0"]
    with Recorder(broker) as late:
        late.publish("last", b"word")
        late.wait(lambda: late.last("last"))
    assert {message.topic.removeprefix("edgetrack/gate/") for message in late.messages} == {*states, "last"}
    assert late.last("/entry") == b'{"in":1,"out":0}'


def test_totals_seq_and_stream_carry_on_after_a_restart(tmp_path, broker, seen):
    config = make_config(tmp_path, broker, door=walkers(tmp_path, 3))
    play(config)
    play(config)
    wait_for_goodbye(seen, 2)
    assert numbers(seen.events()) == list(range(1, len(seen.events()) + 1))
    assert len({event["stream"] for event in seen.events()}) == 1
    assert [event["totals"]["in"] for event in seen.events("crossing")] == [1, 2, 3, 4, 5, 6]
    published = [json.loads(payload)["in"] for payload in seen.payloads("counts/entry")]
    assert (published, published[-1]) == (sorted(published), 6)


def test_a_camera_with_no_lines_publishes_tracks_and_all_can_be_messagepack(tmp_path, broker, seen):
    settings = MqttConfig(url=broker.url, encoding="msgpack", prefix="site/north")
    with running(make_config(tmp_path, settings, door=replace(loiterer(tmp_path), lines={}, zones={}))):
        payload = seen.wait(lambda: seen.last("site/north/gate/cam/door/tracks"))
    assert len(msgspec.msgpack.decode(payload)["tracks"]) == len(decode(payload)["tracks"]) == 1
    assert msgspec.msgpack.decode(seen.last("/health"))["node"] == "gate"


def test_a_recording_ends_only_once_a_late_broker_has_it_all(tmp_path):
    broker = Broker(tmp_path)
    with Daemon(make_config(tmp_path, broker, door=walkers(tmp_path, 2)), fast=True) as daemon:
        thread = threading.Thread(target=daemon.run, daemon=True)
        thread.start()
        wait_until(lambda: daemon.workers["door"].is_done)
        thread.join(0.3)
        assert thread.is_alive()
        assert "cannot be reached" in daemon.health().problems[0]
        with broker:
            thread.join()
            assert (daemon.health().backlog, daemon.totals("door")) == (0, {"entry": Totals(2, 0)})


def test_a_stop_with_no_broker_leaves_the_events_for_the_next_start(tmp_path):
    broker = Broker(tmp_path)
    config = make_config(tmp_path, broker, door=walkers(tmp_path, 2))
    with running(config, fast=True) as daemon:
        wait_until(lambda: daemon.workers["door"].is_done)
    with broker, Recorder(broker) as seen:
        play(config, max_frames=1)
        wait_for_goodbye(seen)
    assert [event["totals"]["in"] for event in seen.events("crossing")] == [1, 2]


def test_the_embedded_broker_starts_when_none_is_named(tmp_path):
    daemon = Daemon(make_config(tmp_path, MqttConfig(listen="127.0.0.1:0"), door=walkers(tmp_path, 9)), fast=True)
    daemon.open()
    with Recorder(daemon.broker) as seen:
        with daemon:
            daemon.run()
        wait_for_goodbye(seen)
    assert len(seen.events("crossing")) == 9


def test_a_camera_that_fails_is_restarted_alone_and_keeps_its_totals(tmp_path, broker, seen, monkeypatch):
    step, failures = Camera.step, [RuntimeError("a bug")]

    def failing_step(camera, frame):
        if camera.name == "door" and camera.totals["entry"].inward and frame.time and failures:
            raise failures.pop()
        return step(camera, frame)

    monkeypatch.setattr(Camera, "step", failing_step)
    config = make_config(tmp_path, broker, door=walkers(tmp_path), yard=loiterer(tmp_path))
    with running(config, loop=True) as daemon:
        seen.wait(lambda: b'{"in":2,"out":0}' in seen.payloads("door/counts/entry"))
        assert seen.payloads("door/status") == [b"online", b"offline", b"online"]
        assert seen.payloads("yard/status") == [b"online"]
        assert not seen.payloads("yard/events/track_end")
        assert [camera.restarts for camera in daemon.health().cameras.values()] == [1, 0]


def test_an_absent_device_is_offline_and_tried_for_ever_while_others_count(tmp_path, broker, seen):  # R1, R2
    absent = CameraConfig(source="/dev/v4l/by-id/usb-no-such-camera")
    only_news = MqttConfig(url=broker.url, health_seconds=3600)
    with running(make_config(tmp_path, only_news, usb=absent, door=loiterer(tmp_path))) as daemon:
        seen.wait(lambda: seen.events("crossing") and daemon.health().cameras["usb"].restarts >= 2)
        assert seen.payloads("usb/status") == [b"offline"]
        assert "plug the camera in" in seen.wait(lambda: health(seen)["cameras"]["usb"].get("problem"))


def test_a_source_that_can_never_work_ends_the_daemon_as_a_mistake_in_the_settings(tmp_path, broker):
    with pytest.raises(ConfigError, match=r"camera 'door'.*does not exist"):
        play(make_config(tmp_path, broker, door=CameraConfig(source=str(tmp_path / "missing.mp4"))))
    with pytest.raises(ConfigError, match="no kind of source"):
        play(make_config(tmp_path, broker, door=CameraConfig(source="gopher://127.0.0.1:1/")))


def test_a_clock_that_jumps_by_years_fires_no_timer_and_ends_no_track(tmp_path, broker, seen, monkeypatch):  # R6
    settings = MqttConfig(url=broker.url, health_seconds=3600, commands=True)
    with running(make_config(tmp_path, settings, door=loiterer(tmp_path))) as daemon:
        seen.wait(lambda: seen.events("crossing") and health(seen)["cameras"]["door"]["online"])
        healths, clock = len(seen.payloads("/health")), time.time
        for years in (30, -50):
            monkeypatch.setattr(time, "time", lambda years=years: clock() + years * 365 * 86400)
            daemon.send_test_event("door")
            tracks = len(seen.payloads("/tracks"))
            seen.wait(lambda tracks=tracks: len(seen.payloads("/tracks")) >= tracks + 2)
        seen.wait(lambda: len(seen.events("test")) == 2)
        assert (len(seen.payloads("/health")), seen.events("track_end")) == (healths, [])
        assert seen.payloads("/status") == [b"online", b"online"]
    later, earlier = seen.events("test")
    assert earlier["time"] < later["time"] and earlier["seq"] > later["seq"]


def test_counting_and_publishing_go_on_when_the_disk_is_full(tmp_path, broker, seen):
    with running(make_config(tmp_path, broker, door=walkers(tmp_path, 3)), loop=True) as daemon:
        wait_until(lambda: daemon.is_ready)
        with full_disk():
            before = daemon.totals("door")["entry"].inward
            seen.wait(lambda: len(seen.events("crossing")) > before and health(seen)["problems"])
            assert "cannot be written" in health(seen)["problems"][0]
    assert numbers(seen.events()) == list(range(1, len(seen.events()) + 1))


def test_a_camera_too_slow_for_its_stream_sheds_work_and_counts_its_drops(tmp_path, broker, monkeypatch):  # R3
    step, levels, steps = Camera.step, [], []

    def slow_step(camera, frame):
        if frame.time:
            steps.append(frame.number)
            time.sleep(0.1)
        return step(camera, frame)

    monkeypatch.setattr(Camera, "step", slow_step)
    monkeypatch.setattr(Camera, "shed", lambda camera, level: levels.append(level))
    camera = CameraConfig(source="sim://street", size=(160, 90), fps=50)
    with running(make_config(tmp_path, broker, street=camera)) as daemon:
        wait_until(lambda: levels)
    assert levels[0] == 1
    skipped = sum(after - before - 1 for before, after in itertools.pairwise([0, *steps]))
    assert daemon.health().cameras["street"].dropped == skipped > len(steps)


def test_a_recording_never_sheds_work(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(worker.Governor, "observe", lambda *_: pytest.fail("a recording was governed"))
    assert play(make_config(tmp_path, broker, door=walkers(tmp_path))).totals("door") == {"entry": Totals(1, 0)}


def test_listeners_get_stamped_events_and_one_that_fails_harms_nobody(tmp_path, broker):
    daemon, heard = Daemon(make_config(tmp_path, broker, door=walkers(tmp_path)), fast=True), []
    daemon.open()
    daemon.listen(lambda event: 1 / 0)
    daemon.listen(heard.append)
    daemon.listen(lambda event: heard.clear())()
    with daemon:
        daemon.run()
    assert [(event.node, event.seq) for event in heard] == [("gate", seq) for seq in range(1, daemon.health().seq + 1)]
    assert len(heard) >= 3


def test_a_reload_touches_only_what_changed(tmp_path, broker, seen):
    camera = loiterer(tmp_path)
    config = make_config(tmp_path, broker, same=camera, redrawn=camera, retuned=camera, removed=camera)
    with running(config) as daemon:
        seen.wait(lambda: len(seen.events("crossing")) == 4)
        wait_until(lambda: daemon.health().cameras["retuned"].frames > 20)  # well clear of the line
        cameras = {
            "same": camera,
            "redrawn": replace(camera, lines={"exit": LineConfig(points=((0.9, 0.0), (0.9, 1.0)))}),
            "retuned": replace(camera, seed=1),
            "added": camera,
        }
        daemon.apply(replace(config, cameras=cameras))
        # Only the added camera counts: the one that was restarted does not play its recording's beginning again.
        seen.wait(lambda: len(seen.events("crossing")) >= 5 and len(seen.payloads("retuned/events/zone")) >= 3)
        assert [event["camera"] for event in seen.events("crossing")[4:]] == ["added"]
        assert {event["camera"] for event in seen.events("track_end")} == {"retuned", "removed"}
        assert daemon.totals("retuned") == {"entry": Totals(1, 0)}
        assert (seen.last("redrawn/counts/entry"), seen.last("redrawn/counts/exit")) == (b"", b'{"in":0,"out":0}')
        assert (seen.last("removed/status"), seen.last("added/status")) == (b"offline", b"online")
        assert list(daemon.health().cameras) == list(cameras)
        assert len(daemon.snapshot("redrawn").tracks) == 1
        daemon.apply(config)
        seen.wait(lambda: seen.last("redrawn/counts/entry") == b'{"in":1,"out":0}')


def test_settings_that_cannot_work_change_nothing(tmp_path, broker, seen):
    camera = loiterer(tmp_path)
    config = make_config(tmp_path, broker, door=camera)
    changed = replace(config, cameras={"door": replace(camera, seed=1)})
    with running(config) as daemon:
        seen.wait(seen.events)
        for bad in (
            replace(config, cameras=changed.cameras | {"new": CameraConfig(source=str(tmp_path / "missing.mp4"))}),
            replace(changed, mqtt=MqttConfig(url=broker.url, username="a", password_env="NOT_SET_ANYWHERE")),
            replace(changed, mqtt=MqttConfig(listen=f"127.0.0.1:{broker.port}")),
        ):
            with pytest.raises(EdgetrackError):
                daemon.apply(bad)
        daemon.send_test_event("door")
        seen.wait(lambda: seen.events("test"))
        assert (daemon.config, seen.events("track_end")) == (config, [])
        assert seen.payloads("/status") == [b"online", b"online"]


def test_a_reload_can_move_to_another_broker_with_the_tracks_kept(tmp_path, broker, seen):
    config = make_config(tmp_path, broker, door=loiterer(tmp_path))
    embedded = MqttConfig(listen=f"127.0.0.1:{free_port()}")
    with running(config) as daemon:
        seen.wait(lambda: seen.events("crossing"))
        daemon.apply(replace(config, mqtt=embedded))
        daemon.apply(replace(config, mqtt=replace(embedded, prefix="moved")))
        wait_for_goodbye(seen)
        with Recorder(embedded, "moved/#") as moved:
            moved.wait(lambda: moved.last("/tracks") and moved.last("door/status") and moved.last("/hall") == b"1")
            assert moved.last("counts/entry") == b'{"in":1,"out":0}'
            assert decode(moved.last("/tracks"))["tracks"][0]["id"] == seen.events("crossing")[0]["track"]


def test_a_recording_whose_camera_is_restarted_steps_each_frame_once(tmp_path, broker, monkeypatch):
    step, stepped = Camera.step, []

    def noting_step(camera, frame):
        stepped.extend([frame.number] if frame.time else [])
        return step(camera, frame)

    monkeypatch.setattr(Camera, "step", noting_step)
    config = make_config(tmp_path, broker, door=loiterer(tmp_path))
    with running(config) as daemon:
        wait_until(lambda: len(stepped) > 3)
        daemon.apply(replace(config, cameras={"door": replace(config.cameras["door"], seed=1)}))
        before = len(stepped)
        wait_until(lambda: len(stepped) > before + 3)
    assert stepped == list(range(1, len(stepped) + 1))
