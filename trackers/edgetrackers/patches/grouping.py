"""One count from the many hits of one object.

Stacked over time, the foreground on the line itself draws the silhouette of whatever passes, as a finish-line camera
does. Hits on one silhouette are one passage.
"""

from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

import numpy as np

from edgetrackers.arrays import Flags
from edgetrackers.patches.envelope import MARGIN, MIDDLE, RADIUS
from edgetrackers.patches.matching import LEAST_SHIFT, Readings

# Lengths are in samples of the strip.
WIDEST_HOLE = RADIUS  # along the line, as where a windscreen matches the road
NARROWEST = RADIUS // 2
LEAST_HITS = 2
LEAST_TRAVEL = 1.0 * RADIUS
# Two silhouettes that touch stay two, if each was this far across and this wide. Else they are a foot and its owner.
DISTINCT_TRAVEL, DISTINCT_WIDTH = 2.5 * RADIUS, 2 * RADIUS
# A queue that never clears the line is cut into lengths; a lorry is up to six times as long as it is wide.
LONGEST_WIDTHS = 6.0
# Far smaller than what usually passes here, it is a mirror, a hand or a scrap of shadow.
FRAGMENT_SHARE = 0.2
# When both directions have hits, the lesser is someone passing the other way only if it has this share.
OPPOSING_SHARE = 0.35
# What has turned this often, and gone at least this share as far back as forth, is a branch in the wind.
SWAYING_TURNS, SWAYING_SHARE = 12, 0.6
PASSAGES_REMEMBERED = 31
# The line may look clear for this long in the middle of an object.
BREAK_SECONDS = 0.12


@dataclass(frozen=True, slots=True)
class Passage:
    """Something went across."""

    inward: bool
    began: float  # seconds at which its front reached the line
    ended: float  # and at which its back left it
    column: int  # of the strip


@dataclass(slots=True)
class _Flow:
    """What has gone one way within a silhouette."""

    hits: int = 0
    travel: float = 0.0
    area: float = 0.0
    began: float = np.inf
    ended: float = -np.inf

    def add(self, other: "_Flow") -> None:
        self.hits, self.travel, self.area = (
            self.hits + other.hits,
            max(self.travel, other.travel),
            self.area + other.area,
        )
        self.began, self.ended = min(self.began, other.began), max(self.ended, other.ended)


@dataclass(slots=True, eq=False)
class _Silhouette:
    start: int
    stop: int
    seen: float
    widest: int = 0
    heading: int = 0  # 1 inwards, -1 outwards
    turns: int = 0
    flows: tuple[_Flow, _Flow] = field(default_factory=lambda: (_Flow(), _Flow()))  # outward, inward

    @property
    def travel(self) -> float:
        return max(flow.travel for flow in self.flows)

    @property
    def is_distinct(self) -> bool:
        return self.travel >= DISTINCT_TRAVEL and self.widest >= DISTINCT_WIDTH

    @property
    def sways(self) -> bool:
        return self.turns >= SWAYING_TURNS and abs(self.lead) < (1 - SWAYING_SHARE) * self.travel

    @property
    def lead(self) -> float:
        """How much further it has gone inwards than outwards."""
        return self.flows[1].travel - self.flows[0].travel


