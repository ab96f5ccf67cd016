"""Tracks what moves before a range scanner, on a plan of the floor, with the tracker that cameras use."""

import math
from dataclasses import replace

import numpy as np

from edgetrack.calibration.read import ScannerPose, read_calibration
from edgetrack.config.camera import CameraConfig, MaskConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.tracking.masked import is_masked
from edgetrackers.arrays import Floats, Image
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import centres
from edgetrackers.geometry.ground import apply
from edgetrackers.geometry.pace import Paces
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.scanner.background import ScanBackground
from edgetrackers.scanner.clusters import find_objects, positions
from edgetrackers.scanner.plan import SIDE, SIZE, Plan
from edgetrackers.tracks import Place, Tracks

BOX_METRES = 0.6  # Every object gets a square of this side: the room that a walker takes.
SCORE = 0.8
# The tracker takes what is tiny in its picture for noise, so on a wider plan than this the squares grow with it.
LARGEST_PLAN_METRES = 30.0


class ScannerTracking:
    def __init__(self, config: CameraConfig) -> None:
        _check(config)
        self._pose, self._masks = _read_pose(config), config.masks
        self._plan, self._background = Plan(config.scan_range), ScanBackground()
        self._box = max(BOX_METRES * self._plan.scale, BOX_METRES * SIDE / LARGEST_PLAN_METRES)
        self._tracker, self._paces = MultiTracker(SIZE), Paces()
        self._moving: Floats = np.zeros((0, 2))

    def update(self, frame: Frame) -> Tracks:
        scan = np.zeros((0, 2)) if frame.scan is None else frame.scan
        self._moving = scan[self._background.foreground(scan, frame.seconds)]
        beam_gap = float(np.median(np.diff(np.sort(scan[:, 0])))) if len(self._moving) > 1 else 0.0
        pixels = self._plan.pixels(find_objects(self._moving, beam_gap))
        pixels = pixels[np.array([self._is_watched(x, y) for x, y in (pixels / SIDE).tolist()], np.bool_)]
        boxes = np.column_stack([pixels - self._box / 2, np.full_like(pixels, self._box)])
        self._tracker.predict(frame.seconds)
        tracks = self._tracker.update(Detections(boxes, np.full(len(boxes), SCORE)))
        return replace(tracks, places=self._places(tracks, frame.seconds))

    def _is_watched(self, x: float, y: float) -> bool:
        return 0 <= x <= 1 and 0 <= y <= 1 and not is_masked(self._masks, (x, y))

    def _places(self, tracks: Tracks, seconds: float) -> dict[int, Place]:
        self._paces.keep(tracks.ids.tolist())
        own = self._plan.metres(centres(tracks.boxes[~tracks.hidden]))
        columns = tracks.ids[~tracks.hidden].tolist(), own.tolist(), apply(self._pose, own).tolist()
        return {
            track: Place((x, y, 0.0), self._paces.add(track, seconds, x, y), distance=math.hypot(*offset))
            for track, offset, (x, y) in zip(*columns, strict=True)
        }

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        self._masks = masks

    def shed(self, level: int) -> None:
        """It has nothing costly to rest."""

    def motion_mask(self) -> Image | None:
        return self._plan.draw(positions(self._moving))

    def close(self) -> None:
        """It has no thread."""


def warm_up(config: CameraConfig) -> None:
    """Compile the tracker's kernels, on something that approaches."""
    tracking, angles = ScannerTracking(CameraConfig(source=config.source)), np.linspace(0, 1, 100)
    for index in range(20):
        ranges = np.where(abs(angles - 0.5) < 0.05, min(5.0, 6.2 - 0.2 * index), 5.0)
        tracking.update(Frame(index + 1, index / 5, 0.0, SIZE, scan=np.column_stack([angles, ranges])))


def _check(config: CameraConfig) -> None:
    for key in "model", "detections", "follow", "right", "side_by_side":
        if getattr(config, key):
            raise ConfigError(f"{key} is for cameras, and the source is a range scanner; remove it")
    for name, line in config.lines.items():
        if line.min_height is not None or line.max_height is not None:
            raise ConfigError(f"the line {name!r} filters by height, which a range scanner does not see; remove that")


def _read_pose(config: CameraConfig) -> Floats:
    if not config.calibration_files:
        return np.eye(3)
    pose = read_calibration(config.calibration_files)
    if not isinstance(pose, ScannerPose):
        names = ", ".join(config.calibration_files)
        raise ConfigError(f"{names} is a camera's calibration; make the scanner's with `edgetrack calibrate track`")
    return pose.matrix
