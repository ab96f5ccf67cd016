"""The band of picture along a line, straightened, and what in it is foreground.

In a strip the line runs along the middle from left to right, and `in` is downwards. Its samples lie at fixed fractions
of the frame, so all that has been learned of it holds when the camera changes resolution.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edgetrackers.arrays import Array, Flags, Floats, Image
from edgetrackers.picture import Picture

RADIUS = 6  # of a patch, in samples
# Room round the patches to search for where their content came from.
REACH_ACROSS, REACH_ALONG = 4 * RADIUS, 3 * RADIUS
MIDDLE = 2 * RADIUS  # the first row of the band past the line
MARGIN = RADIUS + REACH_ALONG  # columns before the line's first point, and after its last
_BAND = np.s_[REACH_ACROSS:-REACH_ACROSS]

# Differences in brightness below this many grey levels are compression and soft shade; colour is steadier.
LEAST_CONTRAST = 16.0
COLOUR_WEIGHT = 2.0
NOISE_MULTIPLE = 6.0  # of the median difference, which makes four standard deviations
BACKGROUND_SECONDS = 2.0
# Foreground that stands still this long is examined: it may be only the place that something has left.
GHOST_SECONDS = 0.6
# What outwaits a red light has parked.
PARKED_SECONDS = 120.0


@dataclass(frozen=True, slots=True)
class Strip:
    band: Image  # the rows that the patches lie on: rows x columns x (Y, U, V)
    luma: Floats  # the brightness, with REACH_ACROSS more rows on either side


class Envelope:
    """Takes strips along a polyline. `points` are in fractions of a frame whose first size is `size`."""

    def __init__(self, points: Floats, size: tuple[int, int], radius_px: float) -> None:
        corners = np.asarray(points, float).reshape(-1, 2) * size
        sides = np.diff(corners, axis=0)
        lengths = np.hypot(*sides.T)
        if not np.isfinite(lengths).all() or not lengths.any():
            raise ValueError("A line needs two different points.")
        starts, headings, lengths = corners[:-1][lengths > 0], sides[lengths > 0], lengths[lengths > 0]
        headings /= lengths[:, None]
        step, ends = radius_px / RADIUS, np.cumsum(lengths)
        self.patch_count = round(ends[-1] / radius_px) + 1  # on each side, a radius apart
        along = (np.arange(-MARGIN, (self.patch_count - 1) * RADIUS + MARGIN) + 0.5) * step
        side = np.searchsorted(ends[:-1], along)
        on_line = starts[side] + headings[side] * (along - (ends - lengths)[side])[:, None]
        self.inward = np.stack([-headings[side, 1], headings[side, 0]], axis=1)  # for each column, in the picture
        across = (np.arange(-MIDDLE - REACH_ACROSS, MIDDLE + REACH_ACROSS) + 0.5) * step
        self._fractions = (on_line + across[:, None, None] * self.inward) / size
        self._size = (0, 0)

    def strip(self, picture: Picture) -> Strip:
        if picture.size != self._size:
            self._size = picture.size
            pixels = (self._fractions * picture.size).astype(np.float32)
            self._luma_map = cv2.convertMaps(pixels - 0.5, None, cv2.CV_16SC2)
            self._colour_map = cv2.convertMaps(pixels[_BAND] / 2 - 0.5, None, cv2.CV_16SC2)
        luma = _sample(picture.luma, self._luma_map)
        colours = [
            np.full_like(luma[_BAND], 128)
            if plane is None
            else _sample(plane[:, : -(-picture.width // 2)], self._colour_map)
            for plane in (picture.u, picture.v)
        ]
        return Strip(cv2.merge([luma[_BAND], *colours]), luma.astype(np.float32))


class BandBackground:
    """The empty band, learned as it goes."""

    def __init__(self, band: Image) -> None:
        self._model = band.astype(np.float32)
        self._last = band
        self._still_seconds = np.zeros(band.shape[:2], np.float32)
        self._foreground = np.zeros(band.shape[:2], np.bool_)

    def subtract(self, band: Image, elapsed: float) -> Flags:
        """Which samples are foreground."""
        now = band.astype(np.float32)
        threshold = self._follow_light(now)
        raw = (_contrast(now, self._model) > threshold).view(np.uint8)
        foreground: Flags = cv2.medianBlur(raw, 3).view(np.bool_)
        still = foreground & (_contrast(band, self._last) < threshold / 2)
        self._still_seconds = (self._still_seconds + np.float32(elapsed)) * still
        self._last, self._foreground = band, foreground
        if self._still_seconds.max() > GHOST_SECONDS:
            settled = self._ghosts(band) | (self._still_seconds > PARKED_SECONDS)
            self._model[settled] = now[settled]
            foreground &= ~settled
        clear = 1 - cv2.dilate(foreground.view(np.uint8), None)
        cv2.accumulateWeighted(now, self._model, min(elapsed / BACKGROUND_SECONDS, 1.0), clear)
        return foreground

    def _follow_light(self, now: Floats) -> float:
        """Scale the model to the present exposure, and return the contrast that counts as foreground."""
        seen, known, clear = now[::3, ::3, 0], self._model[::3, ::3, 0], ~self._foreground[::3, ::3]
        if clear.mean() > 0.1:
            seen, known = seen[clear], known[clear]
        gain = np.median((seen + 1) / (known + 1))
        noise = float(np.median(np.abs(seen - known * gain)))
        self._model[:, :, 0] *= gain
        return max(LEAST_CONTRAST, NOISE_MULTIPLE * min(noise, LEAST_CONTRAST / 2))

    def _ghosts(self, band: Image) -> Flags:
        """Still regions whose outline is no sharper in the picture than in the model: nothing stands there."""
        still = (self._still_seconds > GHOST_SECONDS).view(np.uint8)
        count, regions = cv2.connectedComponents(still)
        outline = still > cv2.erode(still, None)
        seen, known = (
            np.bincount(regions[outline], cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, None)[outline], count)
            for luma in (band[:, :, 0].astype(np.float32), self._model[:, :, 0].copy())
        )
        ghost: Flags = seen <= 1.5 * known
        ghost[0] = False
        return np.asarray(ghost[regions])


def _contrast(first: Floats | Image, second: Floats | Image) -> Floats | Image:
    return np.asarray(cv2.transform(cv2.absdiff(first, second), np.array([[1.0, COLOUR_WEIGHT, COLOUR_WEIGHT]])))


def _sample(plane: Image, where: tuple[Array, Array]) -> Image:
    samples = cv2.remap(plane, *where, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(cv2.GaussianBlur(samples, (3, 3), 0))
