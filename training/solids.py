"""The parts that everything is built from. Lengths are metres: x is forwards, y to the left and z up."""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Floats

Vector = tuple[float, float, float]
Quad = tuple[Vector, Vector, Vector, Vector]

CAPSULE, PANEL, LAMP = range(3)
# Columns of a part. It begins with four points, of which a capsule uses two and a lamp one.
KIND, RADIUS, END_RADIUS, COLOUR, PATTERN, PATTERN_SCALE, PATTERN_START, IN_BOX, OWNER = (
    12,
    13,
    14,
    15,
    18,
    19,
    20,
    21,
    22,
)
COLUMNS = 23


class Surface(NamedTuple):
    blue: float
    green: float
    red: float
    pattern: float = 0.1  # its strength
    scale: float = 30.0  # texels a metre
    start: float = 0.0  # where in the texture


class Model:
    """Parts are added while `in_box` says whether they belong to the object's box: a coat does, a suitcase not."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self.in_box = True

    def capsule(self, start: Vector, end: Vector, radius: float, end_radius: float, surface: Surface) -> None:
        self._rows.append((*start, *end, *start, *end, CAPSULE, radius, end_radius, *surface, self.in_box, 0))

    def ball(self, centre: Vector, radius: float, surface: Surface) -> None:
        self.capsule(centre, centre, radius, radius, surface)

    def lamp(self, centre: Vector, radius: float, surface: Surface) -> None:
        self._rows.append((*centre, *centre, *centre, *centre, LAMP, radius, radius, *surface, False, 0))

    def panel(self, quad: Quad, surface: Surface, lift: float = 0.0) -> None:
        """A panel with `lift` is drawn in front of one in the same plane."""
        self._rows.append((*quad[0], *quad[1], *quad[2], *quad[3], PANEL, lift, 0, *surface, self.in_box, 0))

    def inset(self, quad: Quad, across: tuple[float, float], up: tuple[float, float], surface: Surface) -> None:
        """A window or a sign on `quad`, between these shares of its width and height."""

        def at(u: float, v: float) -> Vector:
            x, y, z = ((a + u * (b - a)) * (1 - v) + (d + u * (c - d)) * v for a, b, c, d in zip(*quad, strict=True))
            return x, y, z

        self.panel(
            (at(across[0], up[0]), at(across[1], up[0]), at(across[1], up[1]), at(across[0], up[1])), surface, 0.06
        )

    def block(
        self,
        along: Sequence[float],
        half_width: float,
        up: Sequence[float],
        surface: Surface,
        taper: Vector = (0, 0, 0),
    ) -> list[Quad]:
        """A box whose top is set in by `taper` at the back, front and sides. Returns its front, back, sides and top."""
        (back, front), (low, high), top_width = along, up, half_width - taper[2]
        feet = [(front, -half_width, low), (front, half_width, low), (back, half_width, low), (back, -half_width, low)]
        back, front = back + taper[0], front - taper[1]
        tops = [(front, -top_width, high), (front, top_width, high), (back, top_width, high), (back, -top_width, high)]
        faces = [(feet[a], feet[b], tops[b], tops[a]) for a, b in ((0, 1), (2, 3), (1, 2), (3, 0))]
        faces.append((tops[0], tops[1], tops[2], tops[3]))
        for face in faces:
            self.panel(face, surface)
        return faces

    def parts(self) -> Floats:
        return np.array(self._rows, np.float32).reshape(-1, COLUMNS)


def placed(parts: Floats, x: float, y: float, heading: float, owner: int, scale: float = 1.0) -> Floats:
    out, cos, sin = parts.copy(), scale * np.cos(heading), scale * np.sin(heading)
    out[:, 0:12:3] = parts[:, 0:12:3] * cos - parts[:, 1:12:3] * sin + x
    out[:, 1:12:3] = parts[:, 0:12:3] * sin + parts[:, 1:12:3] * cos + y
    out[:, 2:12:3] *= scale
    out[:, RADIUS : END_RADIUS + 1] *= scale
    out[:, OWNER] = owner
    return out


def any_surface(chance: random.Random, dark: float = 0.4, pattern: float = 0.25) -> Surface:
    """Clothes and cars are mostly black, grey or white. `dark` is the share that are nearly black."""
    level = chance.uniform(0.04, 0.22) if chance.random() < dark else chance.uniform(0.15, 1.0)
    vivid = chance.choice((0.05, 0.15, 0.3, 0.9))
    blue, green, red = (level * (1 - vivid * chance.random()) for _ in range(3))
    strength = pattern * chance.choice((0.3, 0.6, 1.0, 1.0, 3.0))
    return Surface(blue, green, red, strength, chance.uniform(15, 90), chance.uniform(0, 250))


def grey(level: float, pattern: float = 0.1) -> Surface:
    return Surface(level, level, level, pattern, 20.0, 997 * level % 250)
