"""`edgetrack run`: the daemon."""

import argparse
import gc
import logging
import os
import unicodedata
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from edgetrack.cli.broker_flags import add_broker_flag, changed, with_broker
from edgetrack.cli.camera_flags import add_camera_flags, camera_from_flags, names_a_config
from edgetrack.cli.progress import Progress
from edgetrack.cli.signals import handling_signals
from edgetrack.config.checks import check_name
from edgetrack.config.load import load_config
from edgetrack.config.root import Config
from edgetrack.config.web import WebConfig
from edgetrack.daemon import Daemon
from edgetrack.errors import ConfigError

log = logging.getLogger(__name__)


EXAMPLES = """examples:
  edgetrack run site.toml
  edgetrack run /dev/video0 --line door=0.1,0.6,0.9,0.6 --web 127.0.0.1:8080
  edgetrack run street.mp4 --line gate=0.5,0,0.5,1 --broker mqtt://broker.local:1883 --fast

A recording plays at its own speed, and the daemon ends once the broker has all its events.
SIGTERM or Ctrl-C stops it. SIGHUP reads the configuration file again."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add_camera_flags(parser)
    add_broker_flag(parser, "the embedded broker")
    flag = parser.add_argument
    flag("--listen", metavar="HOST:PORT", help="where the embedded broker listens (default: 127.0.0.1:1883)")
    flag("--node", metavar="NAME", help="this box's name in the topics (default: the host name)")
    flag("--state", metavar="DIR", help="the folder for the outbox and the totals (default: ~/.local/state/edgetrack)")
    flag("--web", metavar="HOST:PORT", help="serve the set-up page there")
    flag("--fast", action="store_true", help="play recordings flat out, dropping nothing")
    flag("--loop", action="store_true", help="play recordings over and over")


def run(args: argparse.Namespace) -> int:
    path = Path(args.source).absolute() if names_a_config(args) else None
    config = load_config(args.source) if path else Config(cameras={"main": camera_from_flags(args)})
    override = partial(_with_flags, args)
    daemon = Daemon(config, path, fast=args.fast, loop=args.loop, max_frames=args.max_frames, override=override)
    with handling_signals(daemon.request_stop, daemon.request_reload), daemon, _Attendant(daemon) as attendant:
        daemon.run(attendant.attend)
    for name in daemon.config.cameras:
        for line, totals in daemon.totals(name).items():
            log.info("camera %r, line %r: %d in, %d out in all", name, line, totals.inward, totals.outward)
    return 0


def _with_flags(args: argparse.Namespace, config: Config) -> Config:
    mqtt = with_broker(config.mqtt, args.broker)
    if args.listen is not None:
        mqtt = changed(mqtt, "--listen", listen=args.listen)
        if mqtt.url is not None:
            raise ConfigError("--listen is for the embedded broker; leave it out, or leave out the other broker")
    node = config.node if args.node is None else unicodedata.normalize("NFC", args.node)
    check_name(node, "node")
    state_dir = config.state_dir if args.state is None else os.path.abspath(args.state)
    web = config.web if args.web is None else changed(config.web or WebConfig(), "--web", listen=args.web)
    return replace(config, mqtt=mqtt, node=node, state_dir=state_dir, web=web)


class _Attendant:
    """What the process does at each turn of the daemon's loop."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._progress: Progress | None = None
        self._is_frozen = False

    def __enter__(self) -> "_Attendant":
        return self

    def __exit__(self, *_: object) -> None:
        if self._progress is not None:
            self._progress.__exit__()

    def attend(self) -> None:
        if self._daemon.is_ready and not self._is_frozen:
            # numba leaves so many objects that a full collection would halt every camera for a tenth of a second.
            gc.freeze()
            self._is_frozen = True
        workers = self._daemon.workers.values()
        if all(worker.frame_count for worker in workers):
            self._progress = self._progress or Progress(sum(worker.frame_count or 0 for worker in workers))
            self._progress.advance(sum(worker.frames for worker in workers))
