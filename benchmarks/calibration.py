"""The figures of docs/calibration.md: `python -m benchmarks.calibration`. The tests use its simulated room too."""

import contextlib
import io
import math
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.setup import DATA, print_table
from edgetrack.calibration.read import read_calibration
from edgetrack.cli import main
from edgetrack.simulator import encode_images
from edgetrack.simulator.room import Room, legs, robot
from edgetrackers.geometry.ground import apply
from edgetrackers.geometry.lens import Lens

SECONDS, FPS = 30, 10
SCANNER = 0.6, 0.8, 0.5  # x, y and heading
# The camera hangs in a corner, 2.8 m up, and looks at the middle of the floor. It has the chapter's few pixels.
SIZE, EYE, AIM = (320, 240), np.array([-0.6, -0.8, 2.8]), np.array([2.7, 2.2, 0.0])
LENS = Lens(Lens.ideal(SIZE, 260).matrix, np.array([-0.12, 0, 0, 0, 0]), SIZE)
TARGET_HEIGHT, BOX_NOISE_PIXELS, POSITION_NOISE_METRES = 1.0, 1.0, 0.03
RED, GREEN = (40, 30, 200), (70, 180, 40)
CHECKS = np.array([(x, y) for x in (1.2, 3.0, 4.8) for y in (1.2, 2.5, 3.8)])  # nine points, as in the chapter


def eight(seconds):
    return 3 + 1.9 * math.sin(seconds * math.tau / 15), 2.5 + 1.3 * math.sin(seconds * math.tau / 7.5)


def bystander(seconds):
    return (5.4 - 0.25 * abs(seconds % 30 - 15), 4.4) if seconds > 1.2 else None


def pixels(points):
    """Where the camera sees rows of x, y and z."""
    ahead = (AIM - EYE) / np.linalg.norm(AIM - EYE)
    right = np.cross(ahead, (0, 0, 1)) / math.hypot(*ahead[:2])
    seen = (np.asarray(points) - EYE) @ np.array([right, np.cross(ahead, right), ahead]).T
    return LENS.pixels(seen[:, :2] / seen[:, 2:])


def marker_height(seconds):
    """Low for one round, and high for the next."""
    return 0.2 if seconds < 15 else 1.0


def velocity(route, seconds):
    """As a complex number."""
    return complex(*np.subtract(route(seconds + 1e-3), route(seconds - 1e-3))) / 2e-3


def tag_positions(route=eight, wrong=0.3, seed=0, seconds=SECONDS, noise=POSITION_NOISE_METRES, ahead=0.0):
    """Rows of time, x and y, as a positioning system gives them: with noise, and a share anywhere in the room."""
    random, times = np.random.default_rng(seed), np.arange(0.03, seconds, 0.1)
    places = np.array([route(t) for t in times]) + random.normal(0, noise, (len(times), 2))
    if ahead:
        headings = np.angle([velocity(route, t) for t in times])
        places += ahead * np.column_stack([np.cos(headings), np.sin(headings)])
    spoilt = random.permutation(len(times)) < wrong * len(times)
    places[spoilt] = random.uniform((0, 0), Room.size, (spoilt.sum(), 2))
    return np.column_stack([times, places])


def write_positions(path, route=eight, wrong=0.3, seed=0, seconds=SECONDS, height=lambda _: 0, **tag):
    rows = tag_positions(route, wrong, seed, seconds, **tag)
    np.savetxt(path, np.column_stack([rows, [*map(height, rows[:, 0])]]), "%.3f", ",", header="time,x,y,z", comments="")
    return path


def odometry(seed=0, seconds=SECONDS):
    """Rows of time, speed and turn in radians, from wheels that are 2% too large, pull to one side and are noisy."""
    times = np.arange(0, seconds, 0.05)
    speeds = np.array([velocity(eight, t) for t in times])
    turns = np.gradient(np.unwrap(np.angle(speeds)), times)
    noise = np.random.default_rng(seed).normal(0, (0.03, 0.05), (len(times), 2))
    return np.column_stack([times, np.column_stack([1.02 * abs(speeds), turns + 0.01]) + noise])


def write_odometry(path, **drive):
    np.savetxt(path, odometry(**drive), "%.4f", ",", header="time,speed (m/s),turn (rad/s)", comments="")
    return path


