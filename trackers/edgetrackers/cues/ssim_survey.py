"""Where in a wide area an ascent on structural similarity should start.

The index is taken in one window that covers the whole patch, on cells twice the ascent's size. It then comes from three
sums that can be had at every place at once.
"""

import math

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.sampling import plane_around, sample_patch
from edgetrackers.cues.ssim import C1, C2
from edgetrackers.kernel import kernel

COARSENESS = 2
MOST_MARGIN = 40  # coarse cells on each side
FAR_PENALTY = 0.1  # what the index loses at the limit of the search
APART_CELLS = 2  # Places as near as this are on one hill.


@kernel
def likely_places(planes: Image, patch: Floats, template: Floats, reach: float, count: int) -> Floats:
    """The centres of the `count` best separate matches within `reach` pixels of the pose `patch`, the best first."""
    height, width = template.shape
    coarse = np.empty((height // COARSENESS, width // COARSENESS), np.float32)
    sample_patch(template, np.array([width / 2, height / 2, width, height, 0.0]), coarse)
    across, down = patch[2] / coarse.shape[1], patch[3] / coarse.shape[0]
    margin = min(int(reach / math.sqrt(across * down)) + 1, MOST_MARGIN)
    area = np.empty((coarse.shape[0] + 2 * margin, coarse.shape[1] + 2 * margin), np.float32)
    x, y, w, h = patch[0], patch[1], area.shape[1] * across, area.shape[0] * down
    plane, left, top, step = plane_around(planes, np.array([x, y, w, h, 0.0]), math.sqrt(across * down), 0.0)
    sample_patch(plane, np.array([(x - left) / step, (y - top) / step, w / step, h / step, 0.0]), area)
    similarities, places = whole_patch_similarities(area, coarse), np.empty((count, 2))
    for index in range(count):
        column, row = _take_peak(similarities)
        places[index, 0], places[index, 1] = x + (column - margin) * across, y + (row - margin) * down
    return places


@kernel
def whole_patch_similarities(area: Floats, template: Floats) -> Floats:
    """The index of `template` at each place where it fits in `area`. Its rim, which is background, weighs less."""
    (rows, columns), width = template.shape, area.shape[1]
    weights = _taper(rows).reshape(rows, 1) * _taper(columns)
    their_mean = (weights * template).sum()
    their_variance = (weights * (template - their_mean) ** 2).sum()
    # One long row vectorises best. A common level is taken off, so that single precision keeps a faint contrast.
    flat, result = area.ravel() - their_mean, np.empty((len(area) - rows + 1, width - columns + 1), np.float32)
    means, squares, products = np.zeros((3, (len(result) - 1) * width + result.shape[1]), np.float32)
    for y in range(rows):
        for x in range(columns):
            seen, weight, level = flat[y * width + x :], weights[y, x], template[y, x] - their_mean
            for i in range(len(means)):
                weighted = weight * seen[i]
                means[i] += weighted
                squares[i] += weighted * seen[i]
                products[i] += weighted * level
    for y in range(result.shape[0]):
        for x in range(result.shape[1]):
            i = y * width + x
            mean, variance = means[i] + their_mean, squares[i] - means[i] ** 2
            light = (2 * mean * their_mean + C1) / (mean**2 + their_mean**2 + C1)
            result[y, x] = light * (2 * products[i] + C2) / (variance + their_variance + C2)
    return result


@kernel
def _taper(count: int) -> Floats:
    """Half a wave of a sine, which sums to 1."""
    taper = np.empty(count, np.float32)
    for i in range(count):
        taper[i] = math.sin(math.pi * (i + 0.5) / count) * math.sin(math.pi / 2 / count)
    return taper


@kernel
def _take_peak(similarities: Floats) -> tuple[int, int]:
    """The column and row of the best place, those near the middle preferred. Its hill is then struck out."""
    margin, best, column, row = len(similarities) // 2, -np.inf, 0, 0
    for y in range(len(similarities)):
        for x in range(len(similarities)):
            rank = similarities[y, x] - FAR_PENALTY * math.sqrt((x - margin) ** 2 + (y - margin) ** 2) / margin
            if rank > best:
                best, column, row = rank, x, y
    top, left = max(row - APART_CELLS, 0), max(column - APART_CELLS, 0)
    similarities[top : row + APART_CELLS + 1, left : column + APART_CELLS + 1] = -np.inf
    return column, row
