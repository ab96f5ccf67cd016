"""Points against polylines and polygons. Plain floats: for a handful of points they are quicker than arrays."""

import math
from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]


def crossings(start: Point, end: Point, polyline: Sequence[Point]) -> list[tuple[float, int]]:
    """Where the step from `start` to `end` crosses, in order: the share of the step taken, and the direction.

    The direction is +1 from the left of someone walking the polyline to their right (y points down), else -1.
    A point exactly on a line counts as on its left, so a step onto a line and the next step off it cross once.
    """
    (px, py), (qx, qy) = start, end
    found = []
    for (ax, ay), (bx, by) in pairwise(polyline):
        before = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
        after = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
        if (before > 0) == (after > 0):
            continue
        # The step is always taken in the same sense here, so that going back through a corner undoes going forth.
        dx, dy = (qx - px, qy - py) if start < end else (px - qx, py - qy)
        if (dx * (ay - py) - dy * (ax - px) > 0) != (dx * (by - py) - dy * (bx - px) > 0):
            found.append((before / (before - after), 1 if after > 0 else -1))
    return sorted(found)


def distance(point: Point, polyline: Sequence[Point]) -> float:
    """From the point to the nearest part of the polyline."""
    x, y = point
    nearest = math.inf
    for (ax, ay), (bx, by) in pairwise(polyline):
        dx, dy = bx - ax, by - ay
        along = ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy or 1.0)
        along = 0.0 if along < 0 else 1.0 if along > 1 else along
        nearest = min(nearest, math.hypot(x - ax - along * dx, y - ay - along * dy))
    return nearest


def contains(ring: Sequence[Point], point: Point) -> bool:
    """Whether the point is inside, by the even-odd rule. `ring` ends on its first point."""
    x, y = point
    inside = False
    for (ax, ay), (bx, by) in pairwise(ring):
        if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            inside = not inside
    return inside


def is_straight(points: Sequence[Point]) -> bool:
    (ax, ay), (bx, by) = points[0], max(points, key=lambda point: math.dist(point, points[0]))
    return all(abs((bx - ax) * (y - ay) - (by - ay) * (x - ax)) < 1e-12 for x, y in points)


def simplify(path: Sequence[Point], tolerance: float) -> list[Point]:
    """Fewer points, with none of the path further than `tolerance` from them (Douglas and Peucker, 1973)."""
    if len(path) < 3:
        return list(path)
    kept, spans = {0, len(path) - 1}, [(0, len(path) - 1)]
    while spans:
        first, last = spans.pop()
        chord = path[first], path[last]
        gap, farthest = max(((distance(path[i], chord), i) for i in range(first + 1, last)), default=(0.0, first))
        if gap > tolerance:
            kept.add(farthest)
            spans += [(first, farthest), (farthest, last)]
    return [path[i] for i in sorted(kept)]
