"""The crossings that labelled boxes make of any line, so that a clip can be scored with its lines elsewhere."""

from itertools import pairwise

import numpy as np

CLEAR_HEIGHTS = 0.1  # The feet must go from this far on one side of the line to this far on the other.


def true_crossings(boxes, name, line):
    """Rows as in crossings.csv, from the rows of gt.txt. Unclear ones, and those of ignored people, are optional."""
    start, along = np.array(line[:2], float), np.subtract(line[2:], line[:2])
    rows = []
    for person in np.unique(boxes[:, 1]):
        path = boxes[boxes[:, 1] == person]
        feet = path[:, 2:4] + path[:, 4:6] * (0.5, 1) - start
        sides = (along[0] * feet[:, 1] - along[1] * feet[:, 0]) / np.linalg.norm(along) / path[:, 5]
        shares, margin = feet @ along / (along @ along), CLEAR_HEIGHTS * path[:, 5] / np.linalg.norm(along)
        clear = np.abs(sides) > CLEAR_HEIGHTS
        marks = np.unique([0, *np.flatnonzero(clear), len(path) - 1])
        for before, after in pairwise(marks):
            if (sides[before] > 0) == (sides[after] > 0):
                continue
            at = before + np.argmax((sides[before : after + 1] > 0) == (sides[after] > 0))
            beyond = max(-shares[at], shares[at] - 1)
            if beyond < margin[at]:
                required = clear[before] and clear[after] and beyond < -margin[at] and path[at, 6] == 1
                direction = "in" if sides[after] > 0 else "out"
                rows.append(
                    {"line": name, "frame": int(path[at, 0]), "direction": direction, "required": str(int(required))}
                )
    return rows
