"""Colour as a short code a pixel, and as the share of each basic colour in a cell (after van de Weijer et al. 2009)."""

from functools import cache

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.gradient_cells import CELL_PX
from edgetrackers.kernel import kernel

BRIGHTNESS_STEPS, CHROMA_STEPS = 32, 16
CODES = BRIGHTNESS_STEPS * CHROMA_STEPS**2
HUES, GREYS = 5, 3
# Most of the world is nearly grey, so chroma steps are finest there. At this chroma a colour is half hue, half grey.
PALE_CHROMA = 10.0


def brightness_and_codes(window: Image) -> tuple[Image, Array]:
    """The brightness of a BGR or grey window, and a number under CODES for each pixel's colour."""
    if window.ndim == 2:
        window = cv2.cvtColor(window, cv2.COLOR_GRAY2BGR)
    grey, codes = np.empty(window.shape[:2], np.uint8), np.empty(window.shape[:2], np.uint16)
    _encode(cv2.cvtColor(window, cv2.COLOR_BGR2YCrCb), _chroma_steps(), grey, codes)
    return grey, codes


def colour_cells(codes: Array) -> Floats:
    """A plane for each of the basic hues and greys, with one value a cell."""
    cells = np.zeros((codes.shape[0] // CELL_PX, codes.shape[1] // CELL_PX, HUES + GREYS), np.float32)
    _pool(codes, _basic_colours(), cells)
    return cells.transpose(2, 0, 1)


@cache
def _chroma_steps() -> Image:
    squeezed = np.arcsinh((np.arange(256) - 128) / PALE_CHROMA) / np.arcsinh(128 / PALE_CHROMA)
    return np.asarray(np.rint((squeezed + 1) * CHROMA_STEPS / 2).clip(0, CHROMA_STEPS - 1), np.uint8)


@cache
def _basic_colours() -> Floats:
    """How far each code belongs to each basic colour. Hue holds in shadow, where brightness does not."""
    chroma = PALE_CHROMA * np.sinh((np.arange(CHROMA_STEPS) * 2 / CHROMA_STEPS - 1) * np.arcsinh(128 / PALE_CHROMA))
    light, red, blue = (
        axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(0, 1, BRIGHTNESS_STEPS), chroma, chroma, indexing="ij")
    )
    vivid = (red**2 + blue**2) / (red**2 + blue**2 + (PALE_CHROMA * (0.75 + light)) ** 2)
    hues = np.cos(np.arctan2(blue, red) - 2 * np.pi * np.arange(HUES) / HUES).clip(0) ** 2
    greys = (1 - np.abs(light * (GREYS - 1) - np.arange(GREYS))).clip(0)
    return np.asarray(np.hstack([vivid * hues, (1 - vivid / 2) * greys]) / CELL_PX**2, np.float32)


@kernel
def _encode(ycrcb: Image, steps: Image, grey: Image, codes: Array) -> None:
    for y in range(grey.shape[0]):
        for x in range(grey.shape[1]):
            grey[y, x] = ycrcb[y, x, 0]
            light = ycrcb[y, x, 0] // (256 // BRIGHTNESS_STEPS)
            codes[y, x] = (light * CHROMA_STEPS + steps[ycrcb[y, x, 1]]) * CHROMA_STEPS + steps[ycrcb[y, x, 2]]


@kernel
def _pool(codes: Array, table: Floats, cells: Floats) -> None:
    for y in range(codes.shape[0]):
        for x in range(codes.shape[1]):
            row, column, code = np.uint32(y // CELL_PX), np.uint32(x // CELL_PX), codes[y, x]
            for k in range(HUES + GREYS):
                cells[row, column, k] += table[code, k]
