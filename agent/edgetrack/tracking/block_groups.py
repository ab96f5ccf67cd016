"""Tracks from motion vectors alone, by their authors' own tracker: no box voter, and no look at the objects."""

from dataclasses import replace

import numpy as np

from edgetrack.config.camera import CameraConfig
from edgetrack.frame import Frame
from edgetrack.tracking.movers import MoverTracking
from edgetrackers.detectors.detector import Detector
from edgetrackers.detectors.motion_vectors_groups import BlockGroupDetector
from edgetrackers.detectors.motion_vectors_tracker import GroupTracker
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

_NONE_HELD = np.zeros((0, 4))


class BlockGroupTracking(MoverTracking):
    """A stream with no vectors is tracked in the usual way."""

    def __init__(self, config: CameraConfig, live: bool) -> None:
        super().__init__(config, live)
        self._groups = GroupTracker()

    def _make_detector(self) -> Detector:
        if self._detector_name == "motion-vectors":
            return BlockGroupDetector(self._size, self._hint)
        return super()._make_detector()

    def _track_motion(self, frame: Frame, picture: Picture) -> Tracks:
        detector = self._current_detector()
        if not isinstance(detector, BlockGroupDetector):
            return super()._track_motion(frame, picture)
        detector.detect(picture, frame.seconds, _NONE_HELD)
        return replace(self._groups.update(detector.groups(), frame.size, frame.seconds), scene=detector.scene)
