import time
from contextlib import closing
from urllib.parse import unquote

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, FollowConfig
from edgetrack.config.serial import PanTiltConfig, RelayConfig, TextPortConfig
from edgetrack.errors import EdgetrackError
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, LiveTracks, Totals, TrackState, ZoneEvent
from edgetrack.outputs.serial import SerialOutputs, try_port
from edgetrack.outputs.serial.text_lines import line_of
from edgetrackers.picture import Picture
from tests.agent.outputs.serial.terminal import Terminal
from tests.brokers import wait_until

ON, OFF = bytes.fromhex("A0 01 01 A2"), bytes.fromhex("A0 01 00 A1")
STOP = bytes.fromhex("FF 01 00 00 00 00 01")


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(tmp_path / "tty")
    yield terminal
    terminal.unplug()


def outputs(config):
    return closing(SerialOutputs({"port": config}))


def crossing(seq=812, camera="door", line="entry", direction="in"):
    return Crossing(camera=camera, seq=seq, time=1797728549.12, line=line, direction=direction, totals=Totals(41, 38))


def entered(action="enter"):
    return ZoneEvent(camera="door", seq=813, time=5, zone="till", action=action, track=1, occupancy=2)


def target(x, y, **state):
    track = TrackState(1, (x - 0.05, y - 0.05, 0.1, 0.1), 1.0, **{"followed": True} | state)
    return LiveTracks(camera="door", time=0, frame=1, tracks=[track])


def test_events_arrive_as_checksummed_lines(terminal):
    with outputs(TextPortConfig(port=terminal.path)) as ports:
        for message in (crossing(), target(0.5, 0.5), entered()):
            ports.send(message)
    assert terminal.read_line() == b"$CROSSING,812,1797728549.12,door,entry,in,41,38*42\r\n"
    assert terminal.read_line() == b"$ZONE,813,5.00,door,till,enter,2*6E\r\n"


@given(st.text(min_size=1), st.sampled_from(["a,b", "x*00\r\n$CROSSING", "Tür 1/+#", "100%"]))
def test_a_name_stays_one_field_of_one_line(camera, line):
    text = line_of(crossing(camera=camera, line=line)).decode("ascii")
    body, checksum = text.removeprefix("$").removesuffix("\r\n").split("*")
    assert [unquote(field) for field in body.split(",")][3:] == [camera, line, "in", "41", "38"]
    assert text.count("$") == text.count("\n") == 1
    assert int(checksum, 16) == np.bitwise_xor.reduce(list(body.encode()))


def test_an_unplugged_port_is_reopened_and_gets_the_lines_that_it_missed(terminal, caplog):
    with outputs(TextPortConfig(port=terminal.path)) as ports:
        ports.send(crossing(seq=1))
        assert b",1," in terminal.read_line()
        terminal.unplug()
        wait_until(lambda: "cannot be used" in caplog.text)
        ports.send(crossing(seq=2))
        ports.send(crossing(seq=3))
        terminal.plug_in()
        assert [terminal.read_line().split(b",")[1] for _ in range(2)] == [b"2", b"3"]


def test_a_port_that_takes_nothing_does_not_hold_up_the_sender_or_lose_lines(terminal):
    with outputs(TextPortConfig(port=terminal.path)) as ports:
        for seq in range(600):  # more than the terminal's buffer holds
            ports.send(crossing(seq=seq))
        assert [int(terminal.read_line().split(b",")[1]) for _ in range(600)] == list(range(600))


def test_a_relay_gives_a_pulse_of_its_own_for_each_matching_crossing(terminal):
    config = RelayConfig(port=terminal.path, camera="door", line="entry", direction="in", pulse_seconds=0.05)
    with outputs(config) as ports:
        assert terminal.read(4) == OFF
        started = time.monotonic()
        others = crossing(direction="out"), crossing(line="back"), crossing(camera="yard"), entered()
        for message in (crossing(), *others, crossing()):
            ports.send(message)
        assert terminal.read(16) == ON + OFF + ON + OFF
        assert time.monotonic() - started >= 3 * 0.05
        assert terminal.read(4, timeout=0.2) == b""


