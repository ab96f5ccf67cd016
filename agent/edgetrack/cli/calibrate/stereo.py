"""`edgetrack calibrate stereo`."""

import argparse
import glob
import logging
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np

from edgetrack.calibration.chessboard import Board, View, find_view, preview, solve
from edgetrack.calibration.write import write_calibration
from edgetrack.capture import open_source
from edgetrack.capture.folder import SUFFIXES
from edgetrack.capture.stills import read_picture
from edgetrack.cli.broker_flags import positive_number
from edgetrack.cli.calibrate.results import add_output_flags, check_outputs, write_preview
from edgetrack.cli.camera_flags import frame_size, positive_integer
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Image

log = logging.getLogger(__name__)

EXAMPLES = """examples:
  edgetrack calibrate stereo pictures/ --board 9x6 --square 0.025     (left01.jpg, right01.jpg, ...)
  edgetrack calibrate stereo left/ --right right/ --board 9x6 --square 0.025
  edgetrack calibrate stereo /dev/video0 --side-by-side --size 1280x480 --board 9x6 --square 0.025"""

# From video, a view is taken when the board has come to rest somewhere new. Both are shares of the picture's width.
LOOK_SECONDS, STILL_SHARE, NEW_SHARE = 0.25, 0.01, 0.04
GOOD_PIXELS = 0.5
WIDEST_SQUARE_METRES = 1.0
Pair = tuple[str, Image, Image]  # a name and two grey pictures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help="a folder or a quoted pattern of pictures, a video, a device or a URL")
    flag("--right", metavar="SOURCE", help="the right camera's, unless SOURCE has pictures named left and right")
    flag("--side-by-side", action="store_true", help="SOURCE holds both views in each picture")
    flag("--board", type=frame_size, default="9x6", metavar="NxM", help="its inner corners (default: %(default)s)")
    flag("--square", type=positive_number, required=True, metavar="METRES", help="the side of a square, as printed")
    flag("--views", type=positive_integer, default=20, metavar="N", help="to take from video (default: %(default)s)")
    flag("--size", type=frame_size, metavar="WxH", help="the frame size to ask of a device")
    add_output_flags(parser, "stereo.yml", "a rectified pair, ruled")


def run(args: argparse.Namespace) -> None:
    if not 3 <= min(args.board) <= max(args.board) <= 100:
        raise ConfigError("--board counts the corners where four squares meet, 3 to 100 each way, such as 9x6")
    if args.square > WIDEST_SQUARE_METRES:
        raise ConfigError(f"--square is in metres, so for {args.square:g} mm give {args.square / 1000:g}")
    if args.right and args.side_by_side:
        raise ConfigError("a pair is either two sources or one side-by-side frame; drop --right or --side-by-side")
    check_outputs(args, args.source, args.right)
    board, views, example = Board(args.board[0], args.board[1], args.square), list[View](), None
    stills = _pictures(args.source)
    with suppress(KeyboardInterrupt):  # Ctrl-C ends the taking of views, and those taken are used.
        for view, pair in _from_pictures(stills, args, board) if stills else _from_video(args, board):
            example = example or pair
            if len({image.shape for image in (*pair[1:], *example[1:])}) > 1:
                raise ConfigError(
                    f"the pictures of {view.name} differ in size from each other or the first; remove them"
                )
            views.append(view)
    solution = solve(views, board, (example[1].shape[1], example[1].shape[0]) if example else (0, 0))
    assert example is not None
    write_calibration(args.output, solution.rig, {"rms_pixels": solution.rms, "row_error_pixels": solution.row_error})
    write_preview(args.preview, preview(solution.rig, *example[1:]))
    for name, error in solution.dropped:
        print(f"{name}: dropped, with an error of {error:.2f} px")
    print(f"{len(solution.kept)} views used")
    print(f"RMS error: {solution.rms:.2f} px")
    print(f"row error: {solution.row_error:.2f} px")
    print(f"baseline:  {solution.rig.baseline:.4f} m (check it with a ruler)")
    print(f"wrote {args.output} and {args.preview}")
    if max(solution.rms, solution.row_error) > GOOD_PIXELS:
        log.warning("an error over %.1f px makes depth poor; use a flat, stiff board, and hold it still", GOOD_PIXELS)
    if solution.rig.mirrored:
        log.warning("the cameras are swapped: the right one stands on the left; exchange them and calibrate again")


