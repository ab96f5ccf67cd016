"""Optimal assignment by shortest augmenting paths (Jonker and Volgenant, 1987), where a row may stay unmatched."""

import numpy as np

from edgetrackers.arrays import Floats, Integers
from edgetrackers.kernel import kernel


@kernel
def assign(gains: Floats) -> Integers:
    """Each row's column, or -1, such that the gains of the pairs have the greatest sum. Only gains above 0 pair.

    A search visits only the columns that it has reached, so scattered objects cost little more than reading `gains`.
    """
    rows, columns = gains.shape
    # Column `columns + row` stands for leaving `row` unmatched, and gains nothing.
    everything = columns + rows
    chosen, holder, came_from = np.empty(rows, np.int64), np.empty(everything, np.int64), np.empty(everything, np.int64)
    price, distance, reached = np.empty(everything), np.empty(everything), np.empty(everything, np.int64)
    for column in range(everything):
        holder[column], price[column], distance[column] = -1, 0.0, np.inf
    for new_row in range(rows):
        row, so_far, settled, count = new_row, 0.0, 0, 0
        while True:
            for option in range(columns + 1):
                if option < columns and not gains[row, option] > 0:
                    continue
                column, gain = (option, gains[row, option]) if option < columns else (columns + row, 0.0)
                length = so_far - gain + price[column]
                if distance[column] == np.inf:
                    reached[count] = column
                    count += 1
                # The margin keeps rounding from reopening a column that is settled.
                if length < distance[column] - 1e-9:
                    distance[column], came_from[column] = length, row
            nearest = settled
            for index in range(settled + 1, count):
                if distance[reached[index]] < distance[reached[nearest]]:
                    nearest = index
            column = reached[nearest]
            reached[nearest], reached[settled] = reached[settled], column
            settled += 1
            row = holder[column]
            if row < 0:
                break
            so_far = distance[column] + gains[row, column] - price[column]
        shortest = distance[column]
        for index in range(count):
            if index < settled:
                price[reached[index]] += shortest - distance[reached[index]]
            distance[reached[index]] = np.inf
        while row != new_row:
            row = came_from[column]
            holder[column], chosen[row], column = row, column, chosen[row]
    for row in range(rows):
        if chosen[row] >= columns:
            chosen[row] = -1
    return chosen
