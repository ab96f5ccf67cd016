"""What a robot adds to a calibration by tracking: its colour markers, and the log of its wheels."""

import logging
import math
import re
from collections import defaultdict
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.calibration.table import read_columns
from edgetrack.calibration.track import pair_up
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.least_median import Pairs
from edgetrackers.robot.localisation import localise
from edgetrackers.robot.marker import ColourMarker

log = logging.getLogger(__name__)

MOST_RIVALS = 3  # things of a marker's colour in one picture; the fit finds which is the marker
LEAST_BELIEVED = 0.45  # of the positions; up to half may be wrong


class Marker(NamedTuple):
    name: str
    colours: ColourMarker
    height: float  # above the known position, in metres


def read_marker(text: str) -> Marker:
    """From a colour as RRGGBB, or the path of a picture; then perhaps =HEIGHT."""
    name, equals, metres = text.rpartition("=")
    name, metres = (name, metres) if equals else (text, "0")
    try:
        height = float(metres)
    except ValueError:
        height = math.nan
    if not 0 <= height <= 100:
        raise ConfigError(f"--marker {text} has no height in metres after its =; write it as ff0000=0.3")
    try:
        return Marker(name, ColourMarker(_sample(name)), height)
    except ValueError as error:
        raise ConfigError(f"--marker {name} cannot be used: {error}") from None


def _sample(name: str) -> Image:
    if re.fullmatch("#?[0-9a-fA-F]{6}", name):
        return np.frombuffer(bytes.fromhex(name[-6:])[::-1], np.uint8).reshape(1, 1, 3)
    try:
        content = np.fromfile(name, np.uint8)
    except OSError as error:
        raise ValueError(f"it is neither a colour such as ff0000 nor a file to read ({error.strerror})") from None
    if not len(content) or (image := cv2.imdecode(content, cv2.IMREAD_COLOR)) is None:
        raise ValueError("it is not a picture; give a PNG or JPEG file that shows only the marker")
    return np.asarray(image)


class MarkerSightings:
    def __init__(self, markers: list[Marker]) -> None:
        self.markers = markers
        # For each marker, by rank in size: rows of the time, and a box of no size.
        self._rows: list[defaultdict[int, list[list[float]]]] = [defaultdict(list) for _ in markers]

    def note(self, when: float, image: Image, moving: Image) -> None:
        for marker, rows in zip(self.markers, self._rows, strict=True):
            for rank, (x, y) in enumerate(marker.colours.find(image, moving)[:MOST_RIVALS].tolist()):
                rows[rank].append([when, x + 0.5, y + 0.5, 0.0, 0.0])

    def pairs(self, known: Floats) -> Pairs:
        """Each marker is a target of its own, at its height above the known positions."""
        parts = []
        for marker, rows in zip(self.markers, self._rows, strict=True):
            if len(rows[0]) < 2:
                raise EdgetrackError(
                    f"nothing of the colour of the marker {marker.name} was seen to move; give its colour as this "
                    "camera sees it, or a picture of it cut from one of the camera's own"
                )
            sightings = {rank: np.array(seen) for rank, seen in rows.items() if len(seen) > 1}
            parts.append(pair_up(known + np.array([0, 0, 0, marker.height]), sightings))
        return Pairs(
            np.concatenate([part.known for part in parts]),
            np.concatenate([part.seen for part in parts]),
            np.concatenate([part.moments * len(parts) + index for index, part in enumerate(parts)]),
            np.concatenate([part.tracks for part in parts]),
        )


def read_odometry(path: str) -> Floats:
    """Rows of time, metres a second and radians a second."""
    columns = read_columns(path, "the odometry file", [("time", "speed", "turn")])
    rows = np.column_stack([columns["time"], columns["speed"], np.radians(columns["turn"])])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2:
        raise ConfigError(f"fewer than two rows of {path} have a time, a speed and a turn; is it the right file?")
    return np.asarray(rows)


def fused(known: Floats, wheels: Floats, tag_ahead: float) -> Floats:
    """From rows of time, x, y and z of the robot's tag, the same of its centre."""
    try:
        path, believed = localise(known[:, :3], wheels, tag_ahead)
    except ValueError as error:
        raise ConfigError(f"the odometry cannot be used: {error}; the two files must be on one clock") from None
    if believed < LEAST_BELIEVED:
        raise EdgetrackError(
            f"the odometry agrees with only {believed:.0%} of the positions; check that both are on one clock, that "
            "speed is in metres a second, that turn is in degrees a second from x towards y, and --tag-ahead"
        )
    log.info("the odometry agrees with %.0f%% of the positions", 100 * believed)
    known = known[np.argsort(known[:, 0], kind="stable")]
    return np.column_stack([path[:, :3], np.interp(path[:, 0], known[:, 0], known[:, 3])])
