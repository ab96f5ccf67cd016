"""The public face of every single-target tracker."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from edgetrackers.arrays import Box, Image
from edgetrackers.single.method import Method
from edgetrackers.tracks import Shape

SMALLEST_SIDE_PX = 2.0


class Tracker:
    """Follows one target. Make one with `edgetrackers.create`, call `init` once, then `update` for each frame."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._image_shape: tuple[int, ...] | None = None
        self.confidence = 0.0  # 0 to 1, for the last box returned
        self.occluded = False  # True while the target is hidden or lost, and the box is a forecast

    def init(self, image: Image, box: Sequence[float]) -> None:
        """Start on the target in `box`: left, top, width and height in pixels. `image` is 8-bit BGR or grey."""
        image = _checked_image(image)
        self._method.start(image, _checked_box(box, image))
        self._image_shape, self.confidence, self.occluded = image.shape, 1.0, False

    def update(self, image: Image) -> tuple[bool, Box]:
        """Find the target in the next frame. While it is hidden: False, and the box where it should be."""
        if self._image_shape is None:
            raise ValueError("update() was called before init(); give the tracker a first frame and a box")
        image = _checked_image(image)
        if image.shape != self._image_shape:
            raise ValueError(
                f"this frame has shape {image.shape}, but the tracker started on {self._image_shape}; "
                "call init() again with the box in the new frame"
            )
        (x, y, w, h), confidence, found = self._method.locate(image)
        box = float(x), float(y), float(w), float(h)
        found = bool(found) and _overlaps(box, image)
        if found:
            self._method.learn(image, box)
        self.confidence, self.occluded = min(max(float(confidence), 0.0), 1.0), not found
        return found, box

    @property
    def uses_colour(self) -> bool:
        """If not, grey frames do as well as BGR ones."""
        return self._method.uses_colour

    @property
    def shape(self) -> Shape | None:
        """The outline, mesh or probe reading, from the trackers that measure one."""
        return self._method.shape()


def _checked_image(image: Image) -> Image:
    if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
        kind = image.dtype if isinstance(image, np.ndarray) else type(image).__name__
        raise ValueError(f"the frame must be an array of uint8, not {kind}")
    if image.ndim == 3 and image.shape[2] == 1:
        image = image[:, :, 0]
    if image.ndim < 2 or image.shape[2:] not in ((), (3,)) or min(image.shape[:2]) < SMALLEST_SIDE_PX:
        raise ValueError(f"the frame must be grey (rows, columns) or BGR (rows, columns, 3), not {image.shape}")
    return image


def _checked_box(box: Sequence[float], image: Image) -> Box:
    values = tuple(box) if isinstance(box, Iterable) else (box,)
    if len(values) != 4 or not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise ValueError(f"the box must be four finite numbers (left, top, width, height), not {box}")
    x, y, w, h = map(float, values)
    rows, columns = image.shape[:2]
    if min(w, h) < SMALLEST_SIDE_PX:
        raise ValueError(f"the box is {w:g} by {h:g} pixels; each side must be {SMALLEST_SIDE_PX:g} or more")
    if w > 2 * columns or h > 2 * rows:
        raise ValueError(f"the box is {w:g} by {h:g} pixels, more than twice the {columns}x{rows} frame")
    if not _overlaps((x, y, w, h), image):
        raise ValueError(f"the box {x:g},{y:g},{w:g},{h:g} lies outside the {columns}x{rows} frame")
    return x, y, w, h


def _overlaps(box: Box, image: Image) -> bool:
    x, y, w, h = box
    return bool(x + w > 0 and y + h > 0 and x < image.shape[1] and y < image.shape[0])