def write_film(path, seed=0, seconds=SECONDS):
    """H.264 of a grey robot with a red ball low and a green one high. A red box stands by, and a red coat walks."""
    random = np.random.default_rng(seed)
    floor = cv2.GaussianBlur(random.normal(140, 40, SIZE[::-1]), (0, 0), 2).clip(0, 255).astype(np.uint8)
    floor = cv2.rectangle(cv2.cvtColor(floor, cv2.COLOR_GRAY2BGR), (20, 30), (50, 55), RED, -1)

    def ball(image, place, radius, colour):
        centre, size = pixels([place])[0], radius * LENS.focal / math.dist(place, EYE)
        cv2.circle(image, np.rint(16 * centre).astype(int), round(16 * size), colour, -1, cv2.LINE_AA, 4)

    def image(now):
        shown = floor.copy()
        if walker := bystander(now):
            ball(shown, (*walker, 1.2), 0.3, RED)
        for height, radius, colour in (0.1, 0.22, (60, 60, 60)), (0.2, 0.08, RED), (1.0, 0.08, GREEN):
            if now > 0.5:
                ball(shown, (*eight(now), height), radius, colour)
        return shown

    video = encode_images(map(image, np.arange(seconds * FPS) / FPS), path.with_suffix(".mp4"), FPS)
    return [video, "--marker", "ff0000=0.2", "--marker", "#00c030=1"]


def write_scans(path, route=eight, seed=0, seconds=SECONDS):
    room = Room([robot(lambda t: route(t) if t > 1.2 else None), legs(bystander)], SCANNER, seed=seed)
    path.write_bytes(b"".join(room.sweeps(seconds)))
    return [f"scan://{path}"]


def write_boxes(path, route=eight, seed=0, seconds=SECONDS):
    """The target's and a bystander's, as a detector gives them."""
    random, rows = np.random.default_rng(seed), []
    for frame in range(round(seconds * FPS)):
        for place, height in (route(frame / FPS), TARGET_HEIGHT), (bystander(frame / FPS), 1.7):
            if place:
                (x, bottom), (_, top) = pixels([(*place, 0), (*place, height)]) + random.normal(
                    0, BOX_NOISE_PIXELS, (2, 2)
                )
                width = 0.6 * (bottom - top)
                rows.append((frame + 1, -1, x + 1.5 - width / 2, top + 1.5, width, bottom - top, 1))
    np.savetxt(path, rows, "%g", ",")
    return ["--detections", path, "--fps", FPS, "--size", "{}x{}".format(*SIZE)]


def write_markers(path, seed=0):
    """Boxes around a marker on the target, at its two heights."""
    times = np.arange(SECONDS * FPS) / FPS
    centres = pixels([(*eight(t), marker_height(t)) for t in times])
    centres += np.random.default_rng(seed).normal(0, BOX_NOISE_PIXELS, centres.shape)
    np.savetxt(path, [(frame, -1, x - 8.5, y - 8.5, 20, 20, 1) for frame, (x, y) in enumerate(centres, 1)], "%g", ",")
    return ["--detections", path, "--fps", FPS, "--size", "{}x{}".format(*SIZE), "--anchor", "centre"]


def errors_at_checks(path):
    """Metres between each of CHECKS and where the calibration puts what the sensor sees there."""
    calibration = read_calibration([str(path)])
    if hasattr(calibration, "on_ground"):
        found = calibration.on_ground(pixels(np.column_stack([CHECKS, np.zeros(len(CHECKS))])))
    else:
        own = ((CHECKS - SCANNER[:2]) @ (1, 1j)) * np.exp(-1j * SCANNER[2])
        found = apply(calibration.matrix, np.column_stack([own.real, own.imag]))
    return np.linalg.norm(found - CHECKS, axis=1)


def calibrate(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["calibrate", *map(str, arguments)]) == 0
    return printed.getvalue()


def room(folder, seeds=5):
    rows, output = [], folder / "room.yml"
    for name, write, tag_ahead, has_wheels in (
        ("Ground plane", write_boxes, 0, False),
        ("Full camera, from two heights", write_markers, 0, False),
        ("Full camera, from two colour markers in H.264", write_film, 0, False),
        ("Scanner", write_scans, 0, False),
        ("Scanner, with the tag 30 cm ahead", write_scans, 0.3, False),
        ("The same with `--odometry`", write_scans, 0.3, True),
    ):
        errors, height = [], marker_height if write is write_markers else lambda _: 0
        for seed in range(seeds):
            flags = ["--positions", write_positions(folder / "known.csv", seed=seed, height=height, ahead=tag_ahead)]
            if has_wheels:
                flags += ["--odometry", write_odometry(folder / "wheels.csv", seed=seed), "--tag-ahead", tag_ahead]
            try:
                calibrate("track", *write(folder / "seen", seed=seed), *flags, "--output", output)
                errors.append(100 * errors_at_checks(output))
            except AssertionError:
                errors = []
                break
        rows.append(
            (name, f"{np.mean(errors):.1f} cm", f"{np.max(errors):.1f} cm") if errors else (name, "refused", "")
        )
    print_table(("Fit", "Mean error", "Greatest"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(
            calibrate("stereo", DATA / "stereo" / "opencv-chessboard", "--square", 0.025, "-o", f"{scratch}/stereo.yml")
        )
        room(Path(scratch))
