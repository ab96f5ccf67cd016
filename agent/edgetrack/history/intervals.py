"""The `interval` events: one for each line and interval, for central systems that want rows and not crossings.

Every crossing is in exactly one of them. One that is confirmed after its interval was sent goes into the next.
"""

from collections.abc import Iterable

from msgspec import Struct

from edgetrack.config.local_time import DAY, Calendar
from edgetrack.history.clocks import Clocks
from edgetrack.history.coverage import coverage_share
from edgetrack.messages import Crossing, InOut, Interval

# A crossing is confirmed a little after it happened, so an interval is kept open for this long after its end.
GRACE_SECONDS = 10.0


class _Part(Struct, array_like=True):
    """What one line has seen of one interval, by one clock."""

    clock: int
    start: float  # of the interval, by that clock
    camera: str
    line: str
    seconds: float = 0.0
    is_unreliable: bool = False
    counts: dict[str, InOut] = {}  # by class, with "" for none


class Unsent(Struct):
    sent_to: float | None = None  # true time
    parts: list[_Part] = []


class Intervals:
    def __init__(self, calendar: Calendar, length: int, clocks: Clocks, unsent: Unsent) -> None:
        self._calendar, self._length, self._clocks = calendar, length, clocks
        self._sent_to = unsent.sent_to
        self._parts = {(part.clock, part.start, part.camera, part.line): part for part in unsent.parts}

    @property
    def unsent(self) -> Unsent:
        return Unsent(self._sent_to, list(self._parts.values()))

    def add_crossing(self, clock: int, time: float, crossing: Crossing) -> None:
        counts = self._part(clock, time, crossing.camera, crossing.line).counts
        added = InOut(1, 0) if crossing.direction == "in" else InOut(0, 1)
        counts[crossing.label or ""] = _sum([counts.get(crossing.label or "", InOut()), added])

    def add_time(self, clock: int, start: float, end: float, camera: str, line: str, is_unreliable: bool) -> None:
        correction = self._clocks.true_time(clock, 0.0)
        while start < end:
            part = self._part(clock, start, camera, line)
            until = min(end, self._calendar.after(start + correction + 1e-3, self._length) - correction)
            part.seconds, part.is_unreliable = part.seconds + until - start, part.is_unreliable or is_unreliable
            start = until

    def forget(self, camera: str) -> None:
        self._parts = {key: part for key, part in self._parts.items() if part.camera != camera}

    def is_due(self, now: float) -> bool:
        """`now` is true time."""
        if self._sent_to is None or self._sent_to > now + DAY:  # by a clock that ran ahead, or has now lost the date
            self._sent_to = self._calendar.floor(now, self._length)
        return self._calendar.after(self._sent_to, self._length) + GRACE_SECONDS <= now

    def take_due(self, now: float, lines: Iterable[tuple[str, str]]) -> list[Interval]:
        """The last interval that is over, for all `lines`; and earlier ones in which anything was counting."""
        end = self._calendar.floor(now - GRACE_SECONDS, self._length)
        last, earliest = self._calendar.floor(end - 1, self._length), self._sent_to or 0
        due: dict[tuple[float, str, str], list[_Part]] = {(max(last, earliest), *line): [] for line in lines}
        for key, part in list(self._parts.items()):
            # By its middle, so that a part whose clock has been corrected goes where most of it belongs.
            middle = self._clocks.true_time(part.clock, part.start) + self._length / 2
            if (start := max(self._calendar.floor(middle, self._length), earliest)) < end:
                due.setdefault((start, part.camera, part.line), []).append(self._parts.pop(key))
        self._sent_to = end
        return [self._event(*key, parts) for key, parts in sorted(due.items())]

    def _part(self, clock: int, time: float, camera: str, line: str) -> _Part:
        correction = self._clocks.true_time(clock, 0.0)
        start = self._calendar.floor(time + correction + 1e-3, self._length) - correction
        return self._parts.setdefault((clock, start, camera, line), _Part(clock, start, camera, line))

    def _event(self, start: float, camera: str, line: str, parts: list[_Part]) -> Interval:
        end = self._calendar.after(start, self._length)
        labels = sorted({label for part in parts for label in part.counts})
        classes = {label: _sum(part.counts.get(label, InOut()) for part in parts) for label in labels}
        total = _sum(classes.values())
        coverage = coverage_share(sum(part.seconds for part in parts), end - start, has_counts=bool(classes))
        clocks = [self._clocks.all.get(part.clock) for part in parts] or [self._clocks.current]
        return Interval(
            camera=camera,
            time=end,
            line=line,
            start=int(start),
            end=end,
            inward=total.inward if coverage else None,
            outward=total.outward if coverage else None,
            coverage=coverage,
            classes={label: counts for label, counts in classes.items() if label},
            unreliable=any(part.is_unreliable for part in parts),
            clock_unsure=any(clock is None or clock.is_unsure for clock in clocks),
        )


def _sum(counts: Iterable[InOut]) -> InOut:
    listed = list(counts)
    return InOut(sum(count.inward for count in listed), sum(count.outward for count in listed))
