"""What stands still behind the actors."""

import cv2
import numpy as np

from edgetrack.simulator.sprites import Paint, tint
from edgetrackers.arrays import Image

# Where the street's strips meet, in fractions of the frame's height.
SHOP_FRONTS, FAR_KERB, NEAR_KERB = 0.235, 0.29, 0.53
_VANISHING_Y = -0.9


def ground(size: tuple[int, int], seed: int = 0) -> Image:
    """Mottled paving. It is the same ground at every size, as it would be for a camera that changes resolution."""
    return _weathered(np.full((size[1], size[0], 3), (142, 148, 152), np.uint8), seed, 0.045)


def street(size: tuple[int, int]) -> Image:
    """Shops, a road of two lanes, and a paved square in front."""
    canvas = np.zeros((size[1] * 2, size[0] * 2, 3), np.uint8)
    random = np.random.default_rng(7)
    _paving(canvas, random, np.linspace(SHOP_FRONTS, FAR_KERB, 4).tolist(), 0.035)
    _paving(canvas, random, (_VANISHING_Y + (NEAR_KERB - _VANISHING_Y) * 1.027 ** np.arange(13)).tolist(), 0.062)
    _road(canvas)
    _shops(canvas, random)
    return _weathered(cv2.resize(canvas, size, interpolation=cv2.INTER_AREA), 7, 0.016)


def _weathered(image: Image, seed: int, strength: float) -> Image:
    random, size = np.random.default_rng(seed), image.shape[1::-1]
    gain = np.ones(image.shape[:2], np.float32)
    for rows in (6, 24, 72, 180):
        gain += cv2.resize(random.normal(0, strength, (rows, rows * 16 // 9)).astype(np.float32), size)
    return np.asarray(cv2.multiply(image, cv2.merge([gain] * 3), dtype=cv2.CV_8U))


def _fill(canvas: Image, corners: list[tuple[float, float]], paint: Paint) -> None:
    cv2.fillPoly(canvas, [np.rint(np.array(corners) * canvas.shape[1::-1]).astype(np.int32)], paint)


def _upright(canvas: Image, left: float, top: float, width: float, height: float, paint: Paint) -> None:
    _fill(canvas, [(left, top), (left + width, top), (left + width, top + height), (left, top + height)], paint)


def _flat(canvas: Image, left: float, right: float, far: float, near: float, paint: Paint) -> None:
    """A rectangle on the ground. `left` and `right` are where its sides would meet the bottom of the picture."""
    corners = ((left, far), (right, far), (right, near), (left, near))
    _fill(canvas, [(0.5 + (x - 0.5) * (y - _VANISHING_Y) / (1 - _VANISHING_Y), y) for x, y in corners], paint)


def _paving(canvas: Image, random: np.random.Generator, rows: list[float], width: float) -> None:
    _upright(canvas, 0, rows[0], 1, rows[-1] - rows[0], (150, 162, 172))
    for row in range(len(rows) - 1):
        for column, left in enumerate(np.arange(-0.5, 1.5, width)):
            stone = (158, 174, 196) if row % 5 == 0 or column % 6 == 2 else (180, 193, 203)
            paint = tint(stone, random.normal(1, 0.018))
            _flat(canvas, left, left + width - 0.002, rows[row], rows[row + 1] - 0.003, paint)


def _road(canvas: Image) -> None:
    _upright(canvas, 0, FAR_KERB, 1, NEAR_KERB - FAR_KERB, (104, 99, 97))
    _upright(canvas, 0, FAR_KERB - 0.005, 1, 0.006, (204, 208, 210))
    _upright(canvas, 0, FAR_KERB + 0.001, 1, 0.008, (128, 130, 132))
    _upright(canvas, 0, NEAR_KERB - 0.008, 1, 0.014, (204, 208, 210))
    middle, white = (FAR_KERB + NEAR_KERB) / 2 - 0.008, (214, 218, 218)
    for left in np.arange(-0.3, 1.3, 0.16):
        if not 0.74 < left < 0.98:
            _flat(canvas, left, left + 0.08, middle, middle + 0.005, white)
    for far in np.arange(FAR_KERB + 0.022, NEAR_KERB - 0.03, 0.035):
        _flat(canvas, 0.82, 0.98, far, far + 0.017, white)


def _shops(canvas: Image, random: np.random.Generator) -> None:
    walls = [(112, 134, 186), (188, 208, 220), (160, 148, 128), (146, 186, 214), (104, 118, 158)]
    awnings = [(84, 110, 48), (60, 62, 168), (72, 150, 206), (122, 78, 44), (70, 66, 64)]
    edges, frame, glass = [-0.02, 0.19, 0.41, 0.6, 0.82, 1.02], (224, 230, 232), (104, 84, 66)
    for wall, awning, left, right in zip(walls, awnings, edges, edges[1:], strict=False):
        width = right - left
        _upright(canvas, left, 0, width, SHOP_FRONTS, wall)
        _upright(canvas, left, 0, 0.003, SHOP_FRONTS, tint(wall, 0.72))
        _upright(canvas, left, SHOP_FRONTS - 0.014, width, 0.014, tint(wall, 0.66))
        _upright(canvas, left, 0.066, width, 0.007, tint(wall, 1.14))
        door = random.integers(4)
        for bay in range(4):
            x, span = left + width * (0.07 + 0.22 * bay), width * 0.2
            _upright(canvas, x + span * 0.17, -0.01, span * 0.66, 0.058, frame)
            for pane in (0.23, 0.53):
                _upright(canvas, x + span * pane, -0.01, span * 0.24, 0.052, tint(glass, random.uniform(0.9, 1.5)))
            height = 0.115 if bay == door else 0.092
            _upright(canvas, x, 0.12, span, height, tint(awning, 0.7))
            _upright(canvas, x + 0.003, 0.12, span - 0.006, height - 0.006, tint(glass, random.uniform(0.8, 1.2)))
            _fill(canvas, [(x + 0.006, 0.2), (x + 0.02, 0.14), (x + 0.028, 0.14), (x + 0.014, 0.2)], tint(glass, 1.35))
        for stripe in range(15):
            x, paint = left + width * (0.05 + 0.06 * stripe), frame if stripe % 2 else awning
            _upright(canvas, x, 0.088, width * 0.06, 0.034, paint)
            _upright(canvas, x, 0.122, width * 0.06, 0.011, tint(paint, 0.8))
