"""A rectangular mesh of triangles: which vertices carry a point, and how bent the mesh is."""

import numpy as np

from edgetrackers.arrays import Box, Floats, Integers


class TriangleGrid:
    """Vertices are numbered row by row. Each cell is split along the diagonal from its top left corner."""

    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows, self.count = columns, rows, columns * rows
        self._numbers = number = np.arange(self.count).reshape(rows, columns)
        upper = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:]], axis=-1)
        lower = np.stack([number[:-1, :-1], number[1:, 1:], number[1:, :-1]], axis=-1)
        self._triangles = np.concatenate([upper, lower]).reshape(-1, 3)

    def flat(self, box: Box) -> Floats:
        """The vertices, as rows of x and y, when the mesh lies evenly over `box`."""
        x, y, w, h = box
        across, down = np.meshgrid(np.linspace(x, x + w, self.columns), np.linspace(y, y + h, self.rows))
        return np.stack([across.ravel(), down.ravel()], axis=1)

    def anchor(self, fractions: Floats) -> tuple[Integers, Floats]:
        """The three vertices around each point, and its barycentric weights. Points run from 0 to 1 each way."""
        cells = np.array([self.columns - 1, self.rows - 1])
        cell = np.minimum(fractions * cells, cells - 1).astype(np.int64)
        s, t = (fractions * cells - cell).T
        first = cell[:, 1] * self.columns + cell[:, 0]
        corners = np.stack([first, first + np.where(s >= t, 1, self.columns), first + self.columns + 1], axis=1)
        return corners, np.stack([1 - np.maximum(s, t), np.abs(s - t), np.minimum(s, t)], axis=1)

    def areas(self, vertices: Floats) -> Floats:
        """The area of each triangle: negative where the mesh has folded over."""
        a, b, c = vertices[self._triangles.T]
        ab, ac = b - a, c - a
        return np.asarray((ab[:, 0] * ac[:, 1] - ab[:, 1] * ac[:, 0]) / 2)

    def laplacian(self) -> Floats:
        """Second differences: a row for each three vertices in line across, down or along a diagonal.

        One direction at a time, they vanish for any affine map, even at the border (Hilsmann et al., section 4.3.1).
        """
        number, unit = self._numbers, np.eye(self.count)
        triples = [
            (number[:, :-2], number[:, 1:-1], number[:, 2:]),
            (number[:-2], number[1:-1], number[2:]),
            (number[:-2, :-2], number[1:-1, 1:-1], number[2:, 2:]),
        ]
        return np.concatenate([2 * unit[b.ravel()] - unit[a.ravel()] - unit[c.ravel()] for a, b, c in triples])
