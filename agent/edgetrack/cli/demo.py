"""`edgetrack demo`: the real daemon on a simulated scene, with a real subscriber that prints what it receives."""

import argparse
import math
import socket
import tempfile
import time
from pathlib import Path

from edgetrack.cli.broker_flags import as_line, changed, positive_number
from edgetrack.cli.signals import handling_signals
from edgetrack.config.camera import CameraConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.config.root import Config
from edgetrack.config.web import WebConfig
from edgetrack.daemon import Daemon
from edgetrack.outputs.mqtt.subscriber import Subscriber
from edgetrack.outputs.mqtt.topics import OFFLINE, Topics

NODE = "demo"
DEFAULT_SECONDS = 30.0
# Five lists of tracks a second would bury the events.
TRACKS_SHOWN_SECONDS = 3.0
LAST_MESSAGE_SECONDS = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    seconds_help = "how long the scene runs (default: %(default).0f; inf: until Ctrl-C)"
    flag("--seconds", type=positive_number, default=DEFAULT_SECONDS, metavar="N", help=seconds_help)
    flag("--stereo", action="store_true", help="a stereo pair, with positions in metres")
    flag("--listen", metavar="HOST:PORT", help="the broker's address (default: 127.0.0.1:1883, or any free port)")
    flag("--web", metavar="HOST:PORT", help="the page's address (default: 127.0.0.1:8080, or any free port)")


def run(args: argparse.Namespace) -> int:
    mqtt, web = MqttConfig(), WebConfig()
    mqtt = changed(mqtt, "--listen", listen=args.listen or free_address(mqtt.address.host, mqtt.address.port))
    web = changed(web, "--web", listen=args.web or free_address(web.address.host, web.address.port))
    with tempfile.TemporaryDirectory(prefix="edgetrack-demo-") as folder:
        name, camera = _scene(args.stereo, Path(folder))
        daemon = Daemon(Config(node=NODE, state_dir=folder, mqtt=mqtt, web=web, cameras={name: camera}))
        with handling_signals(daemon.request_stop, daemon.request_stop):
            _show(daemon, name, args.seconds)
        print()
        for line, totals in daemon.totals(name).items():
            print(f"{line}: {totals.inward} in, {totals.outward} out")
    print("Now try your own camera or video: edgetrack run SOURCE --line door=0.1,0.6,0.9,0.6")
    return 0


def free_address(host: str, port: int) -> str:
    """That address if nothing listens there, else one that takes any free port."""
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return f"{host}:0"
    return f"{host}:{port}"


def _scene(stereo: bool, folder: Path) -> tuple[str, CameraConfig]:
    if stereo:
        from edgetrack.simulator.stereo import demo_camera as stereo_camera

        return "stereo", stereo_camera(folder)
    from edgetrack.simulator import demo_camera

    return "street", demo_camera()


def _show(daemon: Daemon, camera: str, seconds: float) -> None:
    topics = Topics(daemon.config.mqtt.prefix, NODE)
    daemon.open()
    try:
        with Subscriber(daemon.broker, [f"{topics.root}/#"]) as subscriber:
            print(f"A simulated scene goes through the real pipeline to the broker at {daemon.broker.address}.")
            if daemon.web is not None:
                print(f"See it at {daemon.web.url}")
            print(
                f"A subscriber receives this (of the tracks, one message in {TRACKS_SHOWN_SECONDS:.0f} s):\n",
                flush=True,
            )
            printer = _Printer(subscriber, topics, camera)

            def each_turn() -> None:
                printer.print_waiting()
                if time.monotonic() - printer.scene_began >= seconds:
                    daemon.request_stop()

            daemon.start()
            daemon.run(each_turn)
            subscriber.expect_loss()
            daemon.close()
            printer.print_waiting(LAST_MESSAGE_SECONDS)
    finally:
        daemon.close()


class _Printer:
    def __init__(self, subscriber: Subscriber, topics: Topics, camera: str) -> None:
        self.scene_began = math.inf  # after any compiling
        self._subscriber, self._topics, self._camera = subscriber, topics, camera
        self._tracks_due = 0.0

    def print_waiting(self, patience: float = 0.0) -> None:
        while message := self._subscriber.get(patience):
            now = time.monotonic()
            if message.topic == self._topics.camera_status(self._camera):
                self.scene_began = min(self.scene_began, now)
            if message.topic == self._topics.tracks(self._camera):
                if now < self._tracks_due:
                    continue
                self._tracks_due = now + TRACKS_SHOWN_SECONDS
            print(as_line(message.topic, message.payload), flush=True)
            if (message.topic, message.payload) == (self._topics.status, OFFLINE):
                return
