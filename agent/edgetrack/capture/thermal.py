"""16-bit thermal frames, brought into 8 bits."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Image

# The window is this many times as wide as the sensor's noise, which then stays near two grey levels.
NOISE_SPANS = 128
# and at least this many times as wide as the scene, leaving room for something warmer or colder to come in.
SCENE_SPANS = 2.0
MOST_CLIPPED_SHARE = 0.3
SAMPLE_STEP_PX = 4


class ThermalWindow:
    """The range of values that is kept. It holds still, since stretching each frame to its own extremes would
    darken the whole background whenever a warm body walked in; it moves only when the scene has left it."""

    def __init__(self) -> None:
        self._low = self._span = 0.0

    def to_grey(self, image: Array) -> Image:
        sample = image[::SAMPLE_STEP_PX, ::SAMPLE_STEP_PX]
        clipped = np.count_nonzero((sample < self._low) | (sample > self._low + self._span)) / sample.size
        shrunk = self._span > 16 * max(float(np.ptp(sample)) * SCENE_SPANS, 255)
        if not self._span or clipped > MOST_CLIPPED_SHARE or shrunk:
            self._fit(image, sample)
        gain = 255 / self._span
        return np.asarray(cv2.addWeighted(image, gain, image, 0, -self._low * gain, dtype=cv2.CV_8U))

    def _fit(self, image: Array, sample: Array) -> None:
        coldest, warmest = np.percentile(sample, (1, 99))
        noise = np.median(np.abs(np.diff(image[::SAMPLE_STEP_PX].astype(np.int32), axis=1)))
        self._span = float(max(SCENE_SPANS * (warmest - coldest), NOISE_SPANS * noise, 255))
        self._low = float(coldest + warmest - self._span) / 2
