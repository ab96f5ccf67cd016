"""Where `auto` looks next for a lost target. It can afford a window or two a frame, so the order matters."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.colour_cells import colour_codes
from edgetrackers.geometry.window import cut_window

POINTS_ACROSS_TARGET = 3
MOST_POINTS = 20_000
COLOUR_EVERY = 4  # The frame's colours are read again after this many windows.
ANY_COLOUR = 0.05  # The light may have changed, so a place with the wrong colours gets its turn too.
SEEN_SHARE = 0.4  # of a window's side; its rim is faded, and does not count as searched


class Sweep:
    """A coarse map of the frame. A place's turn comes sooner if it is near, has the right colours, and has waited."""

    def __init__(self, image: Image, size: Floats, window_size: Floats) -> None:
        self._frame = np.array(image.shape[1::-1], float)
        points = self._frame / size * POINTS_ACROSS_TARGET
        self._points = np.ceil(points * min(math.sqrt(MOST_POINTS / points.prod()), 1)).astype(int)
        self._step = self._frame / self._points
        self._target = (2 * np.rint(size / self._step / 2 - 0.5).astype(int) + 1).clip(1)
        self._seen = np.ceil(SEEN_SHARE * window_size / self._step / 2).astype(int)
        self._x, self._y = ((np.arange(n) + 0.5) * step for n, step in zip(self._points, self._step, strict=True))
        self._waited = np.ones(self._points[::-1], np.float32)
        self._promise = np.ones_like(self._waited)
        self._turns = 0

    def next_place(self, image: Image, odds: Floats, expected: Floats, reach: float) -> Floats:
        """The centre of the next window. `odds` are those of each colour code, and `reach` is in pixels."""
        if self._turns % COLOUR_EVERY == 0:
            belief = odds.take(colour_codes(cut_window(image, self._frame / 2, self._frame, *self._points.tolist())))
            inside, around = (cv2.blur(belief, (times * self._target).tolist()) for times in (1, 3))
            self._promise = np.maximum(inside - around, 0) + ANY_COLOUR
        self._turns += 1
        across, down = ((self._x - expected[0]) / reach) ** 2, ((self._y - expected[1]) / reach) ** 2
        self._waited += 1
        row, column = divmod(int((self._promise * self._waited / (1 + down[:, None] + across)).argmax()), len(self._x))
        x, y = self._seen.tolist()
        self._waited[max(row - y, 0) : row + y + 1, max(column - x, 0) : column + x + 1] = -1
        return np.array([self._x[column], self._y[row]])