def _pictures(source: str) -> list[str]:
    """Those of a folder or a pattern, in the order of their numbers; none if the source is anything else."""
    pattern = os.path.join(glob.escape(source), "*") if os.path.isdir(source) else source
    paths = [path for path in glob.glob(pattern) if path.lower().endswith(SUFFIXES)]
    if not paths and os.path.isdir(source):
        raise ConfigError(f"the folder {source} holds no pictures ({', '.join(SUFFIXES)}); check the path")
    return sorted(paths, key=lambda path: (_numbers(path), path))


def _numbers(path: str) -> list[int]:
    return [int(digits) for digits in re.findall("[0-9]+", Path(path).stem)]


def _from_pictures(paths: list[str], args: argparse.Namespace, board: Board) -> Iterator[tuple[View, Pair]]:
    for left_path, right_path in (
        [(path, None) for path in paths] if args.side_by_side else _partners(paths, args.right)
    ):
        name, left, right = Path(left_path).name, _grey(left_path), right_path and _grey(right_path)
        if left is not None and args.side_by_side:
            left, right = left[:, : left.shape[1] // 2], left[:, -(left.shape[1] // 2) :]
        if left is None or not isinstance(right, np.ndarray):
            print(f"{name}: dropped, since it or its partner is missing or damaged")
        elif view := find_view(name, left, right, board):
            yield view, (name, left, right)
        else:
            print(f"{name}: dropped, since the whole board was not found in both views")


def _partners(paths: list[str], right: str | None) -> list[tuple[str, str | None]]:
    """By the numbers in their names, so that one missing picture does not shift the rest; failing that, in order."""
    if right:
        lefts, rights = paths, _pictures(right)
    else:
        lefts, rights = ([path for path in paths if side in Path(path).stem.lower()] for side in ("left", "right"))
    if not lefts or not rights:
        raise ConfigError("there are pictures of one side only; name them left... and right..., or give --right")
    for count in 99, 1:  # all the numbers, or just the last: the first may be the camera's
        by_number = {tuple(_numbers(path)[-count:]): path for path in rights}
        pairs = [(path, by_number.get(tuple(_numbers(path)[-count:]))) for path in lefts]
        if len(by_number) == len(rights) and 2 * sum(other is not None for _, other in pairs) >= len(pairs):
            return pairs
    if len(lefts) != len(rights):
        raise ConfigError(f"there are {len(lefts)} left pictures and {len(rights)} right ones; number each pair alike")
    return list(zip(lefts, rights, strict=True))


def _grey(path: str) -> Image | None:
    return read_picture(path, cv2.IMREAD_GRAYSCALE)


def _from_video(args: argparse.Namespace, board: Board) -> Iterator[tuple[View, Pair]]:
    if not (args.right or args.side_by_side):
        raise ConfigError(f"{args.source} is one view, or matches no picture; add --right SOURCE or --side-by-side")
    pair = {"right": args.right, "side_by_side": args.side_by_side, "calibration": str(args.output)}
    taken, last, looked = list[View](), None, -math.inf
    with open_source(CameraConfig(source=args.source, size=args.size, **pair)) as source:
        if source.live:
            print("Hold the board still for a moment in each pose: near, far, in each corner, and tilted.", flush=True)
        for frame in source.frames():
            if frame.picture is None or frame.right is None or frame.seconds - looked < LOOK_SECONDS:
                continue
            left, right, width = frame.picture.luma, frame.right.luma, frame.size[0]
            before, last, looked = last, find_view(f"frame {frame.number}", left, right, board), frame.seconds
            if not (last and before and _apart(last, before) < STILL_SHARE * width):
                continue
            if all(_apart(last, other) > NEW_SHARE * width for other in taken):
                taken.append(last)
                print(f"view {len(taken)} of {args.views}", flush=True)
                yield last, (last.name, left, right)
                if len(taken) == args.views:
                    return


def _apart(a: View, b: View) -> float:
    """Pixels, whichever end of the board each starts from."""
    return min(float(np.linalg.norm(a.left - corners, axis=1).mean()) for corners in (b.left, b.left[::-1]))
