"""The figures of each interval, with how much of it was counted and what casts doubt on them."""

import functools
import itertools
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edgetrack.config.local_time import DAY, Calendar
from edgetrack.errors import ConfigError
from edgetrack.history.coverage import coverage_share
from edgetrack.history.records import Kind
from edgetrack.history.source import Columns, History, Subject

MAX_ROWS = 2_000_000
# Records from a clock that was years out would otherwise bring millions of empty rows with them.
LONGEST_EMPTY_SECONDS = 366 * DAY


@dataclass(frozen=True, slots=True)
class Query:
    calendar: Calendar
    length: int  # of an interval, in seconds
    kind: Kind = "line"
    start: float | None = None  # none: from the first record
    end: float | None = None  # none: to the last
    by_class: bool = False
    camera: str | None = None


class Cell(NamedTuple):
    """One subject in one interval, or in several. The first three are its `Figures`."""

    first: int
    second: int
    peak: int
    coverage: float
    unreliable: bool
    clock_unsure: bool


@dataclass(frozen=True, slots=True)
class Report:
    query: Query
    edges: list[int]  # one more than there are intervals; none if there is nothing to report
    cells: dict[Subject, list[Cell]]
    totals: dict[Subject, Cell]
    notes: list[str]

    def intervals(self) -> Iterator[tuple[str, str]]:
        """The start and the end of each, in local time."""
        return itertools.pairwise(self.query.calendar.local(edge).isoformat() for edge in self.edges)

    def rows(self) -> Iterator[tuple[str, str, Subject, Cell]]:
        """By interval and then by subject."""
        for index, (start, end) in enumerate(self.intervals()):
            for subject, cells in self.cells.items():
                yield start, end, subject, cells[index]


def make_report(history: History, query: Query) -> Report:
    edges = _edges(history, query)
    if not edges:
        return Report(query, [], {}, {}, history.notes())
    spans: dict[Subject, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for span in history.spans(query.kind, edges[0], edges[-1]):
        spans[span.subject][span.state].append((span.start, span.end))
    expected = {subject for subject in (*spans, *history.subjects(query.kind)) if _is_wanted(subject, query)}
    _check_size(len(edges) * len(expected))
    figures = history.figures(query.kind, edges, query.by_class)
    # A line that is split by class has a row with no class only for crossings that had none, or if it has no other.
    counted = {subject for subject in figures if _is_wanted(subject, query)}
    subjects = counted | (expected - {subject._replace(label="") for subject in counted})
    _check_size(len(edges) * len(subjects))
    lengths = [end - start for start, end in itertools.pairwise(edges)]
    cells, totals = {}, {}
    for subject in sorted(subjects, key=lambda names: [(name.casefold(), name) for name in names]):
        columns, states = figures.get(subject) or Columns.of_zeros(len(lengths)), spans[subject._replace(label="")]
        times = [covered_seconds(states[state], edges) for state in ("counting", "unreliable", "clock_unsure")]
        cells[subject] = list(map(_cell, *columns, lengths, *times))
        sums = sum(columns.first), sum(columns.second), max(columns.peak)
        totals[subject] = _cell(*sums, sum(lengths), sum(times[0]), sum(times[1]), sum(times[2]))
    return Report(query, edges, cells, totals, history.notes())


def covered_seconds(spans: Iterable[tuple[float, float]], edges: Sequence[int]) -> list[float]:
    """For each interval between `edges`, how much of it lies in at least one of the spans."""
    seconds, reached = [0.0] * (len(edges) - 1), float(edges[0])
    for start, end in sorted(spans):
        start, end = max(start, reached), min(end, edges[-1])
        index = bisect_right(edges, start) - 1
        while start < end:
            reached = min(end, edges[index + 1])
            seconds[index] += reached - start
            start, index = reached, index + 1
    return seconds


def _is_wanted(subject: Subject, query: Query) -> bool:
    return query.camera is None or subject.camera in (query.camera, "")  # An area belongs to no one camera.


@functools.lru_cache(maxsize=65_536)
def _cell(first: int, second: int, peak: int, length: int, counting: float, unreliable: float, unsure: float) -> Cell:
    coverage = 1.0 if counting == length else coverage_share(counting, length, has_counts=bool(first or second))
    return Cell(first, second, peak, coverage, unreliable > 0, unsure > 0)


def _edges(history: History, query: Query) -> list[int]:
    start, end = query.start, query.end
    if start is not None and end is not None:
        if start >= end:
            raise ConfigError("the report would end before it starts; `to` is the first moment that is left out")
        stretches = [(start, end)]
    else:
        low, high = -1e12 if start is None else start, 1e12 if end is None else end
        extents = [(max(a, low), min(b, high)) for a, b in history.extents(query.kind) if b > low and a < high]
        given = [(moment, moment) for moment in (start, end) if moment is not None and extents]
        stretches = _joined(extents + given)
    _check_size(sum(end - start for start, end in stretches) / query.length)
    return [edge for start, end in stretches for edge in query.calendar.edges(start, end, query.length)]


def _joined(extents: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """What is left between the stretches becomes a single long interval."""
    stretches: list[tuple[float, float]] = []
    for start, end in sorted(extents):
        if stretches and start - stretches[-1][1] <= LONGEST_EMPTY_SECONDS:
            stretches[-1] = stretches[-1][0], max(end, stretches[-1][1])
        else:
            stretches.append((start, end))
    return stretches


def _check_size(rows: float) -> None:
    if rows > MAX_ROWS:
        raise ConfigError(f"the report would have over {MAX_ROWS:,} rows; choose a shorter time, or longer intervals")
