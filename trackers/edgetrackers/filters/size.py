"""A target's change of scale and of aspect, each from a correlation filter along that axis (Danelljan et al. 2014)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.gradient_cells import CELL_PX, gradient_cells
from edgetrackers.geometry.window import cut_window

TRIALS = 11  # sizes tried along each axis
STEP = 0.05  # between them, as the logarithm of a side
PATCH_CELLS = 48
MARGIN = 1.2  # A patch is this much larger than the box, so that the outline is inside it.
PEAK_WIDTH_STEPS = 0.8
RIDGE = 1e-2
AXES = np.array([[1.0, 1.0], [1.0, -1.0]])  # what a step of scale, and of aspect, does to the width and the height
FINE = 16  # The response is read at this many points a step.


class SizeFilter:
    def __init__(self, size: Floats) -> None:
        aspect = np.clip(size[0] / size[1], 1 / 4, 4)
        self._patch = np.rint(np.sqrt(PATCH_CELLS * aspect ** np.array([1, -1]))).astype(int) * CELL_PX
        steps = np.arange(TRIALS) - TRIALS // 2
        self._reach = np.exp(STEP * steps[-1])
        self._window = np.rint(self._patch * self._reach * 1.2).astype(int)
        # All trials are stacked into one tall image, by one fixed map from the window.
        factors = np.exp(STEP * steps[None, :, None] * AXES[:, None, :]).reshape(-1, 2) / self._reach
        x, y = (
            ((np.arange(pixels) + 0.5) / pixels - 0.5) * factors[:, [axis]] * window + (window - 1) / 2
            for axis, (pixels, window) in enumerate(zip(self._patch, self._window, strict=True))
        )
        self._maps = [
            np.ascontiguousarray(part.reshape(-1, self._patch[0]), np.float32)
            for part in np.broadcast_arrays(x[:, None, :], y[:, :, None])
        ]
        self._frequencies = 2 * np.pi * np.arange(TRIALS // 2 + 1) / TRIALS
        taper = np.cos(np.pi * steps / (TRIALS + 1)) ** 2
        waves = taper * np.exp(-1j * np.outer(self._frequencies, steps))
        self._transform = np.vstack([waves.real, waves.imag]).astype(np.float32)
        self._peak = np.exp(-((self._frequencies * PEAK_WIDTH_STEPS) ** 2) / 2)
        self._shifts = np.arange(-3 * FINE, 3 * FINE + 1) / FINE
        self._inverse = np.exp(1j * np.outer(self._frequencies, self._shifts))
        self._template: Array = np.zeros(1, np.complex64)
        self._energy: Floats = np.zeros(1)

    def sample(self, image: Image, centre: Floats, size: Floats) -> Array:
        """The spectra of the features along both axes: axes x frequencies x features."""
        window = cut_window(image, centre, size * MARGIN * self._reach, *self._window.tolist())
        grey = window if window.ndim == 2 else cv2.cvtColor(window, cv2.COLOR_BGR2GRAY)
        cells = gradient_cells(cv2.remap(grey, *self._maps, cv2.INTER_LINEAR))
        features = cells.reshape(len(cells), len(AXES), TRIALS, -1).transpose(1, 2, 0, 3).reshape(len(AXES), TRIALS, -1)
        parts = self._transform @ features
        spectra = np.empty((len(AXES), len(self._peak), parts.shape[2]), np.complex64)
        spectra.real, spectra.imag = parts[:, : len(self._peak)], parts[:, len(self._peak) :]
        return spectra

    def measure(self, spectra: Array) -> Floats:
        """The change of scale and of aspect since the sample's size, as logarithms."""
        matched = np.vecdot(self._template, spectra) * self._peak / (self._energy + RIDGE)
        # The slight preference for no change decides when the patch is flat.
        response = (matched @ self._inverse).real - 1e-6 * np.abs(self._shifts)
        return np.asarray(STEP * self._shifts[response.argmax(axis=1)])

    def learn(self, spectra: Array, change: Floats, rate: float) -> None:
        """Remember a sample whose true size differs from the sampled one by `change`."""
        centred = spectra * np.exp(1j * np.outer(change / STEP, self._frequencies)).astype(np.complex64)[:, :, None]
        self._template = self._template + rate * (centred - self._template)
        self._energy = self._energy + rate * (np.vecdot(spectra, spectra).real - self._energy)
