"""Colour as a short code a pixel, and as the share of each basic colour in a cell (after van de Weijer et al. 2009)."""

from functools import cache

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image

BRIGHTNESS_STEPS, CHROMA_STEPS = 32, 16
CODES = BRIGHTNESS_STEPS * CHROMA_STEPS**2
NEUTRAL_CHROMA = CHROMA_STEPS // 2 * (CHROMA_STEPS + 1)  # the code of black
HUES, GREYS = 4, 2
# Most of the world is nearly grey, so chroma steps are finest there. At this chroma a colour is half hue, half grey.
PALE_CHROMA = 10.0


def colour_codes(window: Image) -> Array:
    """A number under CODES for the colour of each pixel of a BGR or grey window."""
    if window.ndim == 2:
        window = cv2.cvtColor(window, cv2.COLOR_GRAY2BGR)
    parts = cv2.LUT(cv2.cvtColor(window, cv2.COLOR_BGR2YCrCb), _code_parts())
    return np.asarray(parts[:, :, 0] + parts[:, :, 1] + parts[:, :, 2])


def colour_cells(codes: Array, cells: int) -> Floats:
    """A plane of `cells` a side for each of the basic hues and greys."""
    shares = _basic_colours().take(codes, axis=0)
    return np.asarray(cv2.resize(shares, (cells, cells), interpolation=cv2.INTER_LINEAR)).transpose(2, 0, 1)


@cache
def _code_parts() -> Array:
    """What each level of brightness, red chroma and blue chroma adds to a code."""
    levels = np.arange(256)
    squeezed = np.arcsinh((levels - 128) / PALE_CHROMA) / np.arcsinh(128 / PALE_CHROMA)
    chroma = np.rint((squeezed + 1) * CHROMA_STEPS / 2).clip(0, CHROMA_STEPS - 1)
    light = levels * BRIGHTNESS_STEPS // 256
    return np.dstack([light * CHROMA_STEPS**2, chroma * CHROMA_STEPS, chroma]).astype(np.uint16)


@cache
def _basic_colours() -> Floats:
    """How far each code belongs to each basic colour. Hue holds in shadow, where brightness does not."""
    chroma = PALE_CHROMA * np.sinh((np.arange(CHROMA_STEPS) * 2 / CHROMA_STEPS - 1) * np.arcsinh(128 / PALE_CHROMA))
    light, red, blue = (
        axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(0, 1, BRIGHTNESS_STEPS), chroma, chroma, indexing="ij")
    )
    vivid = (red**2 + blue**2) / (red**2 + blue**2 + (PALE_CHROMA * (0.75 + light)) ** 2)
    hues = np.cos(np.arctan2(blue, red) + np.pi / 4 - 2 * np.pi * np.arange(HUES) / HUES).clip(0) ** 2
    greys = (1 - np.abs(light * (GREYS - 1) - np.arange(GREYS))).clip(0)
    return np.asarray(np.hstack([vivid * hues, (1 - vivid / 2) * greys]), np.float32)
