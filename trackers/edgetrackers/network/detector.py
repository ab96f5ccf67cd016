"""A network, whatever runs it, as a detector of labelled boxes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.detections import Detections
from edgetrackers.network.labels import usual_classes
from edgetrackers.network.layouts import PADDING_GREY, STRIDES, Layout, Size

# A box this faint starts no track, but is often all that is left of someone half hidden (Zhang et al., 2022).
LOWEST_SCORE = 0.1
# Two boxes that share more than this are one object, whatever their classes: a van is both car and truck.
SAME_OBJECT_OVERLAP = 0.45
# The sides of an input must be a whole number of the coarsest cells.
INPUT_STEP = STRIDES[-1]


@dataclass(frozen=True, slots=True)
class Network:
    """A loaded model. Cameras may share one: `run` may be called from several threads at once."""

    run: Callable[[Floats], Sequence[Array]]
    layout: Layout
    labels: tuple[str, ...]
    size: Size  # of the input that it was made for
    resizable: bool = False  # It takes any input whose sides are multiples of INPUT_STEP.
    least_pixels: int = 0  # A graph that picks its best 300 cells fails on an input that has fewer.


class NetworkDetector:
    """Finds people, vehicles and animals (or every class of a model that is not COCO's), and any of `classes`."""

    def __init__(self, network: Network, classes: Sequence[str] = ()) -> None:
        self.network = network
        named = (index for index, label in enumerate(network.labels) if label in classes)
        # The usual classes are sought even when unwanted, so that a car is known for a car and not left in doubt.
        self._sought = np.array(sorted({*usual_classes(network.labels), *named}))

    def detect(self, image: Image, longest_side: int | None = None) -> Detections:
        """The objects in a BGR or grey image of any size.

        A resizable network sees the image with its longest side scaled to `longest_side`: raise it to find smaller
        objects, at a cost that grows with its square.
        """
        if image.ndim == 2:
            image = np.asarray(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
        extent = np.array(image.shape[1::-1])
        size = np.array(self.network.size)
        if self.network.resizable:
            scale = np.full(2, (longest_side or size.max()) / extent.max())
            size = np.ceil(np.rint(extent * scale).clip(1) / INPUT_STEP).astype(int) * INPUT_STEP
        else:
            scale = size / extent if self.network.layout.stretches else np.full(2, (size / extent).min())
        width, height = np.rint(extent * scale).clip(1).astype(int).tolist()
        canvas = np.full((size[1], size[0], 3), PADDING_GREY, np.uint8)
        canvas[:height, :width] = cv2.resize(image, (width, height))
        found = self.read(canvas)
        return Detections(found.boxes * np.tile(extent / (width, height), 2), found.scores, found.labels)

    def read(self, canvas: Image) -> Detections:
        """The objects in a BGR image that already has a size which the network takes, best first."""
        layout = self.network.layout
        rows = INPUT_STEP * math.ceil(self.network.least_pixels / canvas.shape[1] / INPUT_STEP)
        if rows > canvas.shape[0]:
            canvas = np.pad(canvas, ((0, rows - canvas.shape[0]), (0, 0), (0, 0)), constant_values=PADDING_GREY)
        outputs = self.network.run(layout.tensor(canvas))
        floor = LOWEST_SCORE ** (1 / layout.score_power)
        boxes, class_scores = layout.decode(outputs, (canvas.shape[1], canvas.shape[0]), floor)
        class_scores = class_scores[:, self._sought].clip(0, 1) ** layout.score_power
        classes, scores = self._sought[class_scores.argmax(axis=1)], class_scores.max(axis=1)
        sound = np.flatnonzero(
            (scores > LOWEST_SCORE) & np.isfinite(boxes).all(axis=1) & (boxes[:, 2:] >= 1).all(axis=1)
        )
        best = cv2.dnn.NMSBoxes(boxes[sound].tolist(), scores[sound].tolist(), LOWEST_SCORE, SAME_OBJECT_OVERLAP)
        kept = sound[np.array(best, int).ravel()]
        labels = tuple(self.network.labels[index] for index in classes[kept])
        return Detections(boxes[kept].astype(float), scores[kept].astype(float), labels)
