"""What the box voter is shown: the picture, and how it differs from the background and from a moment ago."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.kernel import inner, int64, kernel
from edgetrackers.voting.layers import CELL, FEATURES

# A cell is active if this many of its pixels have changed by this share of the picture's contrast, or if a neighbour's
# have. The network is shown nothing else, so empty ground costs next to nothing.
CHANGED_PIXELS, CHANGE_SHARE = 3, 0.3

f32, i16 = np.float32, np.int16


@kernel
def describe(now: Image, background: Image, earlier: Image, features: Floats, active: Image) -> int:
    """Fill `features` (rows, columns, features) and `active`, and return how many cells are active.

    `now` and `background` are planes of Y, U and V, and `earlier` is the brightness about a fifth of a second ago. The
    outputs may be larger than these. They must be zero, or as the last call left them.
    """
    was_active = active.copy()
    mean, contrast = _exposure(now[0])
    count = _find_active(now, background, earlier, i16(CHANGE_SHARE * contrast + 0.5), active)
    # Changes are compressed, so that a faint object in the dark and a lamp are of the same order.
    soft = np.empty(512, np.float32)
    for level in range(len(soft)):
        soft[level] = 2 * level / (level + contrast)
    brightness, colour = f32(0.6 / contrast), f32(1 / (0.4 * contrast + 4))
    at, rows, columns = np.uint64, earlier.shape[0], earlier.shape[1]  # Unsigned indices need no test for their sign.
    for cell_y in range(active.shape[0]):
        for cell_x in range(active.shape[1]):
            shown = active[cell_y, cell_x]
            if not (shown or was_active[cell_y, cell_x]):
                continue
            for row in range(cell_y * CELL, min((cell_y + 1) * CELL, rows)):
                for column in range(cell_x * CELL, min((cell_x + 1) * CELL, columns)):
                    y, x = at(row), at(column)
                    level, u, v = int64(now[0, y, x]), int64(now[1, y, x]), int64(now[2, y, x])
                    change, step = level - int64(background[0, y, x]), level - int64(earlier[y, x])
                    tint = abs(u - int64(background[1, y, x])) + abs(v - int64(background[2, y, x]))
                    changed, stepped = soft[at(abs(change))], soft[at(abs(step))]
                    values = (
                        (f32(level) - mean) * brightness,
                        f32(u - 128) * colour,
                        f32(v - 128) * colour,
                        changed,
                        stepped,
                        soft[at(min(2 * tint, 511))],
                        changed if change > 0 else -changed,
                        stepped if step > 0 else -stepped,
                    )
                    for feature in range(FEATURES):
                        features[y, x, feature] = values[feature] * f32(shown)
    return count


@inner
def _exposure(luma: Image) -> tuple[np.float32, np.float32]:
    """The mean level, and a measure of contrast in levels: about 35 by day and 7 in the dark."""
    total = squares = count = 0.0
    for y in range(0, luma.shape[0], 4):
        for x in range(0, luma.shape[1], 4):
            total, squares, count = total + luma[y, x], squares + float(luma[y, x]) ** 2, count + 1
    mean = total / count
    return f32(mean), f32(0.4 * np.sqrt(max(squares / count - mean**2, 0.0)) + 0.1 * mean + 3)


@kernel
def _find_active(now: Image, background: Image, earlier: Image, limit: np.int16, active: Image) -> int:
    rows, columns = earlier.shape
    changed = np.zeros(active.shape[1] * CELL, np.uint8)
    active[:] = 0
    for y in range(rows):
        for x in range(columns):
            change = i16(abs(i16(i16(now[0, y, x]) - i16(background[0, y, x]))))
            change = i16(change + i16(abs(i16(i16(now[1, y, x]) - i16(background[1, y, x])))))
            change = i16(change + i16(abs(i16(i16(now[2, y, x]) - i16(background[2, y, x])))))
            changed[x] += np.uint8(max(change, i16(abs(i16(i16(now[0, y, x]) - i16(earlier[y, x]))))) > limit)
        if y % CELL == CELL - 1 or y == rows - 1:
            for cell in range(active.shape[1]):
                total = 0
                for x in range(CELL):
                    total += changed[cell * CELL + x]
                if total >= CHANGED_PIXELS:
                    for row in range(max(y // CELL - 1, 0), min(y // CELL + 2, (rows - 1) // CELL + 1)):
                        for column in range(max(cell - 1, 0), min(cell + 2, (columns - 1) // CELL + 1)):
                            active[row, column] = 1
            changed[:] = 0
    return int(np.count_nonzero(active))
