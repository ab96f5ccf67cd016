"""What each family of detector takes in, and how its outputs become boxes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from edgetrackers.arrays import Array, Floats, Image, Integers

Size = tuple[int, int]  # width and height of the network's input, in pixels
Candidates = tuple[Floats, Floats]  # boxes (left, top, width, height), and for each a row of scores, one a class

STRIDES = (8, 16, 32)
PADDING_GREY = 114


class Layout(ABC):
    """One family's conventions."""

    name: str
    rgb = False
    mean: tuple[float, ...] = (0.0, 0.0, 0.0)
    spread: tuple[float, ...] = (1.0, 1.0, 1.0)
    stretches = False  # It was trained on pictures squeezed to its input, not on letterboxed ones.
    score_power = 1.0  # Scores raised to this mean about the same in every family, so one threshold serves all.

    def __init__(self, classes: int) -> None:
        self.classes = classes

    def tensor(self, image: Image) -> Floats:
        """A BGR image as the network takes it: 1 x 3 x rows x columns."""
        planes = (image[:, :, ::-1] if self.rgb else image).transpose(2, 0, 1)[None].astype(np.float32, order="C")
        if any(self.mean):
            planes -= np.array(self.mean, np.float32)[:, None, None]
        if self.spread != (1.0, 1.0, 1.0):
            planes /= np.array(self.spread, np.float32)[:, None, None]
        return planes

    @abstractmethod
    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        """Boxes in the input's pixels. Those with no score above `floor` may be left out."""


class Yolox(Layout):
    """Ge et al. (2021): a row a cell, holding an offset in cells, the log of the size, objectness and classes."""

    name = "YOLOX"

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        kept = np.flatnonzero(outputs[0][0, :, 4] > floor)
        rows, cells = outputs[0][0, kept], _cells(size, STRIDES)[kept]
        centres, sizes = (rows[:, :2] + cells[:, :2]) * cells[:, 2:], np.exp(rows[:, 2:4].clip(max=20)) * cells[:, 2:]
        return _from_centres(centres, sizes), rows[:, 4:5] * rows[:, 5:]


class Yolov5(Layout):
    """A row an anchor: centre and size in pixels, objectness, classes. YOLOv6 and YOLOv7 write the same."""

    name = "YOLOv5"
    rgb = True
    spread: tuple[float, ...] = (255.0, 255.0, 255.0)

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        rows = outputs[0][0, outputs[0][0, :, 4] > floor]
        return _from_centres(rows[:, :2], rows[:, 2:4]), rows[:, 4:5] * rows[:, 5 : 5 + self.classes]


class DecodedYolox(Yolov5):
    """YOLOX exported with its decoding in the graph: YOLOv5's rows, from YOLOX's input."""

    name = "YOLOX (decoded)"
    rgb = False
    spread = (1.0, 1.0, 1.0)


class Yolov8(Layout):
    """A column a cell: centre and size in pixels, then classes, with no objectness. Also YOLOv9, 11 and 12."""

    name = "YOLOv8"
    rgb = True
    spread = (255.0, 255.0, 255.0)

    def __init__(self, classes: int, transposed: bool = False) -> None:
        super().__init__(classes)
        self._transposed = transposed

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        columns = (outputs[0][0].T if self._transposed else outputs[0][0])[: 4 + self.classes]
        rows = columns[:, columns[4:].max(axis=0) > floor].T
        return _from_centres(rows[:, :2], rows[:, 2:4]), rows[:, 4:]


class EndToEnd(Layout):
    """A row an object: two corners in pixels, score, class. YOLOv10, and later ones exported with their NMS."""

    name = "YOLO (end to end)"
    rgb = True
    spread = (255.0, 255.0, 255.0)

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        rows = outputs[0][0, outputs[0][0, :, 4] > floor]
        return np.hstack([rows[:, :2], rows[:, 2:4] - rows[:, :2]]), _one_score_each(rows, self.classes)


class RtDetr(Layout):
    """Zhao et al. (2024), as Ultralytics exports it: centre and size in fractions of the input, score, class."""

    name = "RT-DETR"
    rgb = True
    spread = (255.0, 255.0, 255.0)
    stretches = True

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        rows = outputs[0][0]
        return _from_centres(rows[:, :2] * size, rows[:, 2:4] * size), self._scores(rows)

    def _scores(self, rows: Floats) -> Floats:
        return _one_score_each(rows, self.classes)


