"""A deformable surface, tracked as a mesh of triangles (Hilsmann, Schneider and Eisert, 2011).

Each vertex has a position and a gain. Gauss-Newton fits them so that the first frame, warped and relit, looks like
the present one. Since the comparison is always with the first frame, errors do not add up.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image, Integers
from edgetrackers.geometry.triangle_grid import TriangleGrid
from edgetrackers.kernel import kernel
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method
from edgetrackers.tracks import Shape

SAMPLES_ACROSS_CELL = 12  # More only averages noise that is already far below a tenth of a pixel.
SMALLEST_LEVEL_PX = 8  # A surface shrunk to fewer pixels than this has no texture left.
REACH_PX = 4  # How far, in a level's own pixels, its gradients can pull the mesh.
STEPS_PER_LEVEL = 8
SETTLED_PX = 0.03
HUBER_KNEE = 0.25  # In units of the texture's contrast. Beyond it a residual is more likely an occluder than an error.
LEAST_CONTRAST = 4.0  # Grey levels. Below this a patch is sensor noise, which must not be stretched into texture.
GAIN_STIFFNESS = 2.0  # Shading is smoother than the print it falls on; a limp gain would paint over misalignment.
COARSE_STIFFNESS = 100.0  # Against new bending at the upper levels, where false matches would crumple the mesh.
# Damping of each step. It keeps a patch with no texture where it is.
SHIFT_DAMPING, GAIN_DAMPING = 0.02, 0.01
LOST_BELOW = 0.6  # The correlation with the first frame. A mesh can bend an unrelated texture to about 0.5.
LEAST_VISIBLE = 0.25  # The share of the surface that must be in the picture.
MOST_STRETCH = 25.0  # Of the area. Beyond five times each way, the first frame no longer shows the same detail.


class _Level(NamedTuple):
    """The surface's first appearance at one level of the pyramid, as points that ride on the mesh."""

    corners: Integers
    weights: Floats
    reference: Floats
    importance: float  # Evens out the number of points and the contrast, so that one stiffness suits all.
    knee: float


class Mesh(Method):
    """`grid` is the number of vertices across and down; more follow finer folds. More `stiffness` resists noise and
    bending alike. Each of the pyramid's `levels` doubles the speed that can be followed. `photometric` fits the light.
    """

    uses_colour = False

    def __init__(
        self,
        seed: int = 0,
        grid: tuple[int, int] = (7, 7),
        stiffness: float = 0.5,
        levels: int = 4,
        photometric: bool = True,
    ) -> None:
        self._grid = TriangleGrid(*map(int, options.numbers("grid", grid, 2, 3, 16, whole=True)))
        self._stiffness = options.number("stiffness", stiffness, 0.01, 1000)
        self._most_levels = options.whole_number("levels", levels, 1, 8)
        self._unknowns = (3 if options.flag("photometric", photometric) else 2) * self._grid.count
        self._state = np.zeros((3, 0))  # x, y and gain, with a column for each vertex

    def start(self, image: Image, box: Box) -> None:
        self._state = np.vstack([self._grid.flat(box).T, np.ones(self._grid.count)])
        self._first_area = box[2] * box[3]
        self._depth = min(self._most_levels, 1 + max(int(math.log2(min(box[2:]) / SMALLEST_LEVEL_PX)), 0))
        origin, pyramid = self._pyramid(image)
        self._levels = [self._remember(plane, origin, 2**level, box) for level, plane in enumerate(pyramid)]

        # Eq. 38, with displacements counted in cells so that a surface bends alike at any size.
        cell = math.sqrt(self._first_area / ((self._grid.columns - 1) * (self._grid.rows - 1)))
        laplacian = self._grid.laplacian()
        units = np.array([1 / cell, 1 / cell, GAIN_STIFFNESS]) * self._stiffness
        self._bending = np.kron(np.diag(units**2), laplacian.T @ laplacian)
        damping = np.repeat([SHIFT_DAMPING / cell**2, SHIFT_DAMPING / cell**2, GAIN_DAMPING], self._grid.count)
        self._damping = np.diag(damping)

    def locate(self, image: Image) -> Match:
        origin, pyramid = self._pyramid(image)
        state = self._state.copy()
        for level in reversed(range(len(pyramid))):
            self._fit(state, self._levels[level], pyramid[level], origin, 2**level)
        likeness = self._likeness(state, pyramid[0], origin) if pyramid and self._is_sound(state) else 0.0
        if likeness >= LOST_BELOW:
            self._state = state
        return Match(self._box(), max(likeness, 0.0), likeness >= LOST_BELOW)

    def move_to(self, box: Box) -> None:
        old, new = np.reshape(self._box(), (2, 2, 1)), np.reshape(box, (2, 2, 1))
        self._state[:2] = new[0] + (self._state[:2] - old[0]) * new[1] / old[1]

    def shape(self) -> Shape:
        return Shape(vertices=self._state[:2].T.copy())

    def _box(self) -> Box:
        (left, top), (right, bottom) = self._state[:2].min(axis=1), self._state[:2].max(axis=1)
        return float(left), float(top), float(right - left), float(bottom - top)

    def _pyramid(self, image: Image) -> tuple[Floats, list[Image]]:
        """Where the centre of the first pixel is, and the mesh's surroundings at each level: none if out of view."""
        x, y, w, h = self._box()
        margin = REACH_PX * 2**self._depth
        left, top = max(int(x - margin), 0), max(int(y - margin), 0)
        crop = image[top : max(int(y + h + margin), 0), left : max(int(x + w + margin), 0)]
        origin = np.array([left + 0.5, top + 0.5])
        if crop.size == 0:
            return origin, []
        pyramid = [cv2.cvtColor(crop, cv2.COLOR_BGR2GRAY) if crop.ndim == 3 else np.array(crop, order="C")]
        while len(pyramid) < self._depth:
            pyramid.append(cv2.pyrDown(pyramid[-1]))
        return origin, pyramid

    def _remember(self, plane: Image, origin: Floats, shrink: int, box: Box) -> _Level:
        cells = self._grid.columns - 1, self._grid.rows - 1
        counts = [
            min(max(round(side / shrink), 2), SAMPLES_ACROSS_CELL * n) for side, n in zip(box[2:], cells, strict=True)
        ]
        fractions = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), axis=-1).reshape(-1, 2)
        corners, weights = self._grid.anchor(fractions)
        seen = _look(plane, origin, shrink, self._state, corners, weights)[:, 0]
        inside = ~np.isnan(seen)
        contrast = max(float(seen[inside].std()) if inside.any() else 0.0, LEAST_CONTRAST)
        importance = cells[0] * cells[1] / len(seen) / contrast**2
        return _Level(corners[inside], weights[inside], seen[inside], importance, HUBER_KNEE * contrast)

    def _fit(self, state: Floats, level: _Level, plane: Image, origin: Floats, shrink: int) -> None:
        """Iteratively reweighted least squares (eqs. 27 to 32), in place."""
        flat, free = state.reshape(-1), self._unknowns
        # A blurred level says where the surface went but little of how it bent, so it may bend it little more.
        reluctance = self._bending * (1 + COARSE_STIFFNESS * (shrink**2 - 1)) + self._damping
        for _ in range(STEPS_PER_LEVEL + shrink):  # The upper levels have furthest to go, and cost least.
            seen = _look(plane, origin, shrink, state, level.corners, level.weights)
            hessian, gradient = reluctance.copy(), self._bending @ flat
            _add_data_term(seen, *level, hessian, gradient)
            solved, step = cv2.solve(hessian[:free, :free], gradient[:free, None], flags=cv2.DECOMP_CHOLESKY)
            if not solved:
                return
            flat[:free] -= step[:, 0]
            if np.abs(step[: 2 * self._grid.count]).mean() < SETTLED_PX * shrink:
                return

    def _is_sound(self, state: Floats) -> bool:
        """Whether this could be the surface: face up, lit, and neither crushed nor blown up."""
        areas = self._grid.areas(state[:2].T)
        stretch = areas.sum() / self._first_area
        return bool(areas.min() > 0 and state[2].min() > 0 and 1 / MOST_STRETCH < stretch < MOST_STRETCH)

    def _likeness(self, state: Floats, plane: Image, origin: Floats) -> float:
        level = self._levels[0]
        brightness, _, _, gain = _look(plane, origin, 1, state, level.corners, level.weights).T
        inside = ~np.isnan(brightness)
        if inside.sum() <= LEAST_VISIBLE * len(inside):
            return 0.0
        then, now = level.reference[inside], (brightness / gain)[inside]
        then, now = then - then.mean(), now - now.mean()
        return float(then @ now / math.sqrt((then @ then) * (now @ now) + 1))