def test_a_relay_is_released_when_the_daemon_ends(terminal):
    with outputs(RelayConfig(port=terminal.path, camera="door", zone="till", pulse_seconds=60)) as ports:
        ports.send(entered("exit"))
        ports.send(entered())
        assert terminal.read(8) == OFF + ON
    assert terminal.read(4) == OFF


def test_a_relay_does_not_fire_late_for_what_passed_while_it_was_unplugged(terminal, caplog):
    terminal.unplug()
    with outputs(RelayConfig(port=terminal.path, camera="door", line="entry")) as ports:
        wait_until(lambda: "cannot be used" in caplog.text)
        ports.send(crossing())
        terminal.plug_in()
        assert terminal.read(4) + terminal.read(4, timeout=0.3) == OFF


@pytest.mark.parametrize("ending", ["occluded", "another track", "silence", "the daemon ends"])
def test_a_turning_head_is_stopped(terminal, ending):
    with outputs(PanTiltConfig(port=terminal.path, camera="door")) as ports:
        ports.send(target(0.95, 0.05))
        assert terminal.read(14) == STOP + bytes.fromhex("FF 01 00 0A 20 20 4B")  # right and up, at full speed
        if ending == "the daemon ends":
            ports.close()
        elif ending != "silence":
            ports.send(target(0.95, 0.05, **{"occluded": True} if ending == "occluded" else {"followed": False}))
        assert terminal.read(7) == STOP


def test_a_simulated_head_keeps_a_moving_target_in_the_centre(terminal):
    random = np.random.default_rng(0)
    world = cv2.resize(random.integers(60, 160, (60, 140, 3), np.uint8), (1400, 600))
    coat = cv2.resize(random.integers(0, 255, (6, 4, 3), np.uint8), (24, 36), interpolation=cv2.INTER_NEAREST)
    view, speed, errors = np.array([100.0, 200.0]), np.zeros(2), []
    camera = Camera("door", CameraConfig(source="x", follow=FollowConfig(box=(240 / 320, 40 / 240, 0.075, 0.15))))
    with outputs(PanTiltConfig(port=terminal.path, camera="door", max_speed=63)) as ports:
        assert terminal.read(7) == STOP
        for index in range(120):
            x, y = 340 + 4 * index, 240 + index  # It would leave a fixed view within twenty frames.
            scene = world.copy()
            scene[y : y + 36, x : x + 24] = coat
            left, top = view.round().astype(int)
            picture = Picture.from_image(scene[top : top + 240, left : left + 320].copy())
            for message in camera.step(Frame(index + 1, index / 10, 0, picture.size, picture)):
                ports.send(message)
            while command := terminal.read(7, timeout=0.02):
                command += terminal.read(7 - len(command))
                assert command[:2] == b"\xff\x01" and sum(command[1:6]) % 256 == command[6]
                way = [bool(command[3] & bit) for bit in (0x02, 0x04, 0x10, 0x08)]
                speed = 0.3 * np.array([(way[0] - way[1]) * command[4], (way[2] - way[3]) * command[5]])
            view += speed
            errors.append(np.abs([(x + 12 - left) / 320 - 0.5, (y + 18 - top) / 240 - 0.5]).max())
    assert errors[0] > 0.25
    assert np.median(errors[30:]) < 0.15
    assert max(errors[30:]) < 0.3


def test_trying_a_missing_port_names_it(terminal, tmp_path):
    try_port(TextPortConfig(port=terminal.path))
    with pytest.raises(EdgetrackError, match=r"nowhere cannot be used.*check the path"):
        try_port(TextPortConfig(port=str(tmp_path / "nowhere")))