class RtDetrWithAllScores(RtDetr):
    """Earlier exports end each row with a score for every class."""

    def _scores(self, rows: Floats) -> Floats:
        return rows[:, 4:]


class NanoDet(Layout):
    """Lyu (2020): for each stride, class scores, and each side's distance as a distribution (Li et al., 2020)."""

    name = "NanoDet"
    mean = (103.53, 116.28, 123.675)
    spread = (57.375, 57.12, 58.395)
    score_power = 0.8  # Its score is an estimate of the overlap, which seldom passes 0.7 for a small object.
    strides: tuple[int, ...] = STRIDES
    origin_in_cell = 0.5  # The sides' distances are from here.

    def __init__(self, classes: int, pairs: Sequence[tuple[int, int]] = ()) -> None:
        super().__init__(classes)
        # Before version 1.0: for each stride, which output holds the scores and which the sides. Since then, one
        # output holds a row for each cell, with the scores first.
        self._pairs = pairs

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        if self._pairs:
            scores, sides = (np.concatenate([outputs[pair[part]][0] for pair in self._pairs]) for part in (0, 1))
        else:
            scores, sides = np.hsplit(outputs[0][0], [self.classes])
        kept = np.flatnonzero(scores.max(axis=1) > floor)
        cells, logits = _cells(size, self.strides)[kept], sides[kept].reshape(len(kept), 4, sides.shape[1] // 4)
        weights = np.exp(logits - logits.max(axis=2, keepdims=True))
        reach = (weights * np.arange(logits.shape[2])).sum(axis=2) / weights.sum(axis=2) * cells[:, 2:]
        centres = (cells[:, :2] + self.origin_in_cell) * cells[:, 2:]
        return np.hstack([centres - reach[:, :2], reach[:, :2] + reach[:, 2:]]), scores[kept]


class NanoDetPlus(NanoDet):
    """Lyu (2021): a coarser grid as well, and distances from the corner of each cell."""

    name = "NanoDet-Plus"
    strides = (*STRIDES, 64)
    origin_in_cell = 0.0


class FastestDet(Layout):
    """Ma (2022): one grid, whose planes hold objectness, offset, size as a share of the picture, and classes."""

    name = "FastestDet"
    spread = (255.0, 255.0, 255.0)
    stretches = True
    score_power = 2.0  # Its score is a geometric mean where the others take a product.
    stride = 16

    def decode(self, outputs: Sequence[Array], size: Size, floor: float) -> Candidates:
        rows = outputs[0][0].reshape(5 + self.classes, -1).T
        kept = np.flatnonzero(rows[:, 0] > floor ** (1 / 0.6))
        rows, cells = rows[kept], _cells(size, (self.stride,))[kept]
        centres = (cells[:, :2] + np.tanh(rows[:, 1:3])) * self.stride
        sizes = (0.5 + 0.5 * np.tanh(rows[:, 3:5] / 2)) * size  # the logistic function, in a form that cannot overflow
        return _from_centres(centres, sizes), rows[:, :1] ** 0.6 * rows[:, 5:].clip(0) ** 0.4


def cell_count(size: Size, strides: tuple[int, ...] = STRIDES) -> int:
    return sum(math.prod(_grid(size, stride)) for stride in strides)


def _grid(size: Size, stride: int) -> tuple[int, int]:
    """Rows and columns. A cell that the input only partly covers is still there."""
    return math.ceil(size[1] / stride), math.ceil(size[0] / stride)


@lru_cache(maxsize=64)
def _cells(size: Size, strides: tuple[int, ...]) -> Integers:
    """Column, row and stride of every cell, finest grid first and row by row."""
    grids = []
    for stride in strides:
        rows, columns = np.indices(_grid(size, stride), np.int16).reshape(2, -1)
        grids.append(np.stack([columns, rows, np.full_like(rows, stride)], axis=1))
    return np.concatenate(grids)


def _one_score_each(rows: Floats, classes: int) -> Floats:
    """From rows whose fifth and sixth numbers are a score and its class."""
    return np.asarray(rows[:, 4:5] * (rows[:, 5:6] == np.arange(classes)))


def _from_centres(centres: Floats, sizes: Floats) -> Floats:
    return np.hstack([centres - sizes / 2, sizes])
