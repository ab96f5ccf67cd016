"""The stereo figures of docs/stereo.md: `python -m benchmarks.stereo [depth occlusion middlebury kitti cost]`."""

import contextlib
import csv
import io
import itertools
import math
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from unittest import mock

import cv2
import msgspec
import numpy as np

from benchmarks import stereo_scenes as scenes
from benchmarks.setup import DATA, print_table
from edgetrack.calibration.read import read_calibration
from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.cli import main
from edgetrack.simulator import encode_images
from edgetrack.simulator.space import Space, Thing
from edgetrackers.geometry.boxes import overlaps
from edgetrackers.geometry.lens import Lens
from edgetrackers.picture import Picture
from edgetrackers.stereo.rig import Rectified, Rig
from edgetrackers.stereo.search import EpipolarSearch

STEREO = DATA / "stereo"
SECONDS, FPS = 12, 15  # of the clips that are timed


def depth(folder):
    rows = []
    for metres in range(1, 7):
        errors, answered = scenes.depth_errors(folder, metres)
        rows.append((f"{metres} m", f"{np.median(errors):.2%}", f"{np.quantile(errors, 0.95):.2%}", f"{answered:.0%}"))
    print_table(("Depth", "Median error", "95th percentile", "Sightings with a depth"), rows)


def occlusion(folder):
    rows = []
    for name, walks in ("Straight", scenes.STRAIGHT), ("Curved", scenes.CURVED):
        passages = [
            scenes.passage(folder, scenes.walk(scenes.MIDDLE, *walk), scenes.MIDDLE, shape, seed=seed)
            for shape in ("person", "box")
            for seed, walk in enumerate(walks)
        ]
        ours, steady = (np.concatenate([getattr(p, key) for p in passages]) for key in ("errors", "steady_errors"))
        kept = sum(passage.one_id for passage in passages)
        shown = f"{np.median([passage.shown_when_hidden for passage in passages]):.0%}"
        rows.append((name, f"{kept} of {len(passages)}", shown, f"{ours.mean():.2f} m", f"{steady.mean():.2f} m"))
    print_table(
        ("Path", "One id", "In sight when called hidden", "Mean error while hidden", "At constant velocity"), rows
    )


def middlebury_errors(stereo):
    """Pixels of error, or NaN, on a grid of the points whose 7x7 window has a deviation over 5 grey levels."""
    prefix, offset = stereo / "middlebury-motorcycle" / "motorcycle", 31.086
    left, right = (cv2.imread(f"{prefix}_{side}.png", cv2.IMREAD_GRAYSCALE) for side in ("left", "right"))
    (truth,) = np.load(f"{prefix}_disp.npz").values()
    lens = Lens.ideal(left.shape[::-1], 994.978)
    shifted = Lens(lens.matrix + np.outer((offset, 0, 0), (0, 0, 1)), size=lens.size)
    views = Rectified(Rig(lens, shifted, np.eye(3), np.array([-0.193001, 0, 0])))
    variance = cv2.blur(left.astype(float) ** 2, (7, 7)) - cv2.blur(left.astype(float), (7, 7)) ** 2
    rows, columns = 4 * np.array(np.nonzero(((variance > 25) & np.isfinite(truth))[::4, ::4]))
    points = np.rint(views.from_picture(np.column_stack([columns, rows]))).astype(np.int64)
    search = EpipolarSearch(views)
    found = search.match(Picture.from_image(left), Picture.from_image(right), points, np.full(len(points), search.most))
    return np.abs(found - offset - truth[rows, columns])


def middlebury(_):
    errors = middlebury_errors(STEREO)
    answered = errors[np.isfinite(errors)]
    row = (
        len(errors),
        f"{len(answered) / len(errors):.0%}",
        f"{np.median(answered):.2f} px",
        f"{np.mean(answered > 2):.1%}",
    )
    print_table(("Textured points", "Answered", "Median error", "Over 2 px"), [row])


