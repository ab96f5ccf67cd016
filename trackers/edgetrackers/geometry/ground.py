"""One camera over flat ground: where on it a pixel lies, and how tall a thing that stands there is."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.geometry.lens import Lens, homogeneous, projected


@dataclass(frozen=True, eq=False)
class GroundView:
    """`projection` takes (x, y, 1) on the ground to a ray of `lens`; or, for a full camera, (x, y, z, 1) with z up.

    Its sign is such that what the camera sees has a positive last coordinate.
    """

    lens: Lens
    projection: Floats

    @property
    def full(self) -> bool:
        return bool(self.projection.shape[1] == 4)

    @property
    def centre(self) -> Floats | None:
        """Where a full camera is."""
        return -np.linalg.solve(self.projection[:, :3], self.projection[:, 3]) if self.full else None

    def resized(self, size: tuple[int, int]) -> GroundView:
        return replace(self, lens=self.lens.resized(size))

    def on_ground(self, pixels: Floats) -> Floats:
        """Rows of x and y in metres; NaN above the horizon."""
        return projected(homogeneous(self.lens.rays(pixels)) @ np.linalg.inv(self.projection[:, [0, 1, -1]]).T)

    def at_heights(self, pixels: Floats, heights: Floats) -> Floats:
        """x and y of what a full camera sees at these pixels, where each is known to be that high."""
        centre, directions = self.centre, homogeneous(self.lens.rays(pixels)) @ np.linalg.inv(self.projection[:, :3]).T
        assert centre is not None
        return np.asarray(centre[:2] + directions[:, :2] * ((heights - centre[2]) / directions[:, 2])[:, None])

    def heights(self, feet: Floats, tops: Floats) -> Floats:
        """How far above `feet` (metres on the ground) a full camera sees the pixels `tops`, going by their rows."""
        base, up = homogeneous(feet) @ self.projection[:, [0, 1, 3]].T, self.projection[:, 2]
        row = self.lens.rays(tops)[:, 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((row * base[:, 2] - base[:, 1]) / (up[1] - row * up[2]))


def fit_projections(world: Floats, rays: Floats) -> Floats:
    """The direct linear transform, for one set of pairs or a stack of sets. `world` has two columns or three."""
    (source, to_source), (target, to_target) = _normalised(world), _normalised(rays)
    zeros = np.zeros_like(source)
    across = np.concatenate([source, zeros, -target[..., :1] * source], axis=-1)
    down = np.concatenate([zeros, source, -target[..., 1:2] * source], axis=-1)
    equations = np.concatenate([across, down], axis=-2)
    solution = np.linalg.eigh(equations.mT @ equations)[1][..., 0].reshape(*world.shape[:-2], 3, -1)
    matrices = np.linalg.inv(to_target) @ solution @ to_source
    ahead = (matrices[..., 2, :] * homogeneous(world.mean(axis=-2))).sum(axis=-1)
    return np.asarray(matrices / np.where(ahead == 0, 1.0, ahead)[..., None, None])


def apply(matrices: Floats, points: Floats) -> Floats:
    """The points through one projection, or through each of a stack."""
    return projected(homogeneous(points) @ matrices.mT)


def width_and_length(points: Floats) -> tuple[float, float]:
    """The breadth and the length of the strip that holds these points, but for a stray one in ten each side."""
    centred = points - np.median(points, axis=0)
    angles = np.linspace(0, np.pi, 180, endpoint=False)
    low, high = np.quantile(centred @ np.array([np.cos(angles), np.sin(angles)]), (0.1, 0.9), axis=0)
    return float((high - low).min()), float((high - low).max())


def _normalised(points: Floats) -> tuple[Floats, Floats]:
    """Centred and of unit spread, as the fit needs them (Hartley, 1997), with the matrix that does that."""
    centre, columns = points.mean(axis=-2), points.shape[-1]
    spread = np.maximum(np.sqrt(points.var(axis=-2).mean(axis=-1)), 1e-9)
    matrix = np.zeros((*spread.shape, columns + 1, columns + 1))
    matrix[..., range(columns), range(columns)] = 1 / spread[..., None]
    matrix[..., :columns, columns], matrix[..., columns, columns] = -centre / spread[..., None], 1.0
    return homogeneous(points) @ matrix.mT, matrix
