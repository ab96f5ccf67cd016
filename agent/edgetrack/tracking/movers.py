"""Tracks everything that moves in a camera's view: detector, then the network if there is one, then the tracker."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from edgetrack.config.camera import CameraConfig, MaskConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.tracking.masked import is_masked
from edgetrackers.arrays import Image
from edgetrackers.detections import Detections
from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.detectors.detector import Change, Detector, View
from edgetrackers.detectors.frame_difference import FrameDifferenceDetector
from edgetrackers.detectors.panning import PanningView
from edgetrackers.multi.carriers import Carriers
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture
from edgetrackers.single.catalogue import create_method
from edgetrackers.tracks import Tracks
from edgetrackers.voting.voter import SizeHint

if TYPE_CHECKING:
    from edgetrack.tracking.network import NetworkStage

log = logging.getLogger(__name__)
RESTING_CARRIERS = 2  # the level of shedding
_NO_TRACKS = Tracks()


class MoverTracking:
    def __init__(self, config: CameraConfig, live: bool) -> None:
        self._masks, self._detector_name, self._backend = config.masks, config.detector, config.backend
        self._hint = SizeHint(*config.object_size, config.view == "overhead") if config.object_size else None
        self._pixel_aspect, self._size = config.pixel_aspect, (1, 1)
        self._detector: Detector | None = None
        self._panning: PanningView | None = None
        self._tracker = MultiTracker(self._size)
        self._carriers = _make_carriers(config)
        self._shed_level = 0
        self._network: NetworkStage | None = None
        if config.model:
            from edgetrack.tracking import network

            self._network = network.NetworkStage(config, live)

    def update(self, frame: Frame) -> Tracks:
        if frame.size != self._size:
            self._tracker.resize(frame.size)
            self._size, self._panning = frame.size, None
        if frame.detections is not None or frame.picture is None:
            return self._track_given(frame, frame.detections or Detections())
        return self._track_motion(frame, frame.picture)

    def _track_motion(self, frame: Frame, picture: Picture) -> Tracks:
        detector, tracker, network = self._current_detector(), self._tracker, self._network
        detector.set_pixel_aspect(self._pixel_aspect or picture.pixel_aspect)
        detections = detector.detect(picture, frame.seconds, tracker.held)
        tracker.predict(frame.seconds)
        if not (detections or len(tracker) or detector.scene):
            return _NO_TRACKS
        if detections is None:
            tracks = replace(tracker.tracks(), shapes=self._carriers.shapes) if self._carriers else tracker.tracks()
        else:
            if detector.change:
                tracker.follow_textures(detector.change)
            if network:
                detections = self._unmasked(
                    network.refine(picture, frame.seconds, detections, tracker.tracks(), detector)
                )
            tracks = self._finish(frame, detections, detector)
        return replace(tracks, scene=detector.scene) if detector.scene else tracks

    def _track_given(self, frame: Frame, detections: Detections) -> Tracks:
        detections = self._unmasked(replace(detections, whole=np.ones(len(detections), np.bool_)))
        if frame.picture is None:
            self._tracker.predict(frame.seconds)
            self._tracker.follow_camera(detections)
            return self._tracker.update(detections)
        view = self._panning = self._panning or PanningView(self._size)
        self._tracker.predict(frame.seconds, view.look(frame.picture))
        return self._finish(frame, detections, view)

    def _finish(self, frame: Frame, detections: Detections, view: View) -> Tracks:
        carriers = self._carriers
        if carriers is None or frame.picture is None or self._shed_level >= RESTING_CARRIERS:
            return self._tracker.update(detections, view)
        detections = carriers.carry(frame.picture, frame.seconds, detections, self._tracker.tracks(), view)
        tracks = self._tracker.update(detections, view)
        carriers.note(frame.picture, frame.seconds, tracks)
        return replace(tracks, shapes=carriers.shapes)

    def _unmasked(self, detections: Detections) -> Detections:
        """A mask hides motion cell by cell, and a network's box by its centre."""
        if not self._masks or detections.whole is None:
            return detections
        centres = ((detections.boxes[:, :2] + detections.boxes[:, 2:] / 2) / self._size).tolist()
        masked = [is_masked(self._masks, (x, y)) for x, y in centres]
        return detections.take(~(np.array(masked, np.bool_) & detections.whole))

    def _current_detector(self) -> Detector:
        if getattr(self._detector, "has_vectors", None) is False:
            log.warning("the stream has no motion vectors, which only H.264 gives; using the background detector")
            self._detector_name, self._detector = "background", None
        if self._detector is None or self._detector.grid.size != self._size:
            old, self._detector = self._detector, self._make_detector()
            if old:
                self._detector.carry_on(old)
            self.set_masks(self._masks)
        return self._detector

    def _make_detector(self) -> Detector:
        if self._detector_name == "motion-vectors":
            from edgetrackers.detectors.motion_vectors import MotionVectorDetector

            return MotionVectorDetector(self._size, self._hint)
        if self._detector_name == "frame-difference":
            return FrameDifferenceDetector(self._size, self._hint)
        return BackgroundDetector(self._size, self._backend, self._hint)

    @property
    def change(self) -> Change | None:
        return self._detector.change if self._detector else None

    @property
    def activity(self) -> int | None:
        return getattr(self._detector, "activity", None)

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        self._masks = masks
        if self._detector:
            self._detector.ignore(mask.points for mask in masks.values())

    def shed(self, level: int) -> None:
        self._shed_level = level
        if self._network:
            self._network.shed(level)
        if self._carriers and level >= RESTING_CARRIERS:
            self._carriers.rest()

    def motion_mask(self) -> Image | None:
        return None if self._detector is None else self._detector.mask.copy()

    def close(self) -> None:
        if self._network:
            self._network.close()


def _make_carriers(config: CameraConfig) -> Carriers | None:
    if config.tracker is None:
        return None
    options: dict[str, Any] = config.tracker_options
    try:
        return Carriers(partial(create_method, config.tracker, config.seed, backend=config.backend, **options))
    except ValueError as error:
        raise ConfigError(f"The camera's tracker cannot be made: {error}.") from error