def kitti_errors(folder, data, *flags):
    """For each labelled car that is unoccluded, within 30 m and tracked: its relative error of depth, or NaN."""
    kitti = data / "stereo" / "kitti"
    command = ["analyze", kitti / "left.mp4", "--right", kitti / "right.mp4", *flags]
    command += [
        "--calibration",
        kitti / "calib_cam_to_cam.txt",
        "--model",
        next((data / "models").rglob("yolox*.onnx")),
    ]
    command += ["--tracks", folder / "tracks.txt", "--positions", folder / "positions.csv"]
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(list(map(str, command))) == 0
    rows = csv.DictReader((folder / "positions.csv").read_text().splitlines())
    depths = {(int(row["frame"]), int(row["id"])): float(row["z"]) for row in rows}
    tracks = defaultdict(list)
    for row in np.loadtxt(folder / "tracks.txt", delimiter=",", ndmin=2):
        tracks[int(row[0])].append(row)
    # The labels are boxes in the rectified picture, and the video is raw.
    raw, rectified = (rig.left for rig in read_calibration([str(kitti / "calib_cam_to_cam.txt")]).rigs)
    line = next(line for line in (kitti / "calib_cam_to_cam.txt").read_text().splitlines() if "R_rect_00" in line)
    turn, errors, cars = np.array(line.split()[1:], float).reshape(3, 3), [], 0
    for frame, kind, *numbers in map(str.split, (kitti / "labels.txt").read_text().splitlines()):
        truncated, occluded, _, *corners, _, width, length, _, _, z, heading = map(float, numbers)
        face = z - abs(length * math.sin(heading)) / 2 - abs(width * math.cos(heading)) / 2
        if kind != "Car" or occluded or truncated or face > 30:
            continue
        cars += 1
        rays = np.column_stack([rectified.rays(np.reshape(corners, (2, 2))), np.ones(2)]) @ turn
        first, last = raw.pixels(rays[:, :2] / rays[:, 2:])
        found = np.reshape(tracks[int(frame)], (-1, 10))
        shares = overlaps(np.array([[*first, *(last - first)]]), found[:, 2:6])[0]
        if len(found) and shares.max() >= 0.5:
            errors.append(depths.get((int(frame), int(found[shares.argmax(), 1])), np.nan) / face - 1)
    return np.array(errors), cars


def kitti(folder):
    errors, cars = kitti_errors(folder, DATA)
    row = cars, len(errors), np.isfinite(errors).sum(), f"{np.nanmedian(np.abs(errors)):.1%}"
    print_table(("Labelled cars", "Tracked", "With a depth", "Median error"), [row])


def cost(folder):
    """Ten things, each on a circle of its own, in H.264."""

    def circling(x, y, phase):
        return lambda t: (
            (x + 0.22 * math.cos(3 * t + phase), y + 0.3 * math.sin(3 * t + phase), 4.0) if t > 0.3 else None
        )

    starts = [(x, y) for y in (-0.3, 1.3) for x in (-1.8, -0.9, 0, 0.9, 1.9)]
    things = [
        Thing(circling(x, y, 0.2 * k), 0.3, 0.7, paint=(40, 60, 150), grain=0.3) for k, (x, y) in enumerate(starts)
    ]
    rows = []
    for size in (640, 480), (1280, 960):
        space = Space(things, size, fps=FPS, floor=None)
        for view, name in enumerate(("left.mp4", "right.mp4")):
            encode_images((space.image(index / FPS, view) for index in range(SECONDS * FPS)), folder / name, FPS)
        pair = scenes.stereo_config(folder, space.rig, source=str(folder / "left.mp4"), right=str(folder / "right.mp4"))
        singles = [
            msgspec.structs.replace(pair, source=s, right=None, calibration=()) for s in (pair.source, pair.right)
        ]
        both, two, live, matching = np.median([_play(pair, singles) for _ in range(3)], axis=0)
        dense = _dense(space)
        rows.append(
            (
                "{}x{}".format(*size),
                f"{live:.1f}",
                *(f"{both:.2f} ms", f"{two:.2f} ms", f"{both / two:.2f}"),
                *(f"{matching:.2f} ms", f"{dense:.0f} ms", f"{dense / matching:.0f}"),
            )
        )
    header = (
        "Size",
        "Tracks with a depth",
        "The pair",
        "Two single cameras",
        "Ratio",
        "Matching",
        "StereoSGBM",
        "Times faster",
    )
    print_table(header, rows)


def _play(pair, singles):
    """A frame's CPU ms for the pair and for both singles, the tracks with a place, and ms of matching when it is done.

    The cameras take turns by the second, so that a change in the machine's speed meets all alike. The first three
    seconds do not count.
    """
    match, matching, placed, spent = EpipolarSearch.match, [], [], []

    def timed(*arguments):
        start = time.process_time()
        found = match(*arguments)
        matching.append(time.process_time() - start)
        return found

    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.object(EpipolarSearch, "match", timed))
        players = [(Camera("a", each), stack.enter_context(open_source(each)).frames()) for each in (pair, *singles)]
        for _ in range(SECONDS):
            for camera, frames in players:
                start = time.process_time()
                for frame in itertools.islice(frames, FPS):
                    camera.step(frame)
                spent.append(time.process_time() - start)
            placed.append(len(players[0][0].tracks.places))
    both, left, right = 1000 * np.reshape(spent, (-1, 3))[3:].mean(axis=0) / FPS
    return both, left + right, np.mean(placed[3:]), 1000 * np.median(matching)


def _dense(space):
    """CPU ms of OpenCV's semi-global matcher over the same disparities, on a pair that is rectified already."""
    most = EpipolarSearch(Rectified(space.rig)).most // 16 * 16
    matcher, frame = cv2.StereoSGBM_create(0, most, 5, 200, 800), space.frame(2.0)
    start = time.process_time()
    for _ in range(3):
        matcher.compute(frame.picture.y, frame.right.y)
    return 1000 * (time.process_time() - start) / 3


if __name__ == "__main__":
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        for part in depth, occlusion, middlebury, kitti, cost:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(Path(scratch))
