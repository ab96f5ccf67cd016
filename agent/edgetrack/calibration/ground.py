"""A single camera's calibration from points on the ground whose places were measured."""

from itertools import combinations

import cv2
import numpy as np

from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.ground import GroundView, apply, fit_projections
from edgetrackers.geometry.lens import Lens

LEAST_POINTS, MOST_POINTS = 4, 200
# Three points are on one line if their triangle is lower than this share of its longest side.
FLAT_SHARE = 0.02


def fit_ground(lens: Lens, pixels: Floats, places: Floats) -> tuple[GroundView, Floats]:
    """The view, and how many metres it misses each of `places` by."""
    if not LEAST_POINTS <= len(places) <= MOST_POINTS:
        raise ConfigError(f"there are {len(places)} ground points; give {LEAST_POINTS} to {MOST_POINTS}")
    rays = lens.rays(pixels)
    for points, where in (places, "on the ground"), (rays, "in the picture"):
        if not _spans_a_plane(points):
            raise ConfigError(
                f"the points are too nearly on one line {where}; give four of which no three are, such as the "
                "corners of a rectangle"
            )
    view = GroundView(lens, fit_projections(places, rays))
    misses = np.linalg.norm(view.on_ground(pixels) - places, axis=1)
    if np.isnan(misses).any() or np.isnan(apply(view.projection, places)).any():
        raise ConfigError("no camera can see the points like this; two are probably exchanged, so check their order")
    return view, misses


def _spans_a_plane(points: Floats) -> bool:
    """Whether some four have no three on a line. If any four do, so do some of the outermost and the innermost."""
    order = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))
    chosen = points[np.unique([*order[:3], *order[-9:], *points.argmin(axis=0), *points.argmax(axis=0)])] @ (1, 1j)

    def flat(a: complex, b: complex, c: complex) -> bool:
        return abs(((b - a).conjugate() * (c - a)).imag) <= FLAT_SHARE * max(abs(a - b), abs(b - c), abs(c - a)) ** 2

    return any(not any(flat(*three) for three in combinations(four, 3)) for four in combinations(chosen.tolist(), 4))


def preview(view: GroundView, image: Image, places: Floats) -> Image:
    """The colour picture with the ground's grid and `places` drawn on it. A step is 1 m, or 10 on a large site."""
    image, step = image.copy(), 1.0 if np.ptp(places, axis=0).max() < 40 else 10.0
    low, high = np.floor(places.min(axis=0) / step - 1) * step, np.ceil(places.max(axis=0) / step + 1) * step
    plane, (height, width) = view.projection[:, [0, 1, -1]], image.shape[:2]
    reach = np.abs(view.lens.rays(np.array([(0.0, 0.0), (width, height)]))).max(axis=0)

    def pixels(points: Floats) -> list[list[int]]:
        rays = apply(plane, points)
        return list(np.rint(view.lens.pixels(rays[(np.abs(rays) <= reach).all(axis=1)])).astype(int).tolist())

    for axis in (0, 1):
        for value in np.arange(low[axis], high[axis] + step / 2, step)[:100]:
            line = np.linspace(low, high, 200)
            line[:, axis] = value
            cv2.polylines(
                image, [np.array(pixels(line), np.int32).reshape(-1, 2)], False, (60, 220, 60), 1, cv2.LINE_AA
            )
    for pixel in pixels(places):
        cv2.circle(image, pixel, max(width // 250, 2), (40, 40, 255), -1, cv2.LINE_AA)
    return image
