"""A camera anywhere from eye level to straight overhead, above flat ground."""

import math
import random

import numpy as np

from edgetrackers.arrays import Floats


def log_uniform(chance: random.Random, least: float, most: float) -> float:
    return math.exp(chance.uniform(math.log(least), math.log(most)))


class View:
    """It looks along +y, and a metre in the middle of its picture is about `metre` pixels long."""

    def __init__(self, chance: random.Random, size: tuple[int, int], metre: float, pitch: float, lowest: float) -> None:
        self.size = width, height = size
        self.focal = log_uniform(chance, 0.6, 2.2 if pitch > 1 else 4.0 if pitch > 0.1 else 8.0) * max(width, 190)
        distance = self.focal / metre
        self.height = max(distance * math.sin(pitch) + 0.8, lowest)
        if pitch > 0.7:  # From a low ceiling, only a wider lens shows things at that size.
            self.focal = max(self.focal, 0.8 * metre * (self.height - 0.8) / math.sin(pitch))
        roll = chance.gauss(0, 0.05) if chance.random() < 0.93 else chance.uniform(-0.6, 0.6)
        sin, cos = math.sin(pitch), math.cos(pitch)
        axes = np.array([[1, 0, 0], [0, -sin, -cos], [0, cos, -sin]])
        turn = np.array([[math.cos(roll), -math.sin(roll), 0], [math.sin(roll), math.cos(roll), 0], [0, 0, 1]])
        # Recorders store some pictures at half their width, and others at half their height.
        squeeze = chance.uniform(0.82, 1.15) if chance.random() < 0.8 else log_uniform(chance, 0.42, 1.7)
        middle = chance.uniform(0.2, 0.6)
        lens = np.array(
            [[self.focal * squeeze, 0, width * chance.uniform(0.3, 0.7)], [0, self.focal, height * middle], [0, 0, 1]]
        )
        rotation = lens @ turn @ axes
        self.projection: Floats = np.column_stack([rotation, -self.height * rotation[:, 2]])
        self.from_ground: Floats = self.projection[:, [0, 1, 3]]
        self._to_ground = np.linalg.inv(self.from_ground)
        self.farthest = 3.0 * math.hypot(distance, self.height)

    def ground_at(self, column: float, row: float) -> tuple[float, float] | None:
        x, y, nearness = (self._to_ground @ (column, row, 1)).tolist()
        return (x / nearness, y / nearness) if nearness > 1 / self.farthest else None

    def any_place(self, chance: random.Random) -> tuple[float, float]:
        """On the ground in view, or just out of it."""
        for _ in range(50):
            if place := self.ground_at(
                self.size[0] * chance.uniform(-0.05, 1.05), self.size[1] * chance.uniform(0, 1.2)
            ):
                return place
        return 0.0, self.farthest / 3

    def sees(self, x: float, y: float, reach: float) -> bool:
        """Whether anything within `reach` metres of this place may be in the picture."""
        column, row, depth = (self.from_ground @ (x, y, 1)).tolist()
        if not 0.5 < depth < self.farthest:
            return False
        margin = reach * self.focal / depth
        return bool(-margin < column / depth < self.size[0] + margin and -margin < row / depth < self.size[1] + margin)

    def scaled(self, factor: float) -> Floats:
        projection: Floats = self.projection * np.array([[factor], [factor], [1]])
        return projection
