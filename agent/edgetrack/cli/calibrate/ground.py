"""`edgetrack calibrate ground`."""

import argparse
import logging

import numpy as np

from edgetrack.calibration.ground import LEAST_POINTS, fit_ground, preview
from edgetrack.calibration.read import read_lens
from edgetrack.calibration.sizing import Size, sized_lens
from edgetrack.calibration.table import read_columns
from edgetrack.calibration.write import write_calibration
from edgetrack.capture import open_source
from edgetrack.cli.calibrate.results import add_output_flags, check_outputs, write_preview
from edgetrack.cli.camera_flags import add_rotate_flag, frame_size, numbers
from edgetrack.config.camera import CameraConfig
from edgetrack.config.checks import check_frame_size
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.lens import Lens

log = logging.getLogger(__name__)

EXAMPLES = """examples:
  edgetrack calibrate ground yard.mp4 --point 0.1,0.9=0,0 --point 0.9,0.9=4,0 --point 0.7,0.4=4,6 --point 0.3,0.4=0,6
  edgetrack calibrate ground --size 1920x1080 --points marks.csv --lens camera.yml"""

SUSPECT_SHARE = 0.02  # of the ground that the points span


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag(
        "source", metavar="SOURCE", nargs="?", help="a picture, a video, a device or a URL, for its size and a preview"
    )
    flag("--size", type=frame_size, metavar="WxH", help="the frame size, in place of SOURCE or to ask of a device")
    add_rotate_flag(flag)
    point_help = "a mark in the picture (fractions, or pixels) and on the ground (metres); give four or more"
    flag("--point", type=_point, action="append", default=[], metavar="U,V=X,Y", help=point_help)
    flag("--points", metavar="FILE", help="the same as CSV, with the header u,v,x,y")
    add_lens_flag(parser)
    add_output_flags(parser, "ground.yml", "the picture with a grid of metres on the ground")


def add_lens_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lens", metavar="FILE", help="this camera's OpenCV or ROS calibration, for a lens that bends")


def chosen_lens(args: argparse.Namespace, size: Size) -> Lens:
    """Without --lens any focal length will do, since the projection that is fitted makes up for it."""
    return sized_lens(read_lens(args.lens), size, args.lens) if args.lens else Lens.ideal(size, size[0])


def run(args: argparse.Namespace) -> None:
    check_outputs(args, args.source, args.points, args.lens)
    points = np.array(args.point).reshape(-1, 4)
    if args.points:
        columns = read_columns(args.points, "the points file", [("u", "v", "x", "y")])
        points = np.concatenate([points, np.column_stack([columns[name] for name in "uvxy"])])
    if not np.isfinite(points).all():
        raise ConfigError(f"point {np.isfinite(points).all(axis=1).argmin() + 1} lacks a number; give u, v, x and y")
    image, size = _picture(args)
    view, misses = fit_ground(chosen_lens(args, size), _pixels(points[:, :2], size), points[:, 2:])
    write_calibration(args.output, view, {"mean_error_metres": float(misses.mean())})
    if len(points) == LEAST_POINTS:
        print("4 points always fit exactly; give a fifth to measure the error")
    else:
        print(f"{len(points)} points: mean error {misses.mean():.3f} m, most {misses.max():.3f} m")
    if image is not None:
        write_preview(args.preview, preview(view, image, points[:, 2:]))
    print(f"wrote {args.output}" + f" and {args.preview}" * (image is not None))
    if misses.max() > SUSPECT_SHARE * np.ptp(points[:, 2:], axis=0).max():
        log.warning(
            "the points do not fit one flat ground; measure point %d (%g,%g) again, or give --lens if the lens bends",
            misses.argmax() + 1,
            *points[misses.argmax(), 2:],
        )


def _picture(args: argparse.Namespace) -> tuple[Image | None, Size]:
    if args.source:
        with open_source(CameraConfig(source=args.source, size=args.size, rotate=args.rotate or 0)) as source:
            frame = next(source.frames())
            return None if frame.picture is None else frame.picture.bgr(), frame.size
    if not args.size:
        raise ConfigError("the picture's size is needed; name the SOURCE, or give --size")
    if args.rotate:
        raise ConfigError("--rotate turns the picture of a SOURCE; without one, give the --size of the turned picture")
    check_frame_size(args.size, "--size")
    return None, args.size


def _pixels(marks: Floats, size: Size) -> Floats:
    small = (marks <= 1).all(axis=1)
    in_pixels = 2 * small.sum() < len(marks)
    pixels = marks if in_pixels else marks * size - 0.5
    outside = ((marks < 0) | (pixels > size)).any(axis=1) | (in_pixels & small & marks.any(axis=1))
    if outside.any():
        u, v = marks[outside.argmax()]
        raise ConfigError(
            f"the mark {u:g},{v:g} does not go with the others; give all as fractions from 0 to 1, or all as pixels of "
            f"the {size[0]}x{size[1]} picture"
        )
    return pixels


def _point(text: str) -> list[float]:
    values = [numbers(side) for side in text.split("=")]
    if [len(side) for side in values] != [2, 2]:
        raise argparse.ArgumentTypeError(f"{text!r} is not a mark and its place, such as 0.1,0.9=0,2.5")
    return values[0] + values[1]
