"""What a detector found in one frame."""

from dataclasses import dataclass, field

import numpy as np

from edgetrackers.arrays import Floats


@dataclass(frozen=True, slots=True)
class Detections:
    """Columns, with a row for each object."""

    boxes: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # left, top, width, height, in pixels
    scores: Floats = field(default_factory=lambda: np.zeros(0))  # 0 to 1
    labels: tuple[str | None, ...] | None = None  # None from a detector that knows no classes

    def __len__(self) -> int:
        return len(self.scores)
