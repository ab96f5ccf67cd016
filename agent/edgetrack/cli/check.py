"""`edgetrack check`: find what is wrong with a configuration before the daemon has to."""

import argparse
import os
import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path

from edgetrack import logs
from edgetrack.capture import open_source
from edgetrack.capture.tls import tls_context
from edgetrack.config.camera import CameraConfig
from edgetrack.config.load import load_config
from edgetrack.config.mqtt import MqttConfig
from edgetrack.config.root import Config
from edgetrack.config.serial import SerialConfig
from edgetrack.daemon.worker import check_camera
from edgetrack.errors import EdgetrackError, SourceError
from edgetrack.outputs.mqtt.client import check_files
from edgetrack.outputs.mqtt.connection import Connection

EXAMPLES = """examples:
  edgetrack check site.toml
  edgetrack check site.toml --connect

Exit status: 0 if all is well, 2 if the file is wrong, 1 if something that it names cannot be reached.
Nothing is published or stored. Stop the daemon before --connect if it holds a device or a port."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument("config", metavar="CONFIG.toml", help="the configuration file")
    parser.add_argument("--connect", action="store_true", help="also try the cameras, the broker and the ports")


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    for name, camera in config.cameras.items():
        check_camera(name, camera)
        if camera.ca_file:
            tls_context(camera)
    check_files(config.mqtt)
    if config.web is not None:
        config.web.read_token()
    cameras = config.cameras.values()
    lines, zones = sum(len(camera.lines) for camera in cameras), sum(len(camera.zones) for camera in cameras)
    counted = [_counted(len(cameras), "camera"), _counted(lines, "line"), _counted(zones, "zone")]
    print(f"{args.config} is valid: node {config.node!r}, {', '.join(counted)}", flush=True)
    if not args.connect:
        return 0
    failed = [what for what, attempt in _attempts(config).items() if not _report(what, attempt)]
    if failed:
        raise EdgetrackError(f"not working: {', '.join(failed)}; the lines above say why")
    return 0


def _attempts(config: Config) -> dict[str, Callable[[], str]]:
    return {
        "state folder": partial(_try_state_folder, Path(config.state_dir)),
        "broker": partial(_try_broker, config.mqtt),
        **{f"camera {name!r}": partial(_try_camera, camera) for name, camera in config.cameras.items()},
        **{f"serial port {name!r}": partial(_try_port, port) for name, port in config.serial.items()},
    }


def _report(what: str, attempt: Callable[[], str]) -> bool:
    try:
        works, text = True, attempt()
    except EdgetrackError as error:
        works, text = False, str(error)
    print(logs.redact(f"{'ok' if works else 'FAILED':<7}{what}: {text}"), flush=True)
    return works


def _try_state_folder(folder: Path) -> str:
    nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise EdgetrackError(f"this user cannot write in {nearest}; change its rights, or set state_dir")
    return f"{folder} {'can be written' if nearest == folder else 'can be made'}"


def _try_broker(settings: MqttConfig) -> str:
    if settings.url is None:
        from edgetrack.outputs.mqtt.embedded import EmbeddedBroker

        broker = EmbeddedBroker(settings)
        broker.close()
        return f"the embedded broker can listen on {broker.address}"
    # Under another id than the daemon's, which the broker would throw off.
    Connection(settings, f"edgetrack-check-{secrets.token_hex(3)}").disconnect()
    return f"{settings.address} accepts the connection"


def _try_camera(camera: CameraConfig) -> str:
    with open_source(camera) as source:
        frame = next(source.frames(), None)
        if frame is None:
            raise SourceError(f"{camera.source} gave no frame; check the source")
        rate = f" at {source.fps:.3g} frames a second" if source.fps else ""
        return f"{frame.size[0]}x{frame.size[1]}{rate}"


def _try_port(settings: SerialConfig) -> str:
    from edgetrack.outputs.serial import try_port

    try_port(settings)
    return f"{settings.port} opens"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
