"""`edgetrack calibrate track`."""

import argparse
import itertools
import math
import re
import time
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field

import msgspec
import numpy as np

from edgetrack.calibration import track as fitting
from edgetrack.calibration.positions import positions_in, read_positions
from edgetrack.calibration.read import ScannerPose
from edgetrack.calibration.robot import MarkerSightings, fused, read_marker, read_odometry
from edgetrack.calibration.write import write_calibration
from edgetrack.camera import Camera
from edgetrack.capture import is_live, open_source
from edgetrack.cli.broker_flags import add_broker_flag, positive_number, with_broker
from edgetrack.cli.calibrate.ground import add_lens_flag, chosen_lens
from edgetrack.cli.calibrate.results import add_output_flags, check_outputs
from edgetrack.cli.camera_flags import add_camera_flags, chosen_camera
from edgetrack.config.camera import Anchor, CameraConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.frame import Frame
from edgetrack.notices import warn_once
from edgetrack.outputs.mqtt.subscriber import Subscriber
from edgetrack.rules.rule import ANCHOR_SHARES
from edgetrack.tables.times import seconds_of
from edgetrackers.arrays import Floats
from edgetrackers.geometry.least_median import Pairs
from edgetrackers.tracks import Tracks

EXAMPLES = """examples:
  edgetrack calibrate track hall.mp4 --positions robot.csv
  edgetrack calibrate track hall.mp4 --positions walk.csv --target-height 1.78
  edgetrack calibrate track hall.mp4 --positions tag.csv --odometry wheels.csv --marker ff2020=0.2 --marker 20c040=1
  edgetrack calibrate track scan:///dev/ttyUSB0 --topic robot/pose --broker mqtt://127.0.0.1:1883 --seconds 90"""

LIVE_SECONDS = 60.0
LONGEST_ROBOT_METRES = 10.0
EARLIEST_DATE_SECONDS = 1e8  # Unix time in 1973. No recording lasts three years.
EDGE_SHARE = 0.005  # A box this near the frame's edge is cut by it.


@dataclass
class _Watched:
    size: tuple[int, int] = (0, 0)
    # By track: the time, then a box or a scanner's x and y.
    sightings: defaultdict[int, list[list[float]]] = field(default_factory=lambda: defaultdict(list))
    confirmed: set[int] = field(default_factory=set)
    clock: list[tuple[int, float]] = field(default_factory=list)  # each frame's number and seconds

    def note(self, when: float, tracks: Tracks, frame: Frame) -> None:
        if self.size != frame.size and self.sightings:
            raise EdgetrackError("the picture changed its size during the calibration; start again")
        width, height = self.size = frame.size
        self.confirmed.update(tracks.ids[tracks.confirmed].tolist())
        for track, (x, y, w, h) in zip(*(a[~tracks.hidden].tolist() for a in (tracks.ids, tracks.boxes)), strict=True):
            if place := tracks.places.get(track):
                self.sightings[track].append([when, *place.xyz[:2]])
            elif min(x / width, y / height, 1 - (x + w) / width, 1 - (y + h) / height) > EDGE_SHARE:
                self.sightings[track].append([when, x, y, w, h])

    def pairs(self, known: Floats) -> Pairs:
        sightings = {track: np.array(rows) for track, rows in self.sightings.items() if track in self.confirmed}
        return fitting.pair_up(known, {track: rows for track, rows in sightings.items() if len(rows) > 1})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("the target (metres: x and y on the ground, z up)").add_argument
    flag("--positions", metavar="FILE", help="CSV with the header time,x,y or frame,x,y; z may follow")
    flag("--topic", help='an MQTT topic with messages such as {"x": 1.5, "y": 2.0}, or another camera\'s tracks')
    add_broker_flag(parser, "this box's")
    offset_help = "the positions' time at a recording's start, in seconds or as a date; or their clock's lead"
    flag("--offset", type=_offset, metavar="SECONDS", help=offset_help)
    flag(
        "--seconds", type=positive_number, metavar="N", help=f"how long to watch (default: {LIVE_SECONDS:.0f} if live)"
    )
    flag("--anchor", choices=ANCHOR_SHARES, default="bottom", help="the point of its box that is at the position")
    flag("--target-height", type=positive_number, metavar="METRES", help="its top is then a second height")
    marker_help = "follow a marker, not a box: a colour as RRGGBB or a picture, and its height; may repeat"
    flag("--marker", action="append", default=[], metavar="COLOUR[=METRES]", help=marker_help)
    flag("--odometry", metavar="FILE", help="CSV with the header time,speed,turn, to be fused with the positions")
    flag("--tag-ahead", type=float, metavar="METRES", help="with --odometry: from the robot's centre to its tag")
    add_lens_flag(parser)
    add_output_flags(parser, "calibration.yml")
    add_camera_flags(parser)
    parser.add_argument("--camera", metavar="NAME", help="which camera of a configuration file")


