"""The best place for a line: near where it is, and where the tracks run whole and apart."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from edgetrack.audit.paths import Paths
from edgetrack.audit.pauses import with_pauses
from edgetrack.config.camera import LineConfig, Point
from edgetrack.rules.tripwire import run_past_edges
from edgetrackers.arrays import Flags, Floats

FEWEST_TRACKS = 4
SHIFTS = np.linspace(-0.25, 0.25, 21)  # across the line, in shares of the frame
TURNS_DEGREES = (0, -12, 12)
# A track that crosses the line, or begins or ends this near to it, is of its traffic. The others only pass by.
OWN_HEIGHTS = 1.5
WHOLE_HEIGHTS = 0.6  # A track that is seen this far to both sides is whole there.
UNSEEN_SECONDS = 0.5  # A longer step was made out of sight.
# What a track is worth to a line when it crosses touching another, out of sight or to and fro; and when it ends on it.
TOUCHING_WORTH, UNSEEN_WORTH, WAVERING_WORTH, BROKEN_WORTH = 0.7, 0.6, 0.7, -0.3
PASSER_BY_WORTH = -0.5  # when the line would count it
LEAST_GAIN = 0.1  # A line is not moved for less than this share, nor for less than one track.


class Proposal(NamedTuple):
    points: tuple[Point, ...] | None  # none if no place is clearly better
    tracks: int  # of the line's traffic
    clean_now: int  # of those, how many cross it whole and apart
    clean_there: int


def propose(paths: Paths, line: LineConfig) -> Proposal:
    is_own = np.minimum(paths.gaps(line, paths.firsts), paths.gaps(line, paths.lasts)) < OWN_HEIGHTS
    is_own[paths.owners[paths.passes(line).rows]] = True
    now = _worths(paths, line, is_own)
    best, best_points, best_worth = now, None, now.sum() + max(LEAST_GAIN * now.sum(), 1.0)
    for turn in TURNS_DEGREES if is_own.sum() >= FEWEST_TRACKS else ():
        places = [_moved(line.points, paths.size, shift, turn) for shift in SHIFTS]
        worths = [
            _worths(paths, replace(line, points=each), is_own) if each else now * 0 for each in with_pauses(places)
        ]
        # A place is only as good as its neighbours, since the next hour's people will not walk exactly as these did.
        sums = np.convolve(np.pad([each.sum() for each in worths], 1, "edge"), [0.25, 0.5, 0.25], "valid")
        for index in np.argsort(np.abs(SHIFTS), kind="stable"):
            if places[index] and sums[index] > best_worth + 1e-9:
                best, best_points, best_worth = worths[index], places[index], sums[index]
    return Proposal(best_points, int(is_own.sum()), int((now > 0.9).sum()), int((best > 0.9).sum()))


def propose_first_line(paths: Paths, line: LineConfig) -> Proposal:
    """For a camera with no line: one from edge to edge. `line` gives the anchor."""
    everyone = np.ones(len(paths.ids), np.bool_)
    worths = {points: _worths(paths, replace(line, points=points), everyone) for points in with_pauses(_edge_to_edge())}
    points = max(worths, key=lambda points: worths[points].sum())
    clean = int((worths[points] > 0.9).sum())
    return Proposal(points if worths[points].sum() >= 1 else None, len(paths.ids), 0, clean)


def _worths(paths: Paths, line: LineConfig, is_own: Flags) -> Floats:
    """For each track, how surely the line would count it, up to 1."""
    rows, signs, _ = paths.passes(line)
    owners, count = paths.owners[rows], len(paths.ids)
    passes, net = np.bincount(owners, minlength=count), np.abs(np.bincount(owners, signs, count))
    wholeness = np.minimum(np.minimum(paths.gaps(line, paths.firsts), paths.gaps(line, paths.lasts)) / WHOLE_HEIGHTS, 1)
    worths = np.where(net > 0, wholeness * np.where(passes > net, WAVERING_WORTH, 1), BROKEN_WORTH * (1 - wholeness))
    is_unseen = paths.seconds[rows + 1] - paths.seconds[rows] > UNSEEN_SECONDS
    for is_marred, worth in ((paths.touching[rows], TOUCHING_WORTH), (is_unseen, UNSEEN_WORTH)):
        worths[np.unique(owners[is_marred])] *= worth
    return np.where(is_own, worths, PASSER_BY_WORTH * (net > 0))


def _moved(points: tuple[Point, ...], size: tuple[int, int], shift: float, degrees: float) -> tuple[Point, ...] | None:
    """Turned about its middle and moved sideways; None if that leaves the frame. An end on the edge stays on it."""
    first, last = np.array(points[0]) * size, np.array(points[-1]) * size
    if not (length := math.dist(first, last)):
        return None
    middle, sideways = (first + last) / 2, np.array([first[1] - last[1], last[0] - first[0]]) / length
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turned = (np.array(run_past_edges(points)) * size - middle) @ np.array([[cos, sin], [-sin, cos]])
    moved = (turned + middle + sideways * shift * (np.abs(sideways) @ size)) / size
    parts = [part for start, end in pairwise(moved) if (part := _inside_the_frame(start, end))]
    is_whole = len(parts) == len(moved) - 1 and all(one[1] == other[0] for one, other in pairwise(parts))
    return (parts[0][0], *(end for _, end in parts)) if is_whole else None


def _inside_the_frame(start: Floats, end: Floats) -> tuple[Point, Point] | None:
    enters, leaves = 0.0, 1.0
    for origin, step in zip(start.tolist(), (end - start).tolist(), strict=True):
        if abs(step) > 1e-9:
            low, high = sorted((-origin / step, (1 - origin) / step))
            enters, leaves = max(enters, low), min(leaves, high)
        elif not 0 <= origin <= 1:
            return None
    (x, y), (u, v) = (np.abs((start + share * (end - start)).round(3)).tolist() for share in (enters, leaves))
    return ((x, y), (u, v)) if enters < leaves and (x, y) != (u, v) else None


def _edge_to_edge() -> Iterator[tuple[Point, ...]]:
    """From the middle outwards, so that the middle wins a tie."""
    for step in sorted(range(3, 18), key=lambda step: abs(step - 10)):
        yield (0.0, step / 20), (1.0, step / 20)
        yield (step / 20, 0.0), (step / 20, 1.0)
