"""Counted crossings against true ones: which are right, false or missed, and how far the count may be off."""

import bisect
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from edgetrack.messages import Direction

TOLERANCE_SECONDS = 1.0
DIRECTIONS: tuple[Direction, ...] = ("in", "out")
_Z = 1.96  # for 95 % confidence


class TrueCrossing(NamedTuple):
    """`frame` to `until` is the time for which it may be on the line."""

    line: str
    frame: int
    until: int
    direction: Direction
    required: bool = True  # One that is not may be counted or not, at no cost.
    label: str = ""


class Reported(Protocol):
    @property
    def line(self) -> str: ...
    @property
    def direction(self) -> Direction: ...
    @property
    def frame(self) -> int | None: ...


class Score(NamedTuple):
    right: int = 0
    false: int = 0
    missed: int = 0

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*map(sum, zip(*scores, strict=True)))

    @property
    def true(self) -> int:
        return self.right + self.missed

    @property
    def counted(self) -> int:
        return self.right + self.false

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.true + self.counted) if self.false or self.missed else 1.0

    @property
    def error(self) -> float | None:
        """By what share the count is too high. None where nothing crossed."""
        return (self.false - self.missed) / self.true if self.true else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """Where the error of a long count of such traffic lies, with 95 % confidence.

        Misses are a share of the true crossings, and get Wilson's interval. False ones come at some rate beside them,
        and get the like interval of a Poisson count. The two are joined as in Newcombe's interval for a difference.
        """
        if (error := self.error) is None:
            return None
        true, false, missed = self.true, self.false / self.true, self.missed / self.true
        spread = _Z * math.sqrt(self.missed * (1 - missed) + _Z**2 / 4)
        few_missed, many_missed = ((self.missed + _Z**2 / 2 + way * spread) / (true + _Z**2) for way in (-1, 1))
        spread = _Z * math.sqrt(self.false + _Z**2 / 4)
        few_false, many_false = ((self.false + _Z**2 / 2 + way * spread) / true for way in (-1, 1))
        low = error - math.hypot(false - few_false, many_missed - missed)
        return max(low, -1.0), error + math.hypot(many_false - false, missed - few_missed)

    def error_text(self) -> tuple[str, str]:
        """The error and its interval, for people to read."""
        if self.error is None or self.interval is None:
            return "-", "-"
        return _percent(self.error), " to ".join(map(_percent, self.interval))


def match(truth: Sequence[TrueCrossing], reported: Sequence[Reported], fps: float) -> dict[int, int]:
    """For each reported crossing that is a true one, by its index, the index of that one.

    As many required crossings are matched as can be, and then as many others. Near pairs are preferred.
    """
    frames: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for frame, index in sorted((crossing.frame or 0, index) for index, crossing in enumerate(reported)):
        frames[reported[index].line, reported[index].direction].append((frame, index))
    tolerance, options = TOLERANCE_SECONDS * fps, []
    for true in truth:
        listed = frames[true.line, true.direction]
        first = bisect.bisect_left(listed, true.frame - tolerance, key=lambda pair: pair[0])
        last = bisect.bisect_right(listed, true.until + tolerance, key=lambda pair: pair[0])
        options.append(sorted((max(true.frame - at, at - true.until, 0), index) for at, index in listed[first:last]))
    matched: dict[int, int] = {}
    for index in sorted(range(len(truth)), key=lambda index: (not truth[index].required, options[index][:1])):
        _make_room(index, options, matched)
    return matched


def score(
    truth: Sequence[TrueCrossing], reported: Sequence[Reported], matched: dict[int, int], lines: Iterable[str]
) -> dict[tuple[str, Direction], Score]:
    """By line and direction. Crossings of other lines are left out."""
    found = set(matched.values())
    parts = defaultdict(list)
    for index, true in enumerate(truth):
        if true.required:
            parts[true.line, true.direction].append(Score(right=1) if index in found else Score(missed=1))
    for index, crossing in enumerate(reported):
        if index not in matched:
            parts[crossing.line, crossing.direction].append(Score(false=1))
    return {(line, direction): Score.total(parts[line, direction]) for line in lines for direction in DIRECTIONS}


def _make_room(start: int, options: list[list[tuple[int, int]]], matched: dict[int, int]) -> None:
    """Match one more true crossing, moving others on to their next options if that helps: an augmenting path."""
    reached_from: dict[int, tuple[int, int | None]] = {}  # the true crossing that wants it, and what that holds now
    waiting: deque[tuple[int, int | None]] = deque([(start, None)])
    while waiting:
        true, held = waiting.popleft()
        for _, option in options[true]:
            if option in reached_from:
                continue
            reached_from[option] = true, held
            if option in matched:
                waiting.append((matched[option], option))
                continue
            freed: int | None = option
            while freed is not None:
                matched[freed], freed = reached_from[freed]
            return


def _percent(share: float) -> str:
    return f"{100 * share:+.1f}%" if round(share, 3) else "0.0%"