@kernel
def _look(plane: Image, origin: Floats, shrink: int, state: Floats, corners: Integers, weights: Floats) -> Floats:
    """For each point on the mesh: brightness (NaN outside the plane), its slope along x and y, and the gain."""
    rows, columns = plane.shape
    seen = np.full((len(corners), 4), np.nan)
    for i in range(len(corners)):
        x = y = gain = 0.0
        for j in range(3):
            x += weights[i, j] * state[0, corners[i, j]]
            y += weights[i, j] * state[1, corners[i, j]]
            gain += weights[i, j] * state[2, corners[i, j]]
        x, y = (x - origin[0]) / shrink, (y - origin[1]) / shrink
        if not (0 <= x < columns - 1 and 0 <= y < rows - 1):
            continue
        left, top = int(x), int(y)
        value = along_x = along_y = 0.0
        for row in range(top, top + 2):
            for column in range(left, left + 2):
                share = (1 - abs(x - column)) * (1 - abs(y - row))
                value += share * plane[row, column]
                along_x += share * plane[row, min(column + 1, columns - 1)] - share * plane[row, max(column - 1, 0)]
                along_y += share * plane[min(row + 1, rows - 1), column] - share * plane[max(row - 1, 0), column]
        seen[i, 0], seen[i, 1], seen[i, 2], seen[i, 3] = value, along_x / (2 * shrink), along_y / (2 * shrink), gain
    return seen


@kernel
def _add_data_term(
    seen: Floats,
    corners: Integers,
    weights: Floats,
    reference: Floats,
    importance: float,
    knee: float,
    hessian: Floats,
    gradient: Floats,
) -> None:
    """Add each point's Huber-weighted residual, brightness - gain * reference, to the normal equations (eq. 36)."""
    vertices = len(gradient) // 3
    slopes, places = np.empty(9), np.empty(9, np.int64)
    for i in range(len(corners)):
        if np.isnan(seen[i, 0]):
            continue
        residual = seen[i, 0] - seen[i, 3] * reference[i]
        trust = importance * knee / max(abs(residual), knee)
        for j in range(3):
            slopes[j], places[j] = weights[i, j] * seen[i, 1], corners[i, j]
            slopes[3 + j], places[3 + j] = weights[i, j] * seen[i, 2], vertices + corners[i, j]
            slopes[6 + j], places[6 + j] = -weights[i, j] * reference[i], 2 * vertices + corners[i, j]
        for a in range(9):
            gradient[places[a]] += trust * slopes[a] * residual
            for b in range(9):
                hessian[places[a], places[b]] += trust * slopes[a] * slopes[b]
