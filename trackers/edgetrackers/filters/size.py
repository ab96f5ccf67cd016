"""A target's scale and aspect, each from a correlation filter along that axis (after Danelljan et al. 2014)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.colour_cells import colour_codes
from edgetrackers.cues.gradient_cells import CELL_PX, gradient_cells
from edgetrackers.geometry.window import cut_window

AXES = np.array([[1.0, 1.0], [1.0, -1.0]])  # what a step of scale, and of aspect, does to the width and the height
TRIALS = 9  # sizes tried along each axis
STEP = 0.06  # between them, as the logarithm of a side
STEPS = np.arange(TRIALS) - TRIALS // 2
FREQUENCIES = 2 * np.pi * np.arange(TRIALS // 2 + 1) / TRIALS
PEAK = np.exp(-((0.8 * FREQUENCIES) ** 2) / 2)  # the spectrum of the wanted response, 0.8 steps wide
SHIFTS = np.linspace(-3, 3, 97)  # in steps: where the response is read
INVERSE = np.exp(1j * np.outer(FREQUENCIES, SHIFTS))
RIDGE = 1e-2

PATCH_CELLS = 48
MARGIN = 1.2  # A patch is this much larger than the box, so that the outline is inside it.
# Gradients alone let the box close in on the most textured part; the colour odds show the whole silhouette.
SILHOUETTE_GAIN = 1.5
RATE = 0.012
# The taper makes the filter report less than the true change. A swinging limb looks like a change of aspect.
GAINS = np.array([1.2, 0.5])
CLEAR_RESPONSE = 0.2  # A weaker one means that the target changed shape, and moves the size less.
ASPECT_RETURN = 0.01  # a frame, towards the first aspect, so that errors do not add up for ever


class SizeFilter:
    def __init__(self, image: Image, centre: Floats, size: Floats, odds: Floats) -> None:
        self._first_size = size
        aspect = np.clip(size[0] / size[1], 1 / 4, 4)
        cells = np.rint(np.sqrt(PATCH_CELLS * aspect ** AXES[1])).astype(int)
        factors = np.exp(STEP * STEPS[:, None] * AXES[:, None, :]).reshape(-1, 2)
        self._window_sides = MARGIN * factors.max()
        self._window = np.rint(cells * CELL_PX * MARGIN * factors.max()).astype(int)
        self._maps = _mosaic_maps(cells * CELL_PX, self._window, factors / factors.max())
        self._silhouette_maps = _mosaic_maps(cells, self._window, factors / factors.max())
        # The rim counts for less: background that grows as the camera moves would make the box grow with it.
        across, down = (np.sin(np.pi * (np.arange(count) + 0.5) / count) for count in cells)
        self._focus = np.tile(np.outer(down, across), len(factors)).astype(np.float32)
        self._unshifted = _waves(np.zeros(len(AXES)))
        self._template = _spectra(self._unshifted, self.sample(image, centre, size, odds))
        self._energy = np.vecdot(self._template, self._template).real

    def sample(self, image: Image, centre: Floats, size: Floats, odds: Floats) -> Floats:
        """The target's features at every trial size: axes x trials x features. `odds` are those of each colour code."""
        window = cut_window(image, centre, size * self._window_sides, *self._window.tolist())
        grey = window if window.ndim == 2 else cv2.cvtColor(window, cv2.COLOR_BGR2GRAY)
        gradients = gradient_cells(cv2.remap(grey, *self._maps, cv2.INTER_LINEAR))
        silhouette = cv2.blur(odds.take(colour_codes(window)), (CELL_PX + 1, CELL_PX + 1))
        silhouette = SILHOUETTE_GAIN * cv2.remap(silhouette, *self._silhouette_maps, cv2.INTER_LINEAR)
        cells = np.concatenate([gradients, silhouette[None]]) * self._focus
        by_trial = cells.reshape(len(cells) * cells.shape[1], len(AXES), TRIALS, -1).transpose(1, 2, 0, 3)
        return np.asarray(by_trial.reshape(len(AXES), TRIALS, -1))

    def measure(self, sample: Floats, sampled_size: Floats, trust: float) -> Floats:
        """The target's width and height. `trust`, from 0 to 1, scales the change."""
        matched = np.vecdot(self._template, _spectra(self._unshifted, sample)) * PEAK / (self._energy + RIDGE)
        response = (matched @ INVERSE).real
        clarity = np.clip(response.max(axis=1) / (CLEAR_RESPONSE * PEAK.sum()), 0, 1)
        change = STEP * SHIFTS[response.argmax(axis=1)] * GAINS * clarity * trust
        change[1] += ASPECT_RETURN * _change(sampled_size, self._first_size)[1]
        return np.asarray(sampled_size * np.exp(change @ AXES))

    def learn(self, sample: Floats, sampled_size: Floats, true_size: Floats, trust: float) -> None:
        spectra = _spectra(_waves(_change(sampled_size, true_size) / STEP), sample)
        self._template += RATE * trust * (spectra - self._template)
        self._energy += RATE * trust * (np.vecdot(spectra, spectra).real - self._energy)


def _change(size: Floats, other: Floats) -> Floats:
    """From one size to the other, along each axis."""
    return np.asarray(AXES @ np.log(other / size) / 2)


def _mosaic_maps(patch: Array, window: Array, factors: Floats) -> tuple[Floats, Floats]:
    """For `cv2.remap`: all trials side by side in one image. Each shows its row of `factors` of the window."""
    x, y = (
        ((np.arange(count) + 0.5) / count - 0.5) * factors[:, [axis]] * window[axis] + (window[axis] - 1) / 2
        for axis, count in enumerate(patch)
    )
    across, down = np.tile(x.ravel(), (patch[1], 1)), np.repeat(y.T, patch[0], axis=1)
    return np.ascontiguousarray(across, np.float32), np.ascontiguousarray(down, np.float32)


def _waves(middles: Floats) -> Floats:
    """The tapered Fourier basis about each axis's true size. A taper left off centre would make the size creep."""
    steps = STEPS - middles[:, None, None]
    taper = np.cos(np.minimum(np.pi * np.abs(steps) / (TRIALS + 1), np.pi / 2)) ** 2
    waves = taper * np.exp(-1j * FREQUENCIES[:, None] * steps)
    # What all trials have in common says nothing of the size, and would only pull the answer towards no change.
    waves -= taper * (waves.sum(axis=2, keepdims=True) / taper.sum(axis=2, keepdims=True))
    return np.concatenate([waves.real, waves.imag], axis=1, dtype=np.float32)


def _spectra(waves: Floats, sample: Floats) -> Array:
    parts = waves @ sample
    spectra = np.empty((len(AXES), len(FREQUENCIES), parts.shape[2]), np.complex64)
    spectra.real, spectra.imag = parts[:, : len(FREQUENCIES)], parts[:, len(FREQUENCIES) :]
    return spectra
