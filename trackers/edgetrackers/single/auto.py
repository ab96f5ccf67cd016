"""The default tracker."""

from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.cues.colour_cells import brightness_and_codes, colour_cells
from edgetrackers.cues.colour_odds import ColourOdds
from edgetrackers.cues.gradient_cells import CELL_PX, gradient_cells
from edgetrackers.filters.correlation import FINE, CorrelationFilter
from edgetrackers.filters.size import AXES, SizeFilter
from edgetrackers.geometry.window import cut_window
from edgetrackers.single.method import Match, Method

CELLS = 32
WINDOW_SIDES = 4.0
SMALLEST_WINDOW_PX = 64.0
SQUARENESS = 0.75
GRADIENT_GAIN = 5.0
COLOUR_GAIN = 3.0
COLOUR_SHARE = 0.3
FILTER_RATE = 0.015
COLOUR_RATE = 0.03
SIZE_RATE = 0.025
SIZE_GAIN = (1.0, 0.5)
FIRST_STEPS, STEPS, SOLVE_EVERY = 40, 4, 2
MOMENTUM = 0.5
LOST_BELOW, FOUND_ABOVE = 0.35, 0.5
RECENTRE_CELLS = 3.0
WARM = 4


class Look(NamedTuple):
    window_centre: Floats
    window_size: Floats
    spectrum: Array
    codes: Array
    centre: Floats
    peak: float
    score: float


class Auto(Method):
    uses_whole_frame = True

    def __init__(self, seed: int = 0) -> None:
        pass

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        side = np.sqrt(self._size.prod())
        window = WINDOW_SIDES * side**SQUARENESS * self._size ** (1 - SQUARENESS)
        self._window_sides = np.maximum(np.maximum(window, SMALLEST_WINDOW_PX), 1.5 * self._size) / self._size
        self._target_px = CELLS * CELL_PX / self._window_sides
        self._filter = CorrelationFilter(24, CELLS, CELLS / self._window_sides)
        self._colours, self._sizer = ColourOdds(), SizeFilter(self._size)
        self._velocity, self._learned, self._lost = np.zeros(2), 0, 0
        self._look, self._size_sample = None, None
        self.learn(image, box)
        self._usual = 0.0

    def move_to(self, box: Box) -> None:
        self._size = np.array(box[2:], float)
        self._centre = np.array(box[:2]) + self._size / 2
        self._look = self._size_sample = None

    def locate(self, image: Image) -> Match:
        frame = np.array(image.shape[1::-1], float)
        look = self._search(image, self._centre + MOMENTUM * self._velocity)
        if np.abs((look.centre - look.window_centre) / look.window_size).max() * CELLS > RECENTRE_CELLS:
            look = self._search(image, look.centre)
        self._usual = self._usual or max(0.7 * look.peak, 1e-3)
        quality = look.peak / self._usual
        self.debug = look.peak, quality, look.score
        found = quality > (FOUND_ABOVE if self._lost else LOST_BELOW)
        self._size_sample = None
        if found:
            self._velocity += 0.5 * (look.centre - self._centre - self._velocity) * (not self._lost)
            self._centre, self._lost = look.centre.clip(0, frame), 0
            self._usual += 0.05 * (look.peak - self._usual)
            self._size_sample = self._sizer.sample(image, self._centre, self._size), self._size
            change = self._sizer.measure(self._size_sample[0]) * SIZE_GAIN
            self._size = (self._size * np.exp(change @ AXES)).clip(2, 2 * frame)
        else:
            self._lost += 1
            self._usual *= 0.99
        self._look = look
        return Match((*(self._centre - self._size / 2), *self._size), min(quality, 1.0), found)

    def learn(self, image: Image, box: Box) -> None:
        size = np.array(box[2:], float)
        centre = np.array(box[:2]) + size / 2
        if self._look is None:
            window_centre, window_size = centre, size * self._window_sides
            spectrum, codes = self._describe(image, centre, window_size)
        else:
            window_centre, window_size, spectrum, codes = self._look[:4]
        offset = (centre - window_centre) / window_size
        self._learned += 1
        least = 1.0 if self._learned == 1 else 1 / (self._learned + WARM)
        self._filter.add(spectrum, offset * CELLS, max(FILTER_RATE, least))
        if self._learned == 1 or self._learned % SOLVE_EVERY == 0:
            self._filter.solve(FIRST_STEPS if self._learned == 1 else STEPS)
        self._colours.learn(codes, (offset + 0.5) * len(codes), self._target_px, max(COLOUR_RATE, least))
        spectra, sampled = self._size_sample or (self._sizer.sample(image, centre, size), size)
        self._sizer.learn(spectra, AXES @ np.log(size / sampled) / 2, max(SIZE_RATE, float(self._learned == 1)))

    def _describe(self, image: Image, centre: Floats, size: Floats) -> tuple[Array, Array]:
        grey, codes = brightness_and_codes(cut_window(image, centre, size, CELLS * CELL_PX, CELLS * CELL_PX))
        features = np.concatenate([GRADIENT_GAIN * gradient_cells(grey), COLOUR_GAIN * colour_cells(codes)])
        features -= features.mean(axis=(1, 2), keepdims=True)
        return self._filter.spectrum(features), codes

    def _search(self, image: Image, centre: Floats) -> Look:
        size = self._size * self._window_sides
        spectrum, codes = self._describe(image, centre, size)
        shape = self._filter.respond(spectrum)
        odd = (2 * np.rint(self._target_px * 0.4).astype(int) + 1).tolist()
        colour = cv2.blur(self._colours.belief(codes), odd)[:: CELL_PX // FINE, :: CELL_PX // FINE]
        fused = (1 - COLOUR_SHARE) * shape + COLOUR_SHARE * colour
        inner = fused[1:-1, 1:-1]
        row, column = (int(i) + 1 for i in np.unravel_index(inner.argmax(), inner.shape))
        place = np.array(
            [column + _vertex(fused[row, column - 1 : column + 2]), row + _vertex(fused[row - 1 : row + 2, column])]
        )
        found = centre + (place / len(fused) - 0.5) * size
        return Look(centre, size, spectrum, codes, found, float(shape[row, column]), float(fused[row, column]))


def _vertex(three: Floats) -> float:
    before, top, after = three.tolist()
    bend = 2 * top - before - after
    return min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 1e-9 else 0.0
