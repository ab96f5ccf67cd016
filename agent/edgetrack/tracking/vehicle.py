"""A camera with a model that may be on the move. While it is, there is no background, so the network works alone."""

import itertools
import logging
import math
from dataclasses import replace

import numpy as np

from edgetrack.config.camera import CameraConfig, MaskConfig
from edgetrack.frame import Frame
from edgetrack.tracking.movers import MoverTracking
from edgetrack.tracking.network_model import open_detector
from edgetrack.tracking.numbering import Numbering
from edgetrackers.arrays import Image
from edgetrackers.detections import Detections
from edgetrackers.detectors.travel import Travel
from edgetrackers.geometry.boxes import centres
from edgetrackers.geometry.polylines import contains
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

log = logging.getLogger(__name__)

# A camera with lines or zones that stands still this long is fixed, and is not watched any more.
FIXED_SECONDS = 0.5
# A network that takes any size is shown the whole frame at this many times the pixels of its usual input.
INPUT_AREAS = 1.5


class VehicleTracking:
    def __init__(self, config: CameraConfig, live: bool) -> None:
        self._config, self._masks, self._live = config, config.masks, live
        self._detector, self._travel = open_detector(config), Travel()
        self._movers = MoverTracking(config, live)
        self._alone: MultiTracker | None = None  # while the camera travels
        self._ids = itertools.count(1)
        self._numbering = Numbering(self._ids)
        self._size, self._shed_level = (0, 0), 0
        self._began: float | None = None

    def update(self, frame: Frame) -> Tracks:
        self._began = frame.seconds if self._began is None else self._began
        fixed = (self._config.lines or self._config.zones) and frame.seconds - self._began > FIXED_SECONDS
        news: tuple[str, ...] = ()
        if frame.picture is not None and (self._alone is not None or not fixed):
            news = self._switch(self._travel.update(frame.picture, frame.seconds), frame.size)
        if self._alone is None or frame.picture is None:
            tracks = self._movers.update(frame)
        else:
            if frame.size != self._size:
                self._alone.resize(frame.size)
            self._alone.predict(frame.seconds)
            tracks = self._alone.update(self._detect(frame.picture))
        self._size = frame.size
        return self._numbering.apply(replace(tracks, scene=(*tracks.scene, *news)) if news else tracks)

    def _switch(self, travelling: bool, size: tuple[int, int]) -> tuple[str, ...]:
        if travelling == (self._alone is not None):
            return ()
        self._numbering, self._alone = Numbering(self._ids), MultiTracker(size) if travelling else None
        if travelling:
            log.info("the camera is on the move, so the network looks at every whole frame")
            return ("camera_moving",)
        self._movers.close()
        self._movers = MoverTracking(self._config, self._live)
        self._movers.set_masks(self._masks)
        self._movers.shed(self._shed_level)
        return ("camera_still",)

    def _detect(self, picture: Picture) -> Detections:
        stretch = math.sqrt(INPUT_AREAS * max(picture.size) / min(picture.size))
        found = self._detector.detect(picture.bgr(), round(stretch * max(self._detector.network.size)))
        classes, places = self._config.classes, (centres(found.boxes) / picture.size).tolist()
        wanted = [
            (not classes or label in classes)
            and not any(contains(mask.points, (x, y)) for mask in self._masks.values())
            for label, (x, y) in zip(found.labels or (), places, strict=True)
        ]
        return replace(found, whole=np.ones(len(found), np.bool_)).take(np.array(wanted, np.bool_))

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        self._masks = masks
        self._movers.set_masks(masks)

    def shed(self, level: int) -> None:
        """On the move the network cannot rest, since nothing else finds anything: frames are dropped instead."""
        self._shed_level = level
        self._movers.shed(level)

    def motion_mask(self) -> Image | None:
        return self._movers.motion_mask() if self._alone is None else None

    def close(self) -> None:
        self._movers.close()

    @property
    def activity(self) -> int | None:
        return getattr(self._movers, "activity", None)
