import json
from contextlib import suppress

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.daemon import commands
from edgetrack.encoding import decode
from edgetrack.errors import EdgetrackError
from edgetrack.messages import Totals
from tests.agent.daemon.rig import ENTRY, loiterer, make_config, running, walkers
from tests.brokers import wait_until

RESET = b'{"command":"reset"}'


def obedient(broker):
    return MqttConfig(url=broker.url, commands=True)


def ask(seen, payload, camera="door"):
    replies = len(seen.payloads("/reply"))
    seen.publish(f"edgetrack/gate/cam/{camera}/cmd", payload if isinstance(payload, bytes) else json.dumps(payload))
    return decode(seen.wait(lambda: seen.payloads(f"{camera}/reply") and seen.payloads("/reply")[replies:])[0])


@pytest.mark.parametrize(
    "payload",
    [
        b"reset",
        b"[]",
        b"{}",
        b'{"command":"reboot"}',
        b'{"command":"reset","lines":"entry"}',
        b'{"command":"reset","line":7}',
        b'{"command":"follow"}',
        b'{"command":"follow","box":[100,100,40,80]}',
        b'{"command":"follow","box":[0.1,0.1,0,0.1]}',
        msgspec.msgpack.encode({"command": "follow", "box": [float("nan"), 0.1, 0.1, 0.1]}),
        b'{"command":"test","id":"%s"}' % (b"x" * 65),
        b'{"command":"test"}' + b" " * commands.MAX_COMMAND_BYTES,
        b"[" * 1024,
    ],
    ids=lambda payload: repr(payload[:40]),
)
def test_a_wrong_command_is_refused(payload):
    with pytest.raises(EdgetrackError, match="send "):
        commands.parse(payload)


@given(st.binary(max_size=8), st.integers(0, 40), st.sampled_from([msgspec.json, msgspec.msgpack]))
def test_a_garbled_command_is_refused_or_understood(rubbish, place, encoding):
    payload = encoding.encode({"command": "follow", "id": "a", "box": [0.1, 0.1, 0.5, 0.5]})
    payload = payload[:place] + rubbish + payload[place + len(rubbish) :]
    assert isinstance(commands.id_of(payload), str | int | None)
    with suppress(EdgetrackError):
        assert isinstance(commands.parse(payload), commands.Follow)


def test_commands_are_off_unless_enabled(tmp_path, broker, seen):
    with running(make_config(tmp_path, broker, door=loiterer(tmp_path))) as daemon:
        seen.wait(lambda: seen.events("crossing"))
        seen.publish("edgetrack/gate/cam/door/cmd", RESET)
        tracks = len(seen.payloads("/tracks"))
        seen.wait(lambda: len(seen.payloads("/tracks")) > tracks + 1)
        assert (daemon.totals("door"), seen.payloads("/reply")) == ({"entry": Totals(1, 0)}, [])


def test_a_reset_is_an_event_and_lasts_and_a_retained_one_is_ignored(tmp_path, broker, seen):  # R11
    config = make_config(tmp_path, obedient(broker), door=walkers(tmp_path, 2), usb=loiterer(tmp_path))
    seen.publish("edgetrack/gate/cam/door/cmd", RESET, retain=True)
    with running(config) as daemon:
        seen.wait(lambda: seen.last("door/counts/entry") == b'{"in":2,"out":0}')
        assert ask(seen, {"command": "test", "id": 1}) == {"v": 1, "id": 1, "ok": True}
        assert (len(seen.wait(lambda: seen.events("test"))), seen.events("reset")) == (1, [])

        assert ask(seen, msgspec.msgpack.encode({"command": "reset", "line": "entry"})) == {"v": 1, "ok": True}
        [reset] = seen.wait(lambda: seen.events("reset"))
        assert (reset["camera"], reset["line"], reset["totals"]) == ("door", "entry", {"in": 0, "out": 0})
        seen.wait(lambda: seen.last("door/counts/entry") == b'{"in":0,"out":0}')

        for camera, command, complaint in (
            ("door", {"command": "reset", "line": "exit"}, "has no line 'exit'"),
            ("attic", {"command": "test"}, "no camera 'attic'"),
            ("door", {"command": "follow", "box": [0.9, 0.9, 0.5, 0.5]}, "inside the frame"),
            ("door", {"command": "follow", "box": [0.1, 0.1, 0.5, 0.5]}, "no picture"),
            ("door", {"command": "dance"}, "cannot be understood"),
        ):
            reply = ask(seen, command | {"id": "mine"}, camera)
            assert (reply["ok"], reply["id"], complaint in reply["error"]) == (False, "mine", True), reply
        assert "too long" in ask(seen, b"x" * 1_000_000)["error"]
    with running(config, max_frames=1) as daemon:
        assert (daemon.totals("door"), daemon.totals("usb")) == ({"entry": Totals(0, 0)}, {"entry": Totals(1, 0)})


def test_counts_can_be_reset_while_the_camera_is_unplugged(tmp_path, broker, seen):
    camera = CameraConfig(source="/dev/v4l/by-id/usb-no-such-camera", lines={"entry": ENTRY})
    with running(make_config(tmp_path, obedient(broker), door=camera)):
        seen.wait(lambda: seen.last("door/status") == b"offline")
        assert ask(seen, RESET)["ok"]
        assert seen.wait(lambda: seen.events("reset"))[0]["time"] > 1e9


def test_a_box_is_followed_on_command(tmp_path, broker, seen):
    def is_following():
        return any(track.get("followed") for track in decode(seen.last("/tracks") or b'{"tracks":[]}')["tracks"])

    camera = CameraConfig(source="sim://street", size=(320, 180), fps=10)
    with running(make_config(tmp_path, obedient(broker), door=camera)) as daemon:
        wait_until(lambda: daemon.snapshot("door"))
        assert not is_following()
        assert ask(seen, {"command": "follow", "box": [0.4, 0.1, 0.2, 0.3]})["ok"]
        seen.wait(is_following)
        assert ask(seen, {"command": "follow", "box": None})["ok"]
        seen.wait(lambda: not is_following())


def test_a_track_is_followed_from_where_it_is_now_and_not_from_where_it_was_chosen(tmp_path, broker, monkeypatch):
    chosen, stale = [], (0.0, 0.0, 0.1, 0.1)
    monkeypatch.setattr(Camera, "follow", lambda camera, box: chosen.append(box))
    camera = replace(loiterer(tmp_path), source="sim://street")  # its boxes, over any picture
    with running(make_config(tmp_path, broker, door=camera)) as daemon:
        wait_until(lambda: daemon.totals("door")["entry"].inward)
        snapshot = daemon.snapshot("door")
        daemon.follow("door", stale, int(snapshot.tracks.ids[0]))
        daemon.follow("door", stale, 999)
    assert chosen[0][1::2] == pytest.approx((100 / snapshot.frame.size[1], 80 / snapshot.frame.size[1]), abs=0.02)
    assert chosen[1] == stale
