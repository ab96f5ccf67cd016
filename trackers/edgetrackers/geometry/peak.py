"""The top of a sampled surface."""

import numpy as np

from edgetrackers.arrays import Floats


def peak_of(surface: Floats) -> tuple[Floats, float]:
    """The column and row of the highest value, refined by a parabola each way; and that value."""
    row, column = divmod(int(surface.argmax()), surface.shape[1])
    x = column + _vertex(surface[row, max(column - 1, 0) : column + 2].tolist())
    y = row + _vertex(surface[max(row - 1, 0) : row + 2, column].tolist())
    return np.array([x, y]), float(surface[row, column])


def _vertex(values: list[float]) -> float:
    if len(values) < 3:  # at the edge
        return 0.0
    before, top, after = values
    bend = 2 * top - before - after
    return (after - before) / (2 * bend) if bend > 1e-12 else 0.0