class HitGrouper:
    def __init__(self) -> None:
        self._open: list[_Silhouette] = []
        self._areas: deque[float] = deque(maxlen=PASSAGES_REMEMBERED)

    def update(self, foreground: Flags, readings: Readings, seconds: float) -> list[Passage]:
        """The passages that have ended by this strip."""
        shares: dict[_Silhouette, list[int]] = {}
        for start, stop in _runs(foreground):
            for owner, ends in self._share(start, stop, seconds):
                shares.setdefault(owner, []).extend(ends)
        for owner, columns in shares.items():
            owner.start, owner.stop, owner.seen = min(columns), max(columns), seconds
        passages = []
        for silhouette in self._open:
            self._measure(silhouette, readings, seconds)
            if silhouette.travel > LONGEST_WIDTHS * max(silhouette.widest, 3 * RADIUS):
                passages += self._judge(silhouette)
                silhouette.flows = (_Flow(), _Flow())
        over = [silhouette for silhouette in self._open if seconds - silhouette.seen > BREAK_SECONDS]
        self._open = [silhouette for silhouette in self._open if silhouette not in over]
        return passages + [passage for silhouette in over for passage in self._judge(silhouette)]

    def finish(self) -> list[Passage]:
        """The passages still under way."""
        over, self._open = self._open, []
        return [passage for silhouette in over for passage in self._judge(silhouette)]

    def _share(self, start: int, stop: int, seconds: float) -> list[tuple[_Silhouette, tuple[int, int]]]:
        """Share a run of foreground among the silhouettes that it touches, or begin one."""
        touched = [each for each in self._open if each.start < stop and start < each.stop]
        if not touched:
            self._open.append(_Silhouette(start, stop, seconds))
            return []
        main = max(touched, key=lambda each: each.travel)
        owners = []
        for each in touched:
            if each is main or each.is_distinct or each.lead * main.lead < -(LEAST_TRAVEL**2):
                owners.append(each)
            else:
                self._open.remove(each)
                for flow, other in zip(main.flows, each.flows, strict=True):
                    flow.add(other)
        owners.sort(key=lambda each: each.start + each.stop)
        borders = [min(max((a.stop + b.start) // 2, start), stop) for a, b in pairwise(owners)]
        return list(zip(owners, pairwise([start, *sorted(borders), stop]), strict=True))

    def _measure(self, silhouette: _Silhouette, readings: Readings, seconds: float) -> None:
        mine = (readings.columns > silhouette.start - RADIUS / 2) & (readings.columns < silhouette.stop + RADIUS / 2)
        if not mine.any():
            return
        width = silhouette.stop - silhouette.start
        silhouette.widest = max(silhouette.widest, width)
        shifts, hits = readings.shifts[mine], readings.hits[mine]
        for inward, flow in enumerate(silhouette.flows):
            flow.hits += int((hits & ((shifts > 0) == inward)).sum())
        if silhouette.seen == seconds:
            shift = median(shifts.tolist())
            if abs(shift) > LEAST_SHIFT:
                silhouette.turns += shift * silhouette.heading < 0
                silhouette.heading = 1 if shift > 0 else -1
            flow = silhouette.flows[shift > 0]
            flow.travel += abs(shift)
            flow.area += abs(shift) * width
            if hits.any() or flow.began == np.inf:
                flow.began, flow.ended = min(flow.began, seconds), seconds

    def _judge(self, silhouette: _Silhouette) -> list[Passage]:
        if silhouette.sways:
            return []
        passages = []
        least_area = FRAGMENT_SHARE * median(self._areas) if len(self._areas) >= 3 else 0.0
        for inward, flow in enumerate(silhouette.flows):
            if flow.hits >= LEAST_HITS and flow.travel >= max(LEAST_TRAVEL, OPPOSING_SHARE * silhouette.travel):
                self._areas.append(flow.area)
                if flow.area >= least_area:
                    column = (silhouette.start + silhouette.stop) // 2
                    passages.append(Passage(bool(inward), flow.began, flow.ended, column))
        return sorted(passages, key=lambda passage: passage.began)


def _runs(foreground: Flags) -> list[tuple[int, int]]:
    """The stretches of the line that are covered."""
    covered = np.flatnonzero(foreground[MIDDLE - 1 : MIDDLE + 1, MARGIN:-MARGIN].any(axis=0)) + MARGIN
    if not len(covered):
        return []
    breaks = np.flatnonzero(np.diff(covered) > WIDEST_HOLE)
    starts, stops = covered[np.r_[0, breaks + 1]].tolist(), (covered[np.r_[breaks, -1]] + 1).tolist()
    return [(start, stop) for start, stop in zip(starts, stops, strict=True) if stop - start >= NARROWEST]
