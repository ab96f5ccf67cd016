"""The `coverage` and `clock` events, from which a central database learns what the box's own history knows.

They go through the outbox, so they arrive after an outage too, and never ahead of the crossings that they speak of.
"""

from collections.abc import Callable, Mapping

from msgspec import Struct

from edgetrack.history.clocks import Clocks
from edgetrack.history.records import Series, State
from edgetrack.messages import ClockEvent, CoverageEvent, Event, InOut, Totals

Spans = Mapping[tuple[int, int, Series, State], int]
# A clock is only ever corrected within its own boot, in which few are set more often than this.
MAX_CLOCKS = 16


class _Era(Struct, array_like=True):
    """The events that one clock has dated, and what subscribers believe of that clock."""

    clock: int
    first: int
    is_unsure: bool
    correction: float = 0.0
    corrected_to: int = 0


class Untold(Struct):
    """What must outlive a crash."""

    stream: str = ""
    eras: list[_Era] = []
    coverage: list[CoverageEvent] = []


class Provenance:
    def __init__(self, clocks: Clocks, untold: Untold) -> None:
        self._clocks = clocks
        self._stream, self._eras, self._left_over = untold.stream, untold.eras, untold.coverage
        self._spans: dict[tuple[int, int, Series, State], int] = {}

    @property
    def untold(self) -> Untold:
        return Untold(self._stream, self._eras, self._left_over + self._coverage(self._clocks.current.id))

    @property
    def is_pressing(self) -> bool:
        """Whether no other event may be numbered before `take`, or it would be put down to the wrong clock."""
        return bool(self._left_over) or not self._eras or self._eras[-1].clock != self._clocks.current.id

    def add(self, spans: Spans) -> None:
        self._spans |= spans

    def take(
        self, camera: str, now: float, stream: str, seq: int, totals: Callable[[str], Mapping[str, Totals]]
    ) -> list[Event]:
        """The events that are to follow the one numbered `seq`. Those about the clock go under `camera`."""
        clock, coverage = self._clocks.current, self._left_over
        if stream != self._stream:
            self._stream, self._eras = stream, []
        if not self._eras or self._eras[-1].clock != clock.id:
            coverage += self._coverage(self._eras[-1].clock) if self._eras else []
            self._eras = [*self._eras[-MAX_CLOCKS:], _Era(clock.id, seq + len(coverage) + 1, clock.is_unsure)]
        coverage += self._coverage(clock.id)
        self._left_over, self._spans = [], {}
        for newest in {event.camera: event for event in coverage}.values():
            known = totals(newest.camera)
            lines = [line for event in coverage if event.camera == newest.camera for line in event.lines]
            newest.totals = {line: _in_and_out(known.get(line)) for line in lines}
        lasts = [*(era.first - 1 for era in self._eras[1:]), seq + len(coverage)]
        corrections = (self._correction(era, last, camera, now) for era, last in zip(self._eras, lasts, strict=True))
        return [*coverage, *filter(None, corrections)]

    def _correction(self, era: _Era, last: int, camera: str, now: float) -> ClockEvent | None:
        if (clock := self._clocks.all.get(era.clock)) is None or last < era.first:
            return None
        correction = round(clock.correction, 3)
        has_grown = correction and last > era.corrected_to  # A clock that is still wrong goes on dating events.
        if (correction, clock.is_unsure) == (era.correction, era.is_unsure) and not has_grown:
            return None
        era.correction, era.is_unsure, era.corrected_to = correction, clock.is_unsure, last
        return ClockEvent(
            camera=camera, time=now, first=era.first, last=last, correction=correction, clock_unsure=clock.is_unsure
        )

    def _coverage(self, wanted_clock: int) -> list[CoverageEvent]:
        """One event for all that a camera has counted over the same time and in the same way, oldest first."""
        events: dict[tuple[int, int, str, bool], CoverageEvent] = {}
        for (clock, start, series, state), stop in self._spans.items():
            if clock != wanted_clock or state != "counting" or series.kind == "area":
                continue
            is_unreliable = (clock, start, series, "unreliable") in self._spans
            if (event := events.get(key := (stop, start, series.camera, is_unreliable))) is None:
                event = events[key] = CoverageEvent(
                    camera=series.camera,
                    time=stop / 1000,
                    start=start / 1000,
                    unreliable=is_unreliable,
                    clock_unsure=self._clocks.all[clock].is_unsure,
                    simulated=series.simulated,
                )
            {"line": event.lines, "zone": event.zones, "movement": event.movements}[series.kind].append(series.name)
        return [events[key] for key in sorted(events)]


def _in_and_out(totals: Totals | None) -> InOut:
    return InOut() if totals is None else InOut(totals.inward, totals.outward)
