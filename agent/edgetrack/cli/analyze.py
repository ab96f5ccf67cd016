"""`edgetrack analyze`: a recording at full speed, ending with a table of counts."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from msgspec.structs import replace

from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.cli.camera_flags import add_camera_choice, add_camera_flags, chosen_camera
from edgetrack.cli.playback import OUTPUTS, add_output_flags, play
from edgetrack.cli.table import print_table
from edgetrack.errors import ConfigError
from edgetrack.messages import Message, SceneEvent, TrackEnd, ZoneEvent

EXAMPLES = """examples:
  edgetrack analyze street.mp4 --line gate=0.1,0.6,0.9,0.6 --video annotated.mp4
  edgetrack analyze site.toml --camera door --events events.jsonl
  edgetrack analyze --detections det.txt --fps 30 --size 1920x1080 --tracks tracks.txt"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add_camera_flags(parser)
    add_camera_choice(parser)
    add_output_flags(parser, OUTPUTS)


def run(args: argparse.Namespace) -> int:
    name, config = chosen_camera(args)
    if args.positions and not config.calibration_files and not config.is_scanner:
        raise ConfigError("--positions needs a calibration to measure in metres; add --calibration FILE")
    config = replace(config, tracks_per_second=0)  # Nobody listens, and --tracks has every frame.
    summary = _Summary()
    with closing(Camera(name, config)) as camera:
        camera.warm_up()
        # Times count from the start of a recording, so that the same input gives the same events.
        with open_source(config, epoch=0.0) as source:
            played = play(source, camera, args, summary.note)
    damaged = f", {source.damaged} damaged frames skipped" if source.damaged else ""
    print(f"{played.frames} frames, {played.seconds:.1f} s, {summary.tracks} tracks{damaged}")
    summary.print(camera)
    sys.stdout.flush()  # so that the warnings follow the tables where both go to one file
    for sentence in camera.warnings():
        print(f"warning: {sentence}", file=sys.stderr)
    if played.stopped_by:
        raise played.stopped_by
    return 0


class _Summary:
    def __init__(self) -> None:
        self.tracks = 0
        self._visits: Counter[str] = Counter()
        self._dwell: dict[str, float] = {}
        self._scenes: Counter[str] = Counter()

    def note(self, messages: list[Message]) -> None:
        for message in messages:
            if isinstance(message, TrackEnd):
                self.tracks += 1
            elif isinstance(message, ZoneEvent) and message.action == "exit":
                self._visits[message.zone] += 1
                self._dwell[message.zone] = self._dwell.get(message.zone, 0.0) + (message.dwell or 0.0)
            elif isinstance(message, SceneEvent):
                self._scenes[message.reason] += 1

    def print(self, camera: Camera) -> None:
        lines: list[Sequence[object]] = []
        for name, totals in camera.totals.items():
            lines.append((name, totals.inward, totals.outward))
            lines += [(f"  {label}", share.inward, share.outward) for label, share in sorted(totals.classes.items())]
        print_table(("line", "in", "out"), lines)
        zones = [(name, self._visits[name], self._mean_dwell(name)) for name in camera.config.zones]
        print_table(("zone", "visits", "mean dwell"), zones)
        print_table(("scene", "times"), sorted(self._scenes.items()))

    def _mean_dwell(self, zone: str) -> str:
        return f"{self._dwell[zone] / self._visits[zone]:.1f} s" if self._visits[zone] else "-"
