"""Who is where, and when: scripted paths, and the moments at which they cross a line."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from edgetrack.messages import Direction, Point

Waypoint = tuple[float, float, float]  # seconds, then x and y of the feet in fractions of the frame
Colour = tuple[int, int, int]  # blue, green, red
Kind = Literal["person", "car"]

# Paths are moved by this much, on a slope that no script would choose, so that none meets a line's corner exactly.
_NUDGE = (1e-9, math.e * 1e-9)
_ON_THE_LINE = 1e-6


class TrueCrossing(NamedTuple):
    seconds: float
    direction: Direction
    actor: int  # its id
    kind: Kind


class Pose(NamedTuple):
    x: float
    y: float
    heading: float  # radians, clockwise in the picture from rightwards
    travelled: float  # in frame heights
    moving: bool


@dataclass(frozen=True)
class Actor:
    """A walker or a car. It exists from its first waypoint to its last, and goes straight from each to the next."""

    kind: Kind
    path: tuple[Waypoint, ...]
    height: float  # in frame heights, when it stands halfway down the picture
    colour: Colour | None = None  # of the coat or the paint; none: the scene's seed chooses

    def __post_init__(self) -> None:
        if len(self.path) < 2 or any(later[0] <= earlier[0] for earlier, later in pairwise(self.path)):
            raise ValueError("A path needs two or more waypoints (seconds, x, y), with rising times.")
        if self.height <= 0:
            raise ValueError("An actor's height is a fraction of the frame's, above 0.")

    @property
    def start(self) -> float:
        return self.path[0][0]

    @property
    def end(self) -> float:
        return self.path[-1][0]

    def pose(self, seconds: float, aspect: float) -> Pose:
        """Where it is and how it stands, in a frame that is `aspect` times as wide as high."""
        leg = min(max(bisect_right(self.path, seconds, key=lambda point: point[0]), 1), len(self.path) - 1) - 1
        (t0, x0, y0), (t1, x1, y1) = self.path[leg : leg + 2]
        share = (seconds - t0) / (t1 - t0)
        steps = [complex((b[1] - a[1]) * aspect, b[2] - a[2]) for a, b in pairwise(self.path)]
        # One who waits faces the way they came, or else the way they will go.
        facing = next((step for step in steps[leg::-1] + steps[leg:] if step), 1 + 0j)
        travelled = sum(map(abs, steps[:leg])) + share * abs(steps[leg])
        heading = math.atan2(facing.imag, facing.real)
        return Pose(x0 + share * (x1 - x0), y0 + share * (y1 - y0), heading, travelled, bool(steps[leg]))

    def crossings(self, line: Sequence[Point]) -> list[tuple[float, Direction]]:
        """When the feet pass through `line`, and which way. To touch it and turn back is no crossing."""
        cuts = sorted(cut for a, b in pairwise(_run_on(line)) for cut in self._cuts(a, b))
        kept: list[tuple[float, Direction, Point, Point]] = []
        for cut in cuts:
            if kept and kept[-1][1] != cut[1] and self._stays_on(*kept[-1][2:], kept[-1][0], cut[0]):
                kept.pop()
            else:
                kept.append(cut)
        return [(seconds, direction) for seconds, direction, _, _ in kept]

    def _cuts(self, a: Point, b: Point) -> Iterator[tuple[float, Direction, Point, Point]]:
        nudged = [(seconds, (x + _NUDGE[0], y + _NUDGE[1])) for seconds, x, y in self.path]
        for (t0, p), (t1, q) in pairwise(nudged):
            before, after = _rightwards(a, b, p), _rightwards(a, b, q)
            if (before > 0) != (after > 0) and (_rightwards(p, q, a) > 0) != (_rightwards(p, q, b) > 0):
                yield t0 + (t1 - t0) * before / (before - after), "in" if after > 0 else "out", a, b

    def _stays_on(self, a: Point, b: Point, start: float, end: float) -> bool:
        between = [(x, y) for seconds, x, y in self.path if start <= seconds <= end]
        return bool(between) and all(abs(_rightwards(a, b, point)) < _ON_THE_LINE for point in between)


def walker(*path: Waypoint, height: float = 0.25, colour: Colour | None = None) -> Actor:
    """A person. An easy pace is 0.8 of their height a second."""
    return Actor("person", path, height, colour)


def car(*path: Waypoint, height: float = 0.16, colour: Colour | None = None) -> Actor:
    """A car, three times as long as `height`. Its path is that of the bottom centre of its box."""
    return Actor("car", path, height, colour)


def _rightwards(a: Point, b: Point, point: Point) -> float:
    """Above 0 if `point` is on the right of someone who walks from `a` to `b`."""
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])


def _run_on(line: Sequence[Point]) -> list[Point]:
    """`line`, with each end that lies on the edge of the frame carried on for a frame's length."""
    points = list(line)
    for end, neighbour in ((0, 1), (-1, -2)):
        (x, y), (inner_x, inner_y) = line[end], line[neighbour]
        if min(x, y) <= 0 or max(x, y) >= 1:
            length = math.dist(line[end], line[neighbour])
            points[end] = (x + (x - inner_x) / length, y + (y - inner_y) / length)
    return points
