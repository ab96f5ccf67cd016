"""A correlation filter that is held to the target's own area (after Danelljan et al. 2015 and 2017).

The filter f minimises  sum over samples of weight * |f . x - peak|^2  +  |w f|^2,  where w grows with the distance
from the target's centre. So the window can be several times the target: the rest of it supplies negative examples.
Per frequency, all samples are summed into one matrix of products between channels, so the memory is exact and
of fixed size. w is a sum of cosines, which couples only neighbouring frequencies, and so a few steps of conjugate
gradients from the last filter solve the whole with no transform.
"""

import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.kernel import kernel

PEAK_WIDTH_SIDES = 1 / 14  # the wanted response's standard deviation, in mean sides of the target
PENALTY_AT_CENTRE, PENALTY_AT_EDGE = 3e-3, 2e-2  # w, for features whose mean square is 1
FINE = 2  # The response has this many values a cell, each way.


class CorrelationFilter:
    """Works on square windows of `cells` a side, in which the target measures `target_cells` (width, height).

    A spectrum is channels x (real, imaginary) x frequencies: cells / 2 columns from zero, each from -cells / 2 upwards.
    """

    def __init__(self, channels: int, cells: int, target_cells: Floats) -> None:
        self._cells, half = cells, cells // 2
        self._across, self._down = np.arange(half)[:, None], np.arange(-half, half)[None, :]
        # At this size a product with the transform's matrix, taper and all, is several times faster than an FFT.
        places, fine_places = np.arange(cells), (np.arange(FINE * cells) + 0.5) / FINE - 0.5
        taper = np.sin(np.pi * (places + 0.5) / cells) ** 2 / cells
        across = taper * np.exp(-2j * np.pi / cells * self._across * places)
        down = taper[:, None] * np.exp(-2j * np.pi / cells * places[:, None] * self._down)
        down[:, 0] = 0  # The highest frequency has no direction, so it cannot be shifted.
        self._forward_across, self._forward_down = _interleaved(across), _real_form(down)
        # Real products of this size stay on one thread, where BLAS would share complex ones out.
        twice = np.where(self._across > 0, 2, 1)
        self._back_across = _interleaved(twice * np.exp(-2j * np.pi / cells * self._across * fine_places))
        self._back_down = np.hstack([*_real_form(np.exp(2j * np.pi / cells * self._down.T * fine_places))])
        width = PEAK_WIDTH_SIDES * np.sqrt(target_cells.prod()) / cells
        peak = 2 * np.pi * width**2 * np.exp(-2 * (np.pi * width) ** 2 * (self._across**2 + self._down**2))
        self._peak = peak.astype(np.float32).ravel()
        # Near the centre, (cells / pi)^2 * (1 - cos) / 2 is the squared distance in cells.
        stiffness = PENALTY_AT_EDGE * (cells / np.pi / target_cells) ** 2
        self._stencil = np.array([PENALTY_AT_CENTRE + 2 * stiffness.sum(), *stiffness], np.float32)
        self._products = np.zeros((channels * (channels + 1) // 2, 2, half * cells), np.float32)
        self._wanted = np.zeros((channels, 2, half * cells), np.float32)
        self.weights = np.zeros_like(self._wanted)
        self._diagonal = np.cumsum([0, *range(channels, 1, -1)])

    def spectrum(self, features: Floats) -> Floats:
        """The transform of channels x cells x cells features, faded towards the window's edge."""
        across = (self._forward_across @ features.transpose(0, 2, 1)).reshape(len(features), 1, self._cells // 2, -1)
        return np.asarray(across @ self._forward_down).reshape(len(features), 2, -1)

    def respond(self, spectrum: Floats, weights: Floats) -> Floats:
        """About 1 where the target's centre is. It covers the window with FINE values a cell."""
        summed = np.zeros(spectrum.shape[1:], np.float32)
        _correlate(weights, spectrum, summed)
        down = np.hstack([*summed.reshape(2, -1, self._cells)]) @ self._back_down
        return np.asarray(down.reshape(self._cells, -1).T @ self._back_across)

    def add(self, spectrum: Floats, offset_cells: Floats, rate: float) -> None:
        """Remember a window whose target lies `offset_cells` (x, y) from its middle."""
        x, y = (offset_cells + (self._cells - 1) / 2) * (2j * np.pi / self._cells)
        shift = (np.exp(x * self._across) * np.exp(y * self._down)).ravel()
        # Products between channels do not depend on where the target is, so only the wanted peak has to move.
        peak = self._peak * np.array([shift.real, -shift.imag], np.float32)
        _remember(spectrum, peak, rate, self._products, self._wanted)

    def solve(self, steps: int) -> None:
        """Bring the filter nearer to the best one for all that was added."""
        middle, across, down = self._stencil.tolist()
        energy = self._products[self._diagonal, :1]
        # The preconditioner: mostly each unknown's own coefficient, evened out over the channels.
        ease = 1 / (0.7 * energy + 0.3 * energy.mean(axis=0) + 0.1 * (middle**2 + 2 * across**2 + 2 * down**2))
        self.weights = self.weights.copy()  # whoever kept the last filter still has it
        residual = self._wanted - self._apply(self.weights)
        direction, last_fit = np.zeros_like(residual), 1.0
        for _ in range(steps):
            eased = residual * ease
            fit = _inner(residual, eased, self._cells)
            direction *= fit / last_fit
            direction += eased
            change = self._apply(direction)
            curvature = _inner(direction, change, self._cells)
            if min(fit, curvature) < 1e-20:  # solved, or a flat window with nothing to learn
                break
            self.weights += fit / curvature * direction
            residual -= fit / curvature * change
            last_fit = fit

    def _apply(self, vector: Floats) -> Floats:
        """The left side of the normal equations."""
        once, twice = np.empty_like(vector), np.empty_like(vector)
        _penalise(vector, self._stencil, self._cells, once)
        _penalise(once, self._stencil, self._cells, twice)
        _add_products(self._products, vector, twice)
        return twice


def _interleaved(matrix: Array) -> Floats:
    """Each complex row as two real ones."""
    return np.stack([matrix.real, matrix.imag], axis=1).reshape(2 * len(matrix), -1).astype(np.float32)


def _real_form(matrix: Array) -> Floats:
    """Two matrices. A row of real and then imaginary parts, times each, is one part of its product with `matrix`."""
    return np.array([np.vstack([matrix.real, -matrix.imag]), np.vstack([matrix.imag, matrix.real])], np.float32)


@kernel
def _correlate(weights: Floats, spectrum: Floats, summed: Floats) -> None:
    for c in range(len(weights)):
        for k in range(summed.shape[1]):
            a, b, re, im = weights[c, 0, k], weights[c, 1, k], spectrum[c, 0, k], spectrum[c, 1, k]
            summed[0, k] += a * re - b * im
            summed[1, k] += a * im + b * re


@kernel
def _remember(sample: Floats, peak: Floats, rate: float, products: Floats, wanted: Floats) -> None:
    """Blend in conj(x_c) x_d for c <= d, and conj(x_c) peak. Real and imaginary parts are separate rows."""
    channels, _, count = sample.shape
    new, old, pair = np.float32(rate), np.float32(1 - rate), 0
    tiny = np.float32(1e-25)  # keeps a channel that has fallen silent from decaying into slow denormal numbers
    for c in range(channels):
        re, im = sample[c, 0], sample[c, 1]
        for k in range(count):
            wanted[c, 0, k] = old * wanted[c, 0, k] + new * (re[k] * peak[0, k] + im[k] * peak[1, k])
            wanted[c, 1, k] = old * wanted[c, 1, k] + new * (re[k] * peak[1, k] - im[k] * peak[0, k])
        for d in range(c, channels):
            other_re, other_im, sum_re, sum_im = sample[d, 0], sample[d, 1], products[pair, 0], products[pair, 1]
            for k in range(count):
                sum_re[k] = old * sum_re[k] + new * (re[k] * other_re[k] + im[k] * other_im[k]) + tiny
                sum_im[k] = old * sum_im[k] + new * (re[k] * other_im[k] - im[k] * other_re[k]) + tiny
            pair += 1


@kernel
def _add_products(products: Floats, vector: Floats, total: Floats) -> None:
    """total += A vector at each frequency, from the upper half of the Hermitian matrix A."""
    channels, _, count = vector.shape
    pair = 0
    for c in range(channels):
        for d in range(c, channels):
            a_re, a_im = products[pair, 0], products[pair, 1]
            for side in range(1 if c == d else 2):
                to, of, sign = (d, c, np.float32(-1)) if side else (c, d, np.float32(1))
                re, im, total_re, total_im = vector[of, 0], vector[of, 1], total[to, 0], total[to, 1]
                for k in range(count):
                    total_re[k] += a_re[k] * re[k] - sign * a_im[k] * im[k]
                    total_im[k] += a_re[k] * im[k] + sign * a_im[k] * re[k]
            pair += 1


@kernel
def _penalise(vector: Floats, stencil: Floats, cells: int, result: Floats) -> None:
    """Multiply by w in space, which is a five-point stencil over the frequencies."""
    channels, _, count = vector.shape
    middle, across, down = stencil[0], stencil[1], stencil[2]
    for c in range(channels):
        for part in range(2):
            source, target = vector[c, part], result[c, part]
            here, after, out = source[1:], source[2:], target[1:]
            for k in range(count - 2):
                out[k] = middle * here[k] - down * (source[k] + after[k])
            target[count - 1] = middle * source[count - 1] - down * source[count - 2]
            beside, out = source[cells:], target[cells:]
            for k in range(count - cells):
                target[k] -= across * beside[k]
            for k in range(count - cells):
                out[k] -= across * source[k]
            # The frequencies left of zero are not stored: they mirror those right of it, conjugated.
            for k in range(1, cells):
                target[k] -= (1 - 2 * part) * across * beside[cells - k]
            for k in range(0, count, cells):
                target[k] = 0


@kernel
def _inner(one: Floats, other: Floats, cells: int) -> float:
    """The inner product over all frequencies: each stored one stands for two, but those of the first column."""
    total = np.float64(0)
    for c in range(one.shape[0]):
        for part in range(2):
            a, b, whole, first = one[c, part], other[c, part], np.float32(0), np.float32(0)
            for k in range(len(a)):
                whole += a[k] * b[k]
            for k in range(cells):
                first += a[k] * b[k]
            total += np.float64(2 * whole - first)
    return float(total)
