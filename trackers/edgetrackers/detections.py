"""What a detector found in one frame."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from edgetrackers.arrays import Array, Flags, Floats, Integers


@dataclass(frozen=True, slots=True)
class Detections:
    """Columns, with a row for each object."""

    boxes: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # left, top, width, height, in pixels
    scores: Floats = field(default_factory=lambda: np.zeros(0))  # 0 to 1
    labels: tuple[str | None, ...] | None = None  # None from a detector that knows no classes
    # A whole row is exactly one object, as a network sees it. A patch of motion may be less, or more.
    whole: Flags | None = None
    owners: Integers | None = None  # the id of the track that a box was measured for, or 0

    def __len__(self) -> int:
        return len(self.scores)

    def take(self, rows: Integers | Flags) -> Detections:
        """These rows, given by number or by a flag for each."""
        picked = np.arange(len(self))[rows]
        return Detections(
            self.boxes[picked],
            self.scores[picked],
            None if self.labels is None else tuple(self.labels[row] for row in picked),
            None if self.whole is None else self.whole[picked],
            None if self.owners is None else self.owners[picked],
        )

    def join(self, other: Detections) -> Detections:
        """These rows, then the other's."""
        parts = self, other
        labels = tuple(label for part in parts for label in part.labels or (None,) * len(part))
        return Detections(
            np.concatenate([self.boxes, other.boxes]),
            np.concatenate([self.scores, other.scores]),
            None if self.labels is None and other.labels is None else labels,
            np.concatenate([_or_zeros(part.whole, len(part), np.bool_) for part in parts]),
            np.concatenate([_or_zeros(part.owners, len(part), np.int64) for part in parts]),
        )


def _or_zeros(column: Array | None, rows: int, kind: type) -> Array:
    return np.zeros(rows, kind) if column is None else column
