"""How the light on the scene differs from the light on a reference picture."""

import math

import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.detectors.background_model import GAIN_ONE, GAIN_ROWS, LIMIT, WHITE
from edgetrackers.filters.median import median
from edgetrackers.kernel import brief, int64, kernel

TILES = 6  # across and down
TILE_SIDE = 6  # samples
SAMPLES = TILE_SIDE * TILE_SIDE
# Light seldom differs by more than this factor between parts of the picture; what differs more is an object.
MOST_LOCAL_GAIN = 1.6
EDGE_LEVELS = 8  # a step that noise does not make
FEWEST_EDGES = 20
# Entries of the summary.
GAIN, BRIGHTNESS, NOISE, CONTRAST, OLD_CONTRAST, COLOUR, OLD_COLOUR, LIKENESS = range(8)


class Lighting:
    """Brightness is `gain * reference + offset`: one offset for each plane, and a gain that varies smoothly.

    Measured on a sparse lattice, by medians, leaving out what moved in the last frame.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.gains: Array = np.full((shape[0] // GAIN_ROWS + 1, shape[1]), GAIN_ONE, np.uint8)
        self.offsets: Array = np.zeros(3, np.int64)
        # The overall gain; the mean level; the usual misfit; then, now and in the reference, the deviation of the
        # levels and the strength of the colours; and the correlation of the levels.
        self.summary: Floats = np.ones(8)

    def measure(self, cells: Image, reference: Image, mask: Image) -> None:
        samples = _sample(cells, reference, mask, self.summary)
        _spread_out(_fit(samples, self.offsets, self.summary), self.gains)


@brief
def _sample(cells: Image, reference: Image, mask: Image, summary: Floats) -> Floats:
    """For each tile and sample: Y, U and V now; Y, U, V and the limit of the reference; and the mask."""
    rows, columns = mask.shape
    samples = np.empty((TILES * TILES, SAMPLES, 8), np.float32)
    side = TILES * TILE_SIDE
    total = squares = old_total = old_squares = products = 0.0
    for row in range(side):
        y = (2 * row + 1) * rows // (2 * side)
        for column in range(side):
            x = (2 * column + 1) * columns // (2 * side)
            tile = row // TILE_SIDE * TILES + column // TILE_SIDE
            index = row % TILE_SIDE * TILE_SIDE + column % TILE_SIDE
            for plane in range(3):
                samples[tile, index, plane] = cells[plane, y, x]
                samples[tile, index, 3 + plane] = reference[plane, y, x]
            samples[tile, index, 6], samples[tile, index, 7] = reference[LIMIT, y, x], mask[y, x]
            level, old = samples[tile, index, 0], samples[tile, index, 3]
            total, squares = total + level, squares + level * level
            old_total, old_squares = old_total + old, old_squares + old * old
            products += level * old
    summary[BRIGHTNESS] = total / side**2
    summary[CONTRAST] = math.sqrt(max(squares / side**2 - (total / side**2) ** 2, 0.0))
    summary[OLD_CONTRAST] = math.sqrt(max(old_squares / side**2 - (old_total / side**2) ** 2, 0.0))
    covariance = products / side**2 - total * old_total / side**4
    summary[LIKENESS] = covariance / (summary[CONTRAST] * summary[OLD_CONTRAST] + 1e-3)
    colours = np.empty(TILES * TILES, np.float32)
    for which in range(2):
        for tile in range(TILES * TILES):
            u = v = 0.0  # Summed over a tile, so that noise cancels.
            for index in range(SAMPLES):
                u, v = u + samples[tile, index, 3 * which + 1] - 128, v + samples[tile, index, 3 * which + 2] - 128
            colours[tile] = (abs(u) + abs(v)) / SAMPLES
        summary[COLOUR + which] = median(colours, len(colours))
    return samples


@brief
def _fit(samples: Floats, offsets: Array, summary: Floats) -> Floats:
    """The gain of each tile."""
    tiles = TILES * TILES
    values, found = np.empty(SAMPLES, np.float32), np.empty(tiles, np.float32)
    gains, known = np.empty(tiles, np.float32), int64(0)
    for tile in range(tiles):
        count = int64(0)
        for index in range(SAMPLES):
            values[count] = (samples[tile, index, 0] + 1) / (samples[tile, index, 3] + 1)
            count += samples[tile, index, 7] == 0
        gains[tile] = median(values, count) if 3 * count >= SAMPLES else -1
        found[known] = gains[tile]
        known += gains[tile] >= 0
    overall = median(found, known) if 4 * known >= tiles else summary[GAIN]

    # The offset, by least squares on the samples that the gains nearly explain. In a scene of one shade it stays 0.
    lift = tint_u = tint_v = 0.0
    slope = 0.0
    for tolerance in (16.0, 6.0):
        count_, sum_x, sum_y, sum_xx, sum_xy, sum_u, sum_v = 1e-6, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for tile in range(tiles):
            for index in range(0, SAMPLES, 2):
                old = samples[tile, index, 3]
                misfit = samples[tile, index, 0] - overall * old
                if samples[tile, index, 7] == 0 and abs(misfit - lift - slope * old) < tolerance:
                    count_, sum_x, sum_y = count_ + 1, sum_x + old, sum_y + misfit
                    sum_xx, sum_xy = sum_xx + old * old, sum_xy + old * misfit
                    sum_u += samples[tile, index, 1] - 128 - overall * (samples[tile, index, 4] - 128)
                    sum_v += samples[tile, index, 2] - 128 - overall * (samples[tile, index, 5] - 128)
        slope = (sum_xy - sum_x * sum_y / count_) / (sum_xx - sum_x * sum_x / count_ + 30 * count_ + 1000)
        lift, tint_u, tint_v = -slope * sum_x / count_, sum_u / count_, sum_v / count_
    offsets[0], offsets[1], offsets[2] = round(lift), round(tint_u), round(tint_v)

    for tile in range(tiles):
        mean = 1.0
        for index in range(SAMPLES):
            mean += samples[tile, index, 3] / SAMPLES
        gain = gains[tile] if gains[tile] >= 0 else overall
        gains[tile] = min(max(gain, overall / MOST_LOCAL_GAIN), overall * MOST_LOCAL_GAIN) - offsets[0] / mean
    # A tile goes with its neighbours, lest one that an object has filled takes it for a change of light.
    smooth = np.empty((TILES, TILES), np.float32)
    for tile in range(tiles):
        row, column, count = tile // TILES, tile % TILES, int64(0)
        for y in range(row - 1, row + 2):
            for x in range(column - 1, column + 2):
                values[count] = gains[min(max(y, 0), TILES - 1) * TILES + min(max(x, 0), TILES - 1)]
                count += 1
        gain = smooth[row, column] = min(max(median(values, count), 0.0), 255 / GAIN_ONE)
        found[tile] = 0
        for index in range(SAMPLES):
            misfit = abs(samples[tile, index, 0] - gain * samples[tile, index, 3] - offsets[0])
            found[tile] += min(misfit, samples[tile, index, 6]) / SAMPLES
    summary[GAIN] = overall
    summary[NOISE] = median(found, int64(tiles))
    return smooth


@kernel
def surviving_edges(cells: Image, reference: Image, mask: Image, least_mask: int) -> float:
    """How well the reference's edges still show where the mask is at least `least_mask`: 1 under any light, and about 0
    behind an object. NaN if there are too few edges to tell."""
    agreeing = edges = 0
    for y in range(0, mask.shape[0] - 2, 3):
        for x in range(0, mask.shape[1] - 2, 5):
            old = np.int32(reference[0, y + 2, x + 2]) - np.int32(reference[0, y, x])
            if abs(old) >= EDGE_LEVELS and min(mask[y, x], mask[y + 2, x + 2]) >= least_mask:
                product = old * (np.int32(cells[0, y + 2, x + 2]) - np.int32(cells[0, y, x]))
                edges, agreeing = edges + 1, agreeing + int(product > 0) - int(product < 0)
    return agreeing / edges if edges >= FEWEST_EDGES else np.nan


@brief
def _spread_out(tiles: Floats, gains: Array) -> None:
    """Interpolate between the tiles' centres."""
    rows, columns = gains.shape
    across = np.empty((TILES, columns), np.float32)
    for x in range(columns):
        place = min(max((x + 0.5) * TILES / columns - 0.5, 0.0), TILES - 1.001)
        left = int(place)
        for row in range(TILES):
            across[row, x] = GAIN_ONE * (tiles[row, left] + (place - left) * (tiles[row, left + 1] - tiles[row, left]))
    for y in range(rows):
        place = min(max((y + 0.5) * TILES / rows - 0.5, 0.0), TILES - 1.001)
        upper, lower, share = across[int(place)], across[int(place) + 1], np.float32(place - int(place))
        for x in range(columns):
            gains[y, x] = np.int32(upper[x] + share * (lower[x] - upper[x]) + np.float32(0.5))


@kernel
def relight(cells: Image, reference: Image, gains: Array, offsets: Array, lit: Image) -> None:
    """The reference as it would look under the present light. What is burnt out now is taken to fit it."""
    i16 = np.int16
    for y in range(lit.shape[1]):
        gain = gains[y // GAIN_ROWS]
        for x in range(lit.shape[2]):
            level = i16(i16(np.uint16(np.uint16(reference[0, y, x]) * np.uint16(gain[x])) >> 6) + i16(offsets[0]))
            lit[0, y, x] = max(min(level, max(i16(cells[0, y, x]), i16(WHITE))), i16(0))
        for plane in range(1, 3):
            for x in range(lit.shape[2]):
                tint = i16(i16(i16(i16(reference[plane, y, x]) - 128) * i16(gain[x])) >> 6)
                lit[plane, y, x] = min(max(i16(tint + i16(offsets[plane] + 128)), i16(0)), i16(255))
