"""`edgetrack follow`: one chosen target through a recording."""

import argparse
import itertools
import math
from contextlib import closing

from msgspec.structs import replace

from edgetrack.camera import Camera
from edgetrack.capture import is_live, open_source
from edgetrack.cli.camera_flags import add_rotate_flag, numbers, positive_integer, tracker_option
from edgetrack.cli.playback import add_output_flags, play
from edgetrack.config.camera import CameraConfig, FollowConfig
from edgetrack.config.checks import check_camera
from edgetrack.config.convert import convert_table
from edgetrack.errors import ConfigError
from edgetrack.messages import Message
from edgetrackers import names
from edgetrackers.arrays import Box
from edgetrackers.backend import BACKENDS
from edgetrackers.single.tracker import SMALLEST_SIDE_PX

EXAMPLES = """examples:
  edgetrack follow drone.mp4 --box 410,220,36,80 --video followed.mp4
  edgetrack follow drone.mp4 --box 410,220,36,80 --tracker ssim-pf --option particles=200 --tracks boxes.txt

To publish the target over MQTT, give a camera a [cameras.NAME.follow] table and use `edgetrack run`."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help="a video file, a folder of pictures, a device or a URL")
    flag(
        "--box",
        type=numbers,
        metavar="X,Y,W,H",
        help="the target in the first frame: left, top, width and height, in pixels, or in fractions of the frame "
        "if none is above 1 (default: the first thing that moves)",
    )
    flag("--tracker", choices=names(), default="auto", metavar="NAME", help="%(choices)s (default: auto)")
    flag(
        "--option",
        action="append",
        type=tracker_option,
        default=[],
        metavar="KEY=VALUE",
        help="one of the tracker's options",
    )
    flag("--fps", type=float, metavar="N", help="a recording's true frame rate, or one to ask of a device")
    add_rotate_flag(flag)
    flag("--seed", type=int, default=0, metavar="N", help="for the trackers that draw random numbers (default: 0)")
    flag("--backend", choices=BACKENDS, default="auto", help="where the kernels run (default: auto)")
    flag("--max-frames", type=positive_integer, metavar="N", help="stop after this many frames")
    add_output_flags(parser, ("tracks", "events", "video"))


def run(args: argparse.Namespace) -> int:
    config = _camera(args)
    sightings, last_box = 0, None

    def note(_: list[Message]) -> None:
        nonlocal sightings, last_box
        if len(camera.tracks) and not camera.tracks.hidden[0]:
            sightings, last_box = sightings + 1, camera.tracks.boxes[0]

    with closing(Camera("main", config)) as camera:
        if is_live(config):
            camera.warm_up()
        with open_source(config, epoch=0.0) as source:
            first = next(frames := source.frames())
            if args.box:
                camera.follow(box_fractions(args.box, first.size))
            played = play(source, camera, args, note, itertools.chain([first], frames))
    print(f"{played.frames} frames, {played.seconds:.1f} s; the target was in sight in {sightings} of them")
    if last_box is not None:
        print("last seen at {:.0f},{:.0f},{:.0f},{:.0f}".format(*last_box))
    if played.stopped_by:
        raise played.stopped_by
    return 0


def _camera(args: argparse.Namespace) -> CameraConfig:
    table = {key: getattr(args, key) for key in ("source", "fps", "tracker", "backend", "seed")}
    config = convert_table(table | {"rotate": args.rotate or 0, "tracker_options": dict(args.option)}, CameraConfig)
    check_camera("", config)
    if not args.box:
        return replace(config, follow=FollowConfig())
    # A chosen target is looked for to the end; only a first mover gives way to the next.
    return replace(config, follow=FollowConfig(give_up_seconds=math.inf))


def box_fractions(box: list[float], size: tuple[int, int]) -> Box:
    if len(box) != 4 or not all(map(math.isfinite, box)):
        raise ConfigError("--box takes four numbers: left, top, width and height")
    width, height = size
    x, y, w, h = box if max(box) > 1 else (box[0] * width, box[1] * height, box[2] * width, box[3] * height)
    if min(w, h) < SMALLEST_SIDE_PX:
        raise ConfigError(f"--box is {w:g} by {h:g} pixels; make each side {SMALLEST_SIDE_PX:g} or more")
    if x >= width or y >= height or x + w <= 0 or y + h <= 0:
        raise ConfigError(f"--box lies outside the {width}x{height} frame; give left, top, width and height")
    return x / width, y / height, w / width, h / height
