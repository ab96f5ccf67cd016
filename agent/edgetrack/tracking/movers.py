"""Tracks everything that moves in a camera's view: detector, then the network if there is one, then the tracker."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edgetrack.config.camera import CameraConfig, MaskConfig
from edgetrack.frame import Frame
from edgetrackers.arrays import Image
from edgetrackers.detections import Detections
from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.detectors.detector import Detector
from edgetrackers.detectors.frame_difference import FrameDifferenceDetector
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

if TYPE_CHECKING:
    from edgetrack.tracking.network import NetworkStage

log = logging.getLogger(__name__)
_NO_TRACKS = Tracks()


class MoverTracking:
    def __init__(self, config: CameraConfig, live: bool) -> None:
        self._config, self._masks = config, config.masks
        self._detector_name = config.detector
        self._detector: Detector | None = None
        self._size = 1, 1
        self._tracker = MultiTracker(self._size)
        self._tracks = _NO_TRACKS
        self._network: NetworkStage | None = None
        if config.model:
            from edgetrack.tracking import network

            self._network = network.NetworkStage(config, live)

    def update(self, frame: Frame) -> Tracks:
        if frame.size != self._size:
            self._tracker.resize(frame.size)
            self._size, self._detector = frame.size, None
        if frame.detections is not None or frame.picture is None:
            self._tracks = self._track_given(frame, frame.detections or Detections())
        else:
            self._tracks = self._track_motion(frame, frame.picture)
        return self._tracks

    def _track_motion(self, frame: Frame, picture: Picture) -> Tracks:
        detector, tracker = self._detector or self._open_detector(), self._tracker
        detector.detect(picture, frame.seconds, self._tracks.boxes[self._tracks.confirmed])
        tracker.predict(frame.seconds)
        detections = tracker.explain(detector)
        if self._network:
            detections = self._network.refine(frame, detections, tracker.tracks())
        tracks = tracker.update(detections, detector)
        if self._network:
            tracks = self._network.select(tracks)
        return replace(tracks, scene=detector.scene) if detector.scene else tracks

    def _track_given(self, frame: Frame, detections: Detections) -> Tracks:
        self._tracker.predict(frame.seconds)
        return self._tracker.update(replace(detections, whole=np.ones(len(detections), np.bool_)))

    def _open_detector(self) -> Detector:
        if self._detector_name == "motion-vectors":
            from edgetrackers.detectors.motion_vectors import MotionVectorDetector

            self._detector = MotionVectorDetector(self._size)
        elif self._detector_name == "frame-difference":
            self._detector = FrameDifferenceDetector(self._size)
        else:
            self._detector = BackgroundDetector(self._size)
        self._detector.ignore(mask.points for mask in self._masks.values())
        return self._detector

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        self._masks = masks
        if self._detector:
            self._detector.ignore(mask.points for mask in masks.values())

    def shed(self, level: int) -> None:
        if self._network:
            self._network.shed(level)

    def motion_mask(self) -> Image | None:
        return None if self._detector is None else self._detector.mask.copy()

    def close(self) -> None:
        if self._network:
            self._network.close()