def run(args: argparse.Namespace) -> None:
    if bool(args.positions) == bool(args.topic):
        raise ConfigError("the target's positions come from one place; give --positions FILE or --topic TOPIC")
    if not math.isfinite((args.offset or 0) + (args.target_height or 0)):
        raise ConfigError("--offset and --target-height must be finite numbers")
    if args.target_height and args.anchor != "bottom":
        raise ConfigError("--target-height is measured from the bottom of the box; drop it or --anchor")
    # The calibration is yet to be made, and the lines may wait for it.
    config = msgspec.structs.replace(chosen_camera(args)[1], calibration=(), lines={}, zones={})
    if config.right or config.side_by_side:
        raise ConfigError("this calibrates one camera; for a pair use `edgetrack calibrate stereo`")
    if args.positions and is_live(config):
        raise ConfigError("a file cannot tell where the target is now; use --topic, or record first")
    of_robot = args.odometry, *(marker.rsplit("=", 1)[0] for marker in args.marker)
    check_outputs(args, args.source, config.source, config.detections, args.positions, args.lens, *of_robot)
    markers, wheels = _markers(args, config), _wheels(args)
    _warn_of_unused_flags(args, config)
    if args.positions:
        known, by_frame = read_positions(args.positions)
        if args.offset is None and not by_frame and known[:, 0].min() > EARLIEST_DATE_SECONDS:
            raise ConfigError(
                f"the times in {args.positions} are dates; say when the recording began with --offset, such as "
                "--offset 2026-01-31T12:00:00"
            )
        watched = _watch(config, args, markers)
        if by_frame and watched.clock:
            numbers, times = np.array(watched.clock).T
            known[:, 0] = np.interp(known[:, 0], numbers, times, left=-1, right=-1)
    else:
        known, watched = _listen(config, args, markers)
    if wheels is not None:
        known = fused(known, wheels, args.tag_ahead or 0.0)
    pairs = markers.pairs(known) if markers else watched.pairs(known)
    fitted = fitting.fit_scanner(pairs) if config.is_scanner else _fit_camera(pairs, watched.size, args)
    write_calibration(args.output, fitted.calibration, {"mean_error_metres": float(fitted.errors.mean())})
    print(_describe(fitted))
    print(f"{len(fitted.errors)} of {fitted.offered} pairs agree")
    print(f"mean error {fitted.errors.mean():.3f} m, most {fitted.errors.max():.3f} m")
    print(f"wrote {args.output}")


def _markers(args: argparse.Namespace, config: CameraConfig) -> MarkerSightings | None:
    if not args.marker:
        return None
    if config.is_scanner or config.detections or config.follow or not config.source:
        raise ConfigError("--marker is sought among what moves in a camera's pictures; drop it, or name such a source")
    if args.target_height or args.anchor != "bottom":
        raise ConfigError("--target-height and --anchor are for a box; with --marker, give heights as ff0000=0.3")
    markers = [read_marker(text) for text in args.marker]
    heights = [marker.height for marker in markers]
    if max(heights) > 0 and max(heights) - min(heights) < fitting.LEAST_HEIGHT_SPAN_METRES:
        warn_once(
            "markers at one height calibrate the plane at that height, and not the floor; add a second, 25 cm off"
        )
    return MarkerSightings(markers)


def _wheels(args: argparse.Namespace) -> Floats | None:
    if args.tag_ahead is not None and not (args.odometry and abs(args.tag_ahead) <= LONGEST_ROBOT_METRES):
        raise ConfigError(f"--tag-ahead needs --odometry, and is at most {LONGEST_ROBOT_METRES:g} metres either way")
    if args.odometry and not args.positions:
        raise ConfigError("--odometry is a log of the same drive as --positions; record both, and the video")
    return read_odometry(args.odometry) if args.odometry else None


