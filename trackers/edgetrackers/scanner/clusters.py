"""From the foreground's returns to the centres of objects."""

import math

import numpy as np

from edgetrackers.arrays import Floats

# Neighbouring returns are on one thing if no further apart than this, plus two of the gaps between beams.
LINK_METRES = 0.1
LEAST_RETURNS = 2  # for an object; one alone is dust, or a beam split by an edge
LEG_METRES, STRIDE_METRES = 0.22, 0.75  # the width of a leg, and the distance between two, at most
BODY_METRES = 0.35  # Pieces this close are one object whatever their width: a trunk and an arm.
DEEPEST_CENTRE_METRES = 0.3
MOST_PIECES = 400  # More is rain or fog.


def positions(scan: Floats) -> Floats:
    """Rows of x and y, from rows of angle (anticlockwise from x) and range."""
    return np.asarray(np.column_stack([np.cos(scan[:, 0]), np.sin(scan[:, 0])]) * scan[:, 1:])


def find_objects(scan: Floats, beam_gap: float) -> Floats:
    """Rows of x and y. `beam_gap` is the angle between neighbouring beams."""
    if not len(scan):
        return np.zeros((0, 2))
    scan = scan[np.argsort(scan[:, 0] % math.tau)]
    points = positions(scan)
    steps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    starts = np.flatnonzero(steps > LINK_METRES + 2 * beam_gap * scan[:, 1])
    first = int(starts[0]) if len(starts) else 0  # A piece may span the angle 0.
    pieces = sorted(np.split(np.roll(points, -first, axis=0), starts[1:] - first), key=len)[-MOST_PIECES:]
    counts, widths = np.array([len(p) for p in pieces]), np.array([math.dist(p[0], p[-1]) for p in pieces])
    centres = np.array([piece.mean(axis=0) for piece in pieces])
    ranges = np.linalg.norm(centres, axis=1)
    # Equation 1: only the near side is seen. For a round thing the returns' mean is pi/4 radii short of its centre.
    behind = np.minimum(math.pi / 8 * (widths + beam_gap * ranges), DEEPEST_CENTRE_METRES)
    centres *= (1 + behind / np.maximum(ranges, 1e-3))[:, None]
    groups = [group for group in _groups(centres, widths) if counts[group].sum() >= LEAST_RETURNS]
    return np.array([centres[group].mean(axis=0) for group in groups]).reshape(-1, 2)


def _groups(centres: Floats, widths: Floats) -> list[list[int]]:
    """The closest pieces join first, and a leg takes only one other."""
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2)
    groups = [[piece] for piece in range(len(centres))]
    close = np.argwhere(np.triu(gaps < STRIDE_METRES, 1)).tolist()
    for a, b in sorted(close, key=lambda pair: gaps[pair[0], pair[1]]):
        legs = len(groups[a]) == len(groups[b]) == 1 and max(widths[a], widths[b]) < LEG_METRES
        if groups[a] is not groups[b] and (legs or gaps[np.ix_(groups[a], groups[b])].max() < BODY_METRES):
            joined = groups[a] + groups[b]
            for piece in joined:
                groups[piece] = joined
    return [group for piece, group in enumerate(groups) if group[0] == piece]
