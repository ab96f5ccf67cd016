"""Mean shift that also finds the kernel's width, height and angle (Gu and Khan, 2011, eqs. 7 to 11)."""

import copy

import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.histogram import CELLS, COLOUR_BINS, HistogramCue, rgb_codes
from edgetrackers.cues.sampling import View, kept_in_frame, step_for, stride_of
from edgetrackers.geometry.ellipse import Ellipse

REACH_STRIDES = 1.0
SHAPE_RATE = 0.05  # A histogram says little about shape, so each frame's estimate counts for only this much.
TURN_RATE = 0.5  # It says more about the angle of something long.


class ColourField:
    """One frame's colours near a region, held against the reference in `cue`. Regions are in the frame's pixels."""

    def __init__(self, cue: HistogramCue, image: Image, near: Ellipse) -> None:
        pose = np.array(near)
        self._view = View.around(image, pose, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))
        self._cue, self._image, self._codes = cue, image, rgb_codes(self._view.pixels)
        # The shift heeds a colour less the more common it is round about, or the background in the box would hold it.
        bands = cue.model.reshape(-1, COLOUR_BINS)
        own, common = bands.sum(axis=0), np.bincount(self._codes.ravel(), minlength=COLOUR_BINS) / self._codes.size
        self._distinctive = copy.copy(cue)
        self._distinctive.model = (bands * (own / (own + common + 1e-9)) ** 2).astype(np.float32).ravel()

    def histogram(self, region: Ellipse) -> Floats:
        return self._cue.histogram(self._codes, self._view.to_cells(np.array(region)))

    def likeness(self, region: Ellipse) -> float:
        """Bhattacharyya's coefficient."""
        return float(self._cue.coefficients(self._codes, self._view.to_cells(np.array([region])))[0])

    def shift(self, start: Ellipse) -> Ellipse:
        """Climb to the nearest peak, lean towards the shape that fits best there, and climb again."""
        pose = self._distinctive.mean_shift(self._codes, self._view.to_cells(np.array(start)))
        region = Ellipse(*pose.tolist())
        fitted = region.with_bandwidth(bandwidth(self._distinctive, self._codes, pose))
        # The rounder the region, the less its axes say about which way it is turned.
        oblong = abs(region.width - region.height) / max(region.width, region.height)
        angle = region.angle + TURN_RATE * oblong * (fitted.angle - region.angle)
        pose = np.array(region.towards(fitted, SHAPE_RATE)._replace(angle=angle))
        pose = self._distinctive.mean_shift(self._codes, pose)
        return Ellipse(*kept_in_frame(self._view.to_pixels(pose), self._image).tolist())


def bandwidth(cue: HistogramCue, codes: Array, pose: Floats) -> Floats:
    """Eq. 8 for Epanechnikov's kernel, with the gamma at which a perfect match keeps its shape."""
    axes, disc = Ellipse(*pose.tolist()).axes, 2 * cue.points[:2]
    x, y = (axes @ disc + pose[:2, None]).astype(np.int64)
    bins = cue.offsets + codes[y.clip(0, codes.shape[0] - 1), x.clip(0, codes.shape[1] - 1)]
    profile = cue.points[2]
    weights = np.sqrt(cue.model[bins] / np.bincount(bins, profile)[bins]) + 1e-6
    spread = (disc * weights) @ disc.T / (disc[0] @ disc[0]) / (weights @ profile)
    return np.asarray(axes @ spread @ axes.T)
