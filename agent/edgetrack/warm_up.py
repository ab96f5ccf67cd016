"""Getting the kernels compiled before a live camera needs them, and saying so."""

import itertools
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core import event

from edgetrack.config.camera import CameraConfig
from edgetrack.frame import Frame
from edgetrack.tracking.follow import Target
from edgetrackers.detections import Detections
from edgetrackers.picture import Picture

log = logging.getLogger(__name__)

REHEARSAL_FPS = 8
REHEARSAL_FRAMES = 29
ENTRANCE_INDEX = 3


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """numba raises this event only for a kernel that is not in its cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            log.info("compiling the kernels for this machine; the next start will be quick")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def rehearsal(config: CameraConfig) -> Iterator[Frame]:
    """A small scene with work for every stage: two things appear, pass each other and vanish, and the light fails."""
    width, height = size = 160, 120
    random = np.random.default_rng(0)
    floor = random.integers(90, 130, (height, width, 3), np.uint8)
    coats = random.integers(0, 60, (40, 16, 3), np.uint8), random.integers(190, 255, (40, 16, 3), np.uint8)
    for index in range(REHEARSAL_FRAMES):
        image = floor.copy() if index < REHEARSAL_FRAMES - 1 else np.zeros_like(floor)
        lefts = [4 + 5 * index, 140 - 5 * index] if ENTRANCE_INDEX <= index < REHEARSAL_FRAMES - 5 else []
        for left, coat in zip(lefts, coats, strict=False):
            image[40:80, left : left + 16] = coat
        frame = Frame(index + 1, index / REHEARSAL_FPS, 0.0, size, Picture.from_image(image) if config.source else None)
        if frame.picture and config.detector == "motion-vectors":
            from edgetrackers.detectors.motion_vectors import NO_MOTION

            frame.picture.vectors = NO_MOTION  # With none, the camera would report a stream that has no vectors.
        if config.detections:
            boxes = np.array([(left, 40, 16, 40) for left in lefts], float).reshape(-1, 4)
            frame.detections = Detections(boxes, np.ones(len(boxes)))
        yield frame


def rehearse_following(config: CameraConfig) -> None:
    """Follow the first of the two things from its entrance, until it has been lost and looked for."""
    target = Target(config)
    target.choose(((4 + 5 * ENTRANCE_INDEX) / 160, 40 / 120, 16 / 160, 40 / 120))
    for frame in itertools.islice(rehearsal(config), ENTRANCE_INDEX, None):
        target.update(frame)
