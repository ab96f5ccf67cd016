"""A stereo pair's calibration from views of a chessboard (Zhang, 2000, as OpenCV has it)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.errors import EdgetrackError
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.rig import Rectified, Rig, row_errors

LEAST_VIEWS = 5
# A view is bad if it fits this many times worse than the median one: it was blurred, or moved between the exposures.
BAD_MEDIANS, NEVER_BAD_PIXELS = 2.5, 0.3
# Boards that all face one way leave the focal length free.
LEAST_TILT_DEGREES = 10.0
SEARCH_WIDTH = 1280  # pixels; the board is looked for in a copy no wider than this
_PRECISE = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 60, 1e-6)


class Board(NamedTuple):
    columns: int  # of inner corners
    rows: int
    square: float  # metres

    @property
    def corners(self) -> Floats:
        grid = [(column, row, 0) for row in range(self.rows) for column in range(self.columns)]
        return np.array(grid, np.float32) * np.float32(self.square)


class View(NamedTuple):
    name: str
    left: Floats  # the corners' pixels
    right: Floats


@dataclass(frozen=True)
class Solution:
    rig: Rig
    rms: float  # pixels, between the corners and where the calibration puts them
    row_error: float  # pixels, on average, between a corner's rows in the two rectified views
    kept: list[View]
    dropped: list[tuple[str, float]]  # with each one's error


def find_view(name: str, left: Image, right: Image, board: Board) -> View | None:
    """None unless both grey pictures show the whole board."""
    if (in_left := _corners(left, board)) is None or (in_right := _corners(right, board)) is None:
        return None
    # The finder may start from any corner of a board that looks the same when turned.
    grid = in_right.reshape(board.rows, board.columns, 2)
    orders = [np.rot90(grid, turns).reshape(-1, 2) for turns in range(0, 4, 1 if board.rows == board.columns else 2)]
    best = max(orders, key=lambda order: float(np.sum((order - order.mean(axis=0)) * in_left)))
    return View(name, in_left, np.ascontiguousarray(best))


def _corners(image: Image, board: Board) -> Floats | None:
    image, scale = np.ascontiguousarray(image), min(SEARCH_WIDTH / image.shape[1], 1.0)
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, corners = cv2.findChessboardCorners(small, board[:2], flags=flags)
    if not found:
        return None
    grid = (corners.reshape(board.rows, board.columns, 2) + 0.5) / scale - 0.5
    # The window must not reach the next corner.
    reach = max(int(min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1)) / 3), 2)
    exact = cv2.cornerSubPix(image, grid.reshape(-1, 1, 2).astype(np.float32), (reach, reach), (-1, -1), _PRECISE)
    return np.asarray(exact).reshape(-1, 2)


def solve(views: Sequence[View], board: Board, size: tuple[int, int]) -> Solution:
    """Calibrate, dropping the worst view for as long as one is bad."""
    kept, dropped = list(views), list[tuple[str, float]]()
    while True:
        if len(kept) < LEAST_VIEWS:
            raise EdgetrackError(
                f"only {len(kept)} good views show the whole board to both cameras, and {LEAST_VIEWS} are needed; take "
                f"more, and check that it has {board.columns}x{board.rows} inner corners (--board)"
            )
        rig, errors = _fit(kept, board, size)
        worst = int(errors.argmax())
        if errors[worst] <= max(BAD_MEDIANS * np.median(errors), NEVER_BAD_PIXELS):
            break
        dropped.append((kept.pop(worst).name, float(errors[worst])))
    if rig.baseline < 0.05 * board.square:
        raise EdgetrackError("the two views are from one place; check that left and right are different cameras")
    rows, _ = row_errors(rig, np.concatenate([v.left for v in kept]), np.concatenate([v.right for v in kept]))
    return Solution(rig, float(np.sqrt(np.mean(errors**2))), float(np.abs(rows).mean()), kept, dropped)


def _fit(views: Sequence[View], board: Board, size: tuple[int, int]) -> tuple[Rig, Floats]:
    """The rig, and each view's error."""
    known, lefts, rights = [board.corners] * len(views), [v.left for v in views], [v.right for v in views]
    # The sixth-order term needs corners right at the picture's edge, and runs wild there without them.
    flags = cv2.CALIB_FIX_K3
    _, m1, d1, turns, _ = cv2.calibrateCamera(known, lefts, size, None, None, flags=flags)
    _, m2, d2, _, _ = cv2.calibrateCamera(known, rights, size, None, None, flags=flags)
    normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
    if np.abs(normals @ normals.T).min() > np.cos(np.radians(LEAST_TILT_DEGREES)):
        raise EdgetrackError(
            "the board faces the same way in every view; tilt it by 20 to 40 degrees in different ways"
        )
    flags |= cv2.CALIB_USE_INTRINSIC_GUESS
    found = cv2.stereoCalibrateExtended(known, lefts, rights, m1, d1, m2, d2, size, None, None, flags=flags)
    _, m1, d1, m2, d2, rotation, translation, *_, errors = found
    rig = Rig(Lens(m1, d1.ravel(), size), Lens(m2, d2.ravel(), size), rotation, translation.ravel())
    return rig, np.sqrt(np.mean(np.square(errors), axis=1))


def preview(rig: Rig, left: Image, right: Image) -> Image:
    """The two grey pictures rectified, side by side and ruled: each thing should be on the same line in both."""
    views = Rectified(rig)
    pair = np.hstack([views.whole_view(np.ascontiguousarray(image), side) for side, image in enumerate((left, right))])
    ruled = cv2.cvtColor(np.rot90(pair, 2).copy() if rig.mirrored else pair, cv2.COLOR_GRAY2BGR)
    ruled[:: max(views.height // 16, 1)] = 60, 220, 60
    return np.asarray(ruled)
