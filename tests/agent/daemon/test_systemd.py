"""The daemon as systemd meets it: a notification socket, and signals."""

import signal
import socket
import threading
import time
from contextlib import suppress

import pytest
from msgspec.structs import replace

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.daemon import worker
from tests.agent.daemon.rig import Process, health, loiterer, make_config, running, write_config
from tests.agent.outputs.events import numbers
from tests.brokers import Broker, Recorder, free_port, wait_until


class Systemd:
    def __init__(self, listener, name):
        self.environment = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "200000"}
        self._listener, self._heard = listener, []

    def heard(self, line):
        with suppress(BlockingIOError):
            while True:
                self._heard += self._listener.recv(4096, socket.MSG_DONTWAIT).decode().splitlines()
        return self._heard.count(line)


@pytest.fixture
def systemd(tmp_path):
    name = f"edgetrack-test-{time.monotonic_ns()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        systemd, stop = Systemd(listener, f"@{name}"), threading.Event()

        def listen():  # The kernel queues only ten messages.
            while not stop.wait(0.01):
                systemd.heard("")

        thread = threading.Thread(target=listen)
        thread.start()
        yield systemd
        stop.set()
        thread.join()


def test_the_service_from_ready_through_reloads_to_sigterm(tmp_path, systemd):
    secret, door = "s3cr@t/#%", loiterer(tmp_path)
    dark = CameraConfig(source=f"rtsp://admin:s3cret@127.0.0.1:{free_port()}/", open_timeout=1)
    with Broker(tmp_path) as broker, Recorder(broker) as seen:
        settings = MqttConfig(url=broker.url, username="gate", password=secret[::-1])
        config = make_config(tmp_path, settings, door=door, dark=dark)
        path = write_config(tmp_path / "site.toml", config)
        with Process(tmp_path, "run", path, "--node", "flagged", "--verbose", **systemd.environment) as daemon:
            daemon.wait_for(
                lambda: systemd.heard("READY=1") and systemd.heard("WATCHDOG=1") and seen.events("crossing")
            )
            seen.wait(lambda: health(seen)["cameras"]["dark"].get("problem"))

            path.write_text("[cameras.door]\nsorce = 1\n")
            daemon.send_signal(signal.SIGHUP)
            daemon.wait_for(lambda: "the old settings stay in force" in daemon.output and systemd.heard("READY=1") == 2)

            write_config(path, replace(config, cameras={"door": door, "yard": door}))
            daemon.send_signal(signal.SIGHUP)
            seen.wait(lambda: seen.last("flagged/cam/yard/counts/entry") == b'{"in":1,"out":0}')
            assert (seen.events("track_end"), systemd.heard("RELOADING=1")) == ([], 2)

            daemon.terminate()
            assert daemon.finish() == 0, daemon.output
        seen.wait(lambda: seen.last("flagged/status") == b"offline")
    assert systemd.heard("STOPPING=1") == 1
    assert seen.messages[-1][:2] == ("edgetrack/flagged/status", b"offline")
    assert seen.last("door/status") == seen.last("yard/status") == b"offline"
    assert len(seen.events("track_end")) == 2
    assert numbers(seen.events()) == list(range(1, health(seen)["seq"] + 1))
    everything = daemon.output + repr(seen.messages)  # R5
    assert "rtsp://admin:***@" in everything
    assert not any(part in everything for part in ("s3cr", "rc3s"))


def test_the_watchdog_is_fed_only_while_every_cameras_loop_turns(tmp_path, systemd, monkeypatch):
    step, may_turn = Camera.step, threading.Event()

    def step_that_can_hang(camera, frame):
        if camera.name == "door" and frame.time:
            may_turn.wait()
        return step(camera, frame)

    monkeypatch.setattr(Camera, "step", step_that_can_hang)
    monkeypatch.setattr(worker, "HANG_SECONDS", 0.3)
    for name, value in systemd.environment.items():
        monkeypatch.setenv(name, value)
    camera = replace(loiterer(tmp_path), read_timeout=0.1)
    may_turn.set()
    with Broker(tmp_path) as broker, running(make_config(tmp_path, broker, door=camera, yard=camera)) as daemon:
        wait_until(lambda: daemon.health().cameras["door"].online and systemd.heard("WATCHDOG=1"))
        may_turn.clear()
        try:
            wait_until(lambda: not daemon.health().cameras["door"].online and daemon.health().cameras["door"].problem)
            time.sleep(0.1)
            fed, frames = systemd.heard("WATCHDOG=1"), daemon.health().cameras["yard"].frames
            wait_until(lambda: daemon.health().cameras["yard"].frames > frames + 8)
            assert systemd.heard("WATCHDOG=1") == fed
        finally:
            may_turn.set()
        wait_until(lambda: systemd.heard("WATCHDOG=1") > fed and daemon.health().cameras["door"].online)