def _warn_of_unused_flags(args: argparse.Namespace, config: CameraConfig) -> None:
    if args.broker and not args.topic:
        warn_once("--broker has no effect here, since it is for --topic; remove it")
    for_cameras = {"--lens": args.lens, "--target-height": args.target_height, "--anchor": args.anchor != "bottom"}
    for flag, given in for_cameras.items():
        if given and config.is_scanner:
            warn_once(f"{flag} has no effect on a range scanner, since it is for a camera; remove it")


def _offset(text: str) -> float:
    try:
        return seconds_of(text) if ":" in text else float(text)
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither seconds nor a date such as 2026-01-31T12:00:00"
        ) from None


def _listen(config: CameraConfig, args: argparse.Namespace, markers: MarkerSightings | None) -> tuple[Floats, _Watched]:
    if not re.fullmatch(r"(([^/+#]*|\+)/)*([^/+#]*|\+|#)", args.topic):
        raise ConfigError(f"the topic {args.topic!r} is not valid; + stands for a whole level, and # for the last ones")
    rows: list[tuple[float, float, float, float]] = []
    with Subscriber(with_broker(MqttConfig(), args.broker), [args.topic]) as subscriber:
        watched = _watch(config, args, markers)
        while message := subscriber.get(0):
            if not message.retain:  # That one is from some time before.
                rows += positions_in(bytes(message.payload), time.time() - time.monotonic() + message.timestamp)
    if not rows:
        raise EdgetrackError(f"no position came on the topic {args.topic!r}; check it with an MQTT client")
    return np.array(rows), watched


def _watch(config: CameraConfig, args: argparse.Namespace, markers: MarkerSightings | None) -> _Watched:
    """Times come out on the positions' clock."""
    watched, offset = _Watched(), args.offset
    with ExitStack() as stack, suppress(KeyboardInterrupt):  # Ctrl-C ends the walk, and what was seen is used.
        camera = stack.enter_context(closing(Camera("main", config)))
        if args.topic:
            camera.warm_up()
        source = stack.enter_context(open_source(config, paced=bool(args.topic)))
        seconds = args.seconds or (LIVE_SECONDS if source.live else math.inf)
        if source.live:
            print(f"Move the target all over the view, in loops, for {seconds:g} s.", flush=True)
        for frame in itertools.islice(source.frames(), args.max_frames):
            if frame.seconds > seconds:
                break
            if offset is None:
                offset = frame.time if args.topic and not source.live else 0.0
            camera.step(frame)
            when = offset + (frame.time if source.live else frame.seconds)
            watched.note(when, camera.tracks, frame)
            if markers and frame.picture and (moving := camera.motion_mask()) is not None:
                markers.note(when, frame.picture.bgr(), moving)
            watched.clock.append((frame.number, frame.seconds))
    return watched


def _fit_camera(pairs: Pairs, size: tuple[int, int], args: argparse.Namespace) -> fitting.Fitted:
    lens, boxes = chosen_lens(args, size), pairs.seen

    def pixels(anchor: Anchor) -> Floats:
        return np.asarray(boxes[:, :2] + boxes[:, 2:] * ANCHOR_SHARES[anchor] - 0.5)

    pairs = Pairs(pairs.known, pixels(args.anchor), pairs.moments, pairs.tracks)
    if args.target_height:
        return fitting.fit_plane(pairs, lens, pixels("top"), args.target_height)
    if fitting.has_two_heights(pairs.known[:, 2]):
        return fitting.fit_camera(pairs, lens, bool(args.lens))
    return fitting.fit_plane(pairs, lens)


def _describe(fitted: fitting.Fitted) -> str:
    found = fitted.calibration
    if isinstance(found, ScannerPose):
        (cos, _, x), (sin, _, y) = found.matrix[:2].tolist()
        mirrored = ", upside down" if np.linalg.det(found.matrix) < 0 else ""
        return (
            f"the scanner is at {x:.2f},{y:.2f} m and heads {math.degrees(math.atan2(sin, cos)):.1f} degrees{mirrored}"
        )
    if found.centre is None:
        return "fitted the ground plane"
    return "fitted the full camera, which is at {:.2f},{:.2f} m and {:.2f} m high".format(*found.centre)
