"""Lays each picture over the background, though the camera shakes, drifts or turns a little."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image, Integers
from edgetrackers.detectors.shift import FEWEST_LANDMARKS, ShiftFinder
from edgetrackers.kernel import brief

SHAKE_REACH = 0.02  # of the picture's longer side
# In cells: a smaller move is not worth a warp; and once a larger one has lasted, the background follows it.
LEAST_MOVE, LASTING_MOVE = 0.25, 0.8
LASTING_SECONDS = 1.0
MISFIT_CELLS = 0.5  # A landmark that fits this badly has half its say: someone may be standing in front of it.
LEAST_AGREEMENT = 0.3  # the landmarks' mean say


class Steadying:
    """A pose is four moves, in cells: rightwards, downwards, and those of a corner by a zoom and by a turn."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._finder, self._shape = ShiftFinder(shape, SHAKE_REACH), shape
        self._luma: Image = np.zeros(shape, np.uint8)
        self._pose: Floats = np.zeros(4)
        self._lasting: Floats = np.zeros(4)  # its running mean
        _fit_equations(self._luma, self._luma, self._finder.landmarks, self._matrix(self._pose))  # to compile it now

    def set_reference(self, luma: Image, unrest: Image, most_unrest: float) -> None:
        self._finder.set_reference(luma, unrest, most_unrest)
        self._luma = luma.copy()

    def steady(self, cells: Image, reference: Image) -> None:
        """Warp `cells` in place. What has left the picture is filled in from `reference`."""
        self._pose = self._find_pose(cells[0])
        if np.abs(self._pose).max() > LEAST_MOVE:
            matrix, flags = self._matrix(self._pose), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            for plane, behind in zip(cells, reference[:3].copy(), strict=True):
                plane[:] = cv2.warpAffine(plane, matrix, self._shape[::-1], behind, flags, cv2.BORDER_TRANSPARENT)

    def take_drift(self, elapsed: float) -> Floats | None:
        """The matrix of a move that has lasted, if there is one. The caller must move the reference by it."""
        self._lasting += (self._pose - self._lasting) * (1 - math.exp(-elapsed / LASTING_SECONDS))
        if np.abs(self._lasting).max() < LASTING_MOVE:
            return None
        drift, self._pose, self._lasting = self._lasting, self._pose - self._lasting, np.zeros(4)
        return self._matrix(drift)

    def _find_pose(self, luma: Image) -> Floats:
        """A search for the shift, then a step or two of Gauss and Newton for all four."""
        shift = self._finder.find(luma)
        if len(self._finder.landmarks) < FEWEST_LANDMARKS:
            return np.zeros(4)
        start = pose = self._pose if shift is None else np.array([*shift, *self._pose[2:]])
        for _ in range(1 if shift == (0.0, 0.0) else 2):
            equations, agreement = _fit_equations(self._luma, luma, self._finder.landmarks, self._matrix(pose))
            pose = pose - np.linalg.solve(equations[:, :4], equations[:, 4])
        return pose if agreement > LEAST_AGREEMENT else start

    def _matrix(self, pose: Floats) -> Floats:
        """From the reference to the picture."""
        y, x = (length / 2 for length in self._shape)
        across, down, zoom, turn = (pose / (1, 1, math.hypot(x, y), math.hypot(x, y))).tolist()
        return np.array([[1 + zoom, -turn, across - zoom * x + turn * y], [turn, 1 + zoom, down - turn * x - zoom * y]])


@brief
def _fit_equations(reference: Image, luma: Image, landmarks: Integers, matrix: Floats) -> tuple[Floats, float]:
    """The normal equations for the pose's error, with the right side as a fifth column; and the landmarks' mean say."""
    equations, terms, says = np.eye(4, 5), np.empty((9, 5)), 0.0
    rows, columns = luma.shape
    radius = math.hypot(rows, columns) / 2
    for index in range(len(landmarks)):
        x, y = landmarks[index, 0], landmarks[index, 1]
        to_x, to_y = (
            matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2],
            matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2],
        )
        if not (1 <= to_x < columns - 2 and 1 <= to_y < rows - 2):
            continue
        right, low, out_x, out_y = to_x % 1, to_y % 1, (x - columns / 2) / radius, (y - rows / 2) / radius
        energy = misfit = 0.0
        for point in range(9):
            at_x, at_y = x + point % 3 - 1, y + point // 3 - 1
            left, top = int(to_x) + point % 3 - 1, int(to_y) + point // 3 - 1
            above = (1 - right) * luma[top, left] + right * luma[top, left + 1]
            below = (1 - right) * luma[top + 1, left] + right * luma[top + 1, left + 1]
            across = (float(reference[at_y, at_x + 1]) - float(reference[at_y, at_x - 1])) / 2
            down = (float(reference[at_y + 1, at_x]) - float(reference[at_y - 1, at_x])) / 2
            term = terms[point]
            term[0], term[1], term[2], term[3] = (
                across,
                down,
                across * out_x + down * out_y,
                down * out_x - across * out_y,
            )
            term[4] = (1 - low) * above + low * below - reference[at_y, at_x]
        for column in range(5):  # Each patch may have grown brighter or darker, so that flicker does no harm.
            mean = 0.0
            for point in range(9):
                mean += terms[point, column] / 9
            for point in range(9):
                terms[point, column] -= mean
        for point in range(9):
            energy, misfit = energy + terms[point, 0] ** 2 + terms[point, 1] ** 2, misfit + terms[point, 4] ** 2
        say = 1 / (1 + misfit / (energy * MISFIT_CELLS**2 + 1))
        says += say / len(landmarks)
        for point in range(9):
            for row in range(4):
                for column in range(5):
                    equations[row, column] += say**2 / (energy + 1) * terms[point, row] * terms[point, column]
    return equations, says
