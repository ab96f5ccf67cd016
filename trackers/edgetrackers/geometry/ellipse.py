"""A region with five degrees of freedom: the ellipse inside a box that may be turned."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Box, Flags, Floats


class Ellipse(NamedTuple):
    x: float  # the centre, in pixels
    y: float
    width: float  # the full length of each axis
    height: float
    angle: float = 0.0  # radians, clockwise in the picture

    @classmethod
    def inside(cls, box: Box) -> Ellipse:
        x, y, w, h = box
        return cls(x + w / 2, y + h / 2, w, h)

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def axes(self) -> Floats:
        """The matrix that takes the unit circle to this ellipse, about its centre."""
        return self._turn() * (self.width / 2, self.height / 2)

    def box(self) -> Box:
        """The upright box that just holds it."""
        across, down = map(float, np.hypot(*self.axes.T))
        return self.x - across, self.y - down, 2 * across, 2 * down

    def to_own(self, points: Floats) -> Floats:
        """Rows of x and y, measured from the centre along the two axes, in units of `size`."""
        return (points - (self.x, self.y)) @ self._turn() / self.size

    def from_own(self, points: Floats) -> Floats:
        return points @ self._turn().T * self.size + (self.x, self.y)

    def holds(self, points: Floats, scale: float = 1.0) -> Flags:
        """Which rows of x and y lie inside, once it is made `scale` times as large."""
        along, across = (self.to_own(points) * self.size / (self.width, self.height)).T
        return np.asarray(np.hypot(along, across) <= scale / 2)

    def towards(self, other: Ellipse, share: float) -> Ellipse:
        return Ellipse(*(ours + share * (theirs - ours) for ours, theirs in zip(self, other, strict=True)))

    def corner_distance(self, other: Ellipse) -> float:
        """The root mean square distance between the corners of the two turned boxes, in units of this one's size."""
        squares = (self.x - other.x) ** 2 + (self.y - other.y) ** 2 + np.square(self.axes - other.axes).sum()
        return math.sqrt(squares) / self.size

    def with_bandwidth(self, bandwidth: Floats) -> Ellipse:
        """Take the shape of a 2 by 2 bandwidth matrix: `axes` times its transpose.

        Of its two eigenvectors, the one nearer the present width stays the width, so the angle never jumps.
        """
        (xx, xy), (_, yy) = bandwidth
        major = math.atan2(2 * xy, xx - yy) / 2
        angle = self.angle + (major - self.angle + math.pi / 4) % (math.pi / 2) - math.pi / 4
        cos, sin = math.cos(angle), math.sin(angle)
        along = cos * cos * xx + 2 * cos * sin * xy + sin * sin * yy
        return Ellipse(self.x, self.y, 2 * math.sqrt(max(along, 0)), 2 * math.sqrt(max(xx + yy - along, 0)), angle)

    def _turn(self) -> Floats:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, -sin], [sin, cos]])
