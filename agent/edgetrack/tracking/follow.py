"""Following one chosen target, on a moving camera too."""

import math
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

import edgetrackers
from edgetrack.config.camera import CameraConfig, FollowConfig, MaskConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.tracking.movers import MoverTracking
from edgetrackers.arrays import Box, Image
from edgetrackers.single.tracker import SMALLEST_SIDE_PX
from edgetrackers.tracks import Tracks

# A mover's first boxes hold only the part of it that has come into view.
SETTLE_SECONDS = 0.5
NO_TRACKS = Tracks()


class Target:
    """One target at a time, each under a new id. It is given up when it has been out of sight for too long."""

    def __init__(self, config: CameraConfig) -> None:
        options: dict[str, Any] = config.tracker_options
        try:
            self._tracker = edgetrackers.create(
                config.tracker or "auto", config.seed, backend=config.backend, **options
            )
        except ValueError as error:
            raise ConfigError(f"tracker_options: {error}") from None
        self._give_up_seconds = (config.follow or FollowConfig()).give_up_seconds
        self._id = 0
        self._box: Box | None = None  # in fractions, so that it survives a change of resolution
        self._started_on: tuple[int, ...] | None = None  # the shape of the image
        self._seen = 0.0

    @property
    def active(self) -> bool:
        return self._box is not None

    def choose(self, box: Box | None) -> None:
        """Start on `box`, in fractions of the next frame; or stop."""
        self._id, self._box, self._started_on = self._id + 1, box, None

    def update(self, frame: Frame) -> Tracks:
        if self._box is None or frame.picture is None:
            return NO_TRACKS
        # Converting a whole frame to BGR costs as much as decoding it, and more than the lightest trackers do.
        image = frame.picture.bgr() if self._tracker.uses_colour and frame.picture.u is not None else frame.picture.luma
        width, height = frame.size
        if self._started_on == image.shape:
            found, box = self._tracker.update(image)
        else:
            found, box = True, _inside(self._box, frame.size)
            self._tracker.init(image, box)
            self._started_on = image.shape
        if found:
            self._seen = frame.seconds
        elif frame.seconds - self._seen > self._give_up_seconds:
            self._box = None
            return NO_TRACKS
        self._box = box[0] / width, box[1] / height, box[2] / width, box[3] / height
        shape = self._tracker.shape
        return Tracks(
            ids=np.array([self._id]),
            boxes=np.array([box]),
            confidences=np.array([self._tracker.confidence]),
            confirmed=np.array([True]),
            hidden=np.array([not found]),
            shapes={self._id: shape} if shape and found else {},
            followed=self._id,
        )


class FollowTracking:
    """A camera that follows the configured box; with none, or once that is lost, the first thing that moves."""

    def __init__(self, config: CameraConfig, live: bool) -> None:
        self._live = live
        self._finder_config = msgspec.structs.replace(config, tracker=None, tracker_options={}, follow=None)
        self._finder: MoverTracking | None = None
        self._confirmed_at: dict[int, float] = {}
        self.target = Target(config)
        self.target.choose(config.follow.box if config.follow else None)

    def update(self, frame: Frame) -> Tracks:
        if self.target.active:
            self.close()  # The camera may move with its target, so the background must be learned anew afterwards.
            return self.target.update(frame)
        self._finder = self._finder or MoverTracking(self._finder_config, self._live)
        movers = self._finder.update(frame)
        self.target.choose(self._first_mover(movers, frame))
        return replace(self.target.update(frame), scene=movers.scene)

    def _first_mover(self, movers: Tracks, frame: Frame) -> Box | None:
        rows = np.flatnonzero(movers.confirmed & ~movers.hidden)
        since = [self._confirmed_at.get(track, frame.seconds) for track in movers.ids[rows].tolist()]
        self._confirmed_at = dict(zip(movers.ids[rows].tolist(), since, strict=True))
        if frame.seconds - min(since, default=math.inf) < SETTLE_SECONDS:
            return None
        x, y, w, h = movers.boxes[rows[np.argmin(since)]] / (frame.size * 2)
        return x, y, w, h

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        self._finder_config = msgspec.structs.replace(self._finder_config, masks=masks)
        if self._finder:
            self._finder.set_masks(masks)

    def shed(self, level: int) -> None:
        if self._finder:
            self._finder.shed(level)

    def motion_mask(self) -> Image | None:
        return self._finder.motion_mask() if self._finder else None

    def close(self) -> None:
        if self._finder:
            self._finder.close()
            self._finder, self._confirmed_at = None, {}


def _inside(box: Box, size: tuple[int, int]) -> Box:
    """The box in pixels, moved and grown as far as a tracker needs to start on it."""
    width, height = size
    w, h = (min(max(share * side, SMALLEST_SIDE_PX), side) for share, side in zip(box[2:], size, strict=True))
    return min(max(box[0] * width, 1 - w), width - 1), min(max(box[1] * height, 1 - h), height - 1), w, h


def together(tracks: Tracks, target: Tracks) -> Tracks:
    """The movers and a followed target, as one list to report."""
    if not len(target):
        return tracks
    columns = ("ids", "boxes", "confidences", "confirmed", "hidden")
    joined = {name: np.concatenate([getattr(tracks, name), getattr(target, name)]) for name in columns}
    return replace(tracks, **joined, shapes={**tracks.shapes, **target.shapes}, followed=target.followed)  # type: ignore[arg-type]
