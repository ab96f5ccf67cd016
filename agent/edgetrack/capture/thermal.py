"""Thermal frames, of 16-bit counts or of degrees as floats, brought into 8 bits."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Image

# The window is this many times as wide as the sensor's noise, which then stays near two grey levels.
NOISE_SPANS = 128
# and at least this many times as wide as the scene, leaving room for something warmer or colder to come in.
SCENE_SPANS = 2.0
MOST_CLIPPED_SHARE = 0.3
SAMPLE_STEP_PX = 4
# Counts are not stretched beyond one to a grey level. Degrees have no such step.
LEAST_SPAN_COUNTS, LEAST_SPAN_DEGREES = 255.0, 1.0


class ThermalWindow:
    """The range of values that is kept. It holds still, since stretching each frame to its own extremes would
    darken the whole background whenever a warm body walked in; it moves only when the scene has left it."""

    def __init__(self) -> None:
        self._low = self._span = 0.0

    def to_grey(self, image: Array) -> Image:
        least = LEAST_SPAN_COUNTS
        if image.dtype.kind == "f":
            known, least = np.isfinite(image), LEAST_SPAN_DEGREES
            if not known.all():  # dead pixels
                image = np.where(known, image, np.median(image[known]) if known.any() else 0)
        sample = image[::SAMPLE_STEP_PX, ::SAMPLE_STEP_PX]
        clipped = np.count_nonzero((sample < self._low) | (sample > self._low + self._span)) / sample.size
        shrunk = self._span > 16 * max(float(np.ptp(sample)) * SCENE_SPANS, least)
        if not self._span or clipped > MOST_CLIPPED_SHARE or shrunk:
            self._fit(image, sample, least)
        gain = 255 / self._span
        return np.asarray(cv2.addWeighted(image, gain, image, 0, -self._low * gain, dtype=cv2.CV_8U))

    def _fit(self, image: Array, sample: Array, least: float) -> None:
        coldest, warmest = np.percentile(sample, (1, 99))
        noise = np.median(np.abs(np.diff(image[::SAMPLE_STEP_PX].astype(np.float32), axis=1)))
        self._span = float(max(SCENE_SPANS * (warmest - coldest), NOISE_SPANS * noise, least))
        self._low = float(coldest + warmest - self._span) / 2
