"""The central database as a report reads it: the same history as a box's, for many nodes."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from edgetrack.collector.database import Database, Row
from edgetrack.collector.events import read_event
from edgetrack.collector.sums import LENGTHS, QUARTER, Sums
from edgetrack.config.local_time import MINUTE
from edgetrack.errors import ConfigError
from edgetrack.history.records import Kind
from edgetrack.history.source import Columns, Span, Subject

_EVENT_TYPES = {"line": "crossing", "zone": "zone", "movement": "movement"}
MAX_NAMES_IN_A_NOTE = 5
_ROWS_AT_ONCE = 200_000


class _Loss(NamedTuple):
    """Crossings whose events never came. The totals say how many they were, but not when between the two times."""

    since: float
    time: float
    inward: int
    outward: int


class CollectedHistory:
    """Use it within `Database.reading`. With no `nodes`, it has them all."""

    def __init__(self, database: Database, nodes: Collection[str] = ()) -> None:
        self._database = database
        check_nodes(database, nodes)
        rows = [row for row in database.query("SELECT * FROM series") if not nodes or row[2] in nodes]
        streams = [number for number, node, _ in database.query("SELECT * FROM streams") if not nodes or node in nodes]
        # The sum keeps SQLite from reading each stream whole, when the index of times would find a few events.
        self._of_these_nodes = f"stream + 0 IN ({','.join(map(str, streams)) or 0})"
        self._ids: dict[tuple[str, ...], int] = {row[1:]: row[0] for row in rows}
        self._series: dict[str, dict[int, Subject]] = defaultdict(dict)
        for number, kind, *names in rows:
            self._series[kind][number] = Subject(*names)
        self._losses: dict[Subject, list[_Loss]] = defaultdict(list)
        self._earlier: list[Subject] = []
        lines = self._series["line"]
        query = """SELECT series, is_loss, since, time, count_in, count_out FROM jumps j WHERE is_loss = 1
            OR previous_seq IS NULL AND stream = (SELECT min(stream) FROM runs WHERE series = j.series) ORDER BY time"""
        for series, is_loss, *loss in database.query(query):
            if series in lines and is_loss:
                self._losses[lines[series]].append(_Loss(*loss))
            elif series in lines:
                self._earlier.append(lines[series])
        query = "SELECT series, min(start), max(stop), max(simulated) FROM true_spans GROUP BY series"
        self._reach = {row[0]: row[1:] for row in database.query(query)}

    def cameras(self) -> set[str]:
        return {subject.camera for series in self._series.values() for subject in series.values()}

    def subjects(self, kind: Kind) -> list[Subject]:
        """All but those that their camera has gone on counting without."""
        newest: dict[tuple[str, str], float] = defaultdict(float)
        for number, subject in (item for series in self._series.values() for item in series.items()):
            newest[subject[:2]] = max(newest[subject[:2]], self._reach.get(number, (0, 0))[1])
        stops = {subject: self._reach[number][1] for number, subject in self._owned(kind) if number in self._reach}
        known = {subject._replace(label="") for subject in self._series[kind].values()}
        return [subject for subject in known if subject not in stops or stops[subject] >= newest[subject[:2]]]

    def notes(self) -> list[str]:
        simulated = [subject for number, subject in self._owned("line") if self._reach.get(number, (0, 0, 0))[2]]
        lost = sum(loss.inward + loss.outward for losses in self._losses.values() for loss in losses)
        notes = {
            f"The events of {lost:,} crossings of {_listed(self._losses)} never arrived. They are counted where the "
            "totals next showed them, and the time before that is marked as missing and unreliable.": self._losses,
            f"What {_listed(self._earlier)} had counted before the collector first heard is in no row.": self._earlier,
            f"Some or all counts of {_listed(simulated)} are of a simulated scene.": simulated,
        }
        return [note for note, subjects in notes.items() if subjects]

    def extents(self, kind: Kind) -> list[tuple[float, float]]:
        """A span is exact. Counts that lie in none are known only to their quarter of an hour."""
        spans = [(span.start, span.end) for span in self._spans(kind, -1e12, 1e12)]
        start, end = min((span[0] for span in spans), default=QUARTER), max((span[1] for span in spans), default=0)
        query = f"SELECT start FROM sums WHERE length = {QUARTER} AND series IN ({self._listed_ids(kind)}) AND "
        for condition, bound in (("start <= ?", math.floor(start) - QUARTER), ("start >= ?", math.ceil(end))):
            starts = self._database.query(f"{query} {condition} GROUP BY start", (bound,))
            spans += [(first, first + QUARTER) for (first,) in starts]
        # Those in the quarters at either end may still lie just outside the spans.
        query = f"SELECT min(time), max(time) FROM stored_events WHERE type = ? AND {self._of_these_nodes} AND "
        for bounds in ((start - QUARTER, start), (end, end + QUARTER)) if self._series[kind] and start < end else ():
            [(first, last)] = self._database.query(f"{query} time >= ? AND time < ?", (_EVENT_TYPES[kind], *bounds))
            spans += [] if first is None else [(first, last + 0.001)]
        losses = (loss for losses in self._losses.values() for loss in losses) if kind == "line" else ()
        return spans + [(loss.time - 0.001, loss.time) for loss in losses]

    def figures(self, kind: Kind, edges: Sequence[int], by_class: bool) -> Mapping[Subject, Columns]:
        subjects = {n: subject if by_class else subject._replace(label="") for n, subject in self._series[kind].items()}
        columns = {subject: Columns.of_zeros(len(edges) - 1) for subject in subjects.values()}
        by_number = {number: columns[subject] for number, subject in subjects.items()}
        length = max((size for size in LENGTHS if not any(edge % size for edge in edges)), default=None)
        rows = self._sums(kind, edges, length) if length else self._minutes(kind, edges)
        current, index = None, 0
        for start, number, first, second, peak in rows if subjects else ():
            if start != current:
                current, index = start, bisect_right(edges, start) - 1
            firsts, seconds, peaks = by_number[number]
            firsts[index] += first
            seconds[index] += second
            if peak and peak > peaks[index]:
                peaks[index] = peak
        for line, losses in self._losses.items() if kind == "line" else ():
            for loss in losses:
                # A time at the very end of an interval is that of the last frame's end, and belongs before it.
                if edges[0] < loss.time <= edges[-1]:
                    index = bisect_right(edges, loss.time - 0.0005) - 1
                    columns[line].first[index] += loss.inward
                    columns[line].second[index] += loss.outward
        return {subject: figures for subject, figures in columns.items() if any(map(any, figures))}

    def spans(self, kind: Kind, start: float, end: float) -> Iterator[Span]:
        losses = self._losses if kind == "line" else {}
        for span in self._spans(kind, start, end):
            if span.subject in losses and span.state == "counting":
                yield from (span._replace(start=a, end=b) for a, b in _outside(span, losses[span.subject]))
            else:
                yield span
        for line, own in losses.items():
            doubts = (Span(line, "unreliable", min(loss.since, loss.time - 0.001), loss.time) for loss in own)
            yield from (span for span in doubts if span.start < end and span.end > start)

    def _spans(self, kind: Kind, start: float, end: float) -> Iterator[Span]:
        subjects = {number: [subject] for number, subject in self._owned(kind)}
        # A box that sends no coverage has spans for each camera as a whole, made from its health.
        of_camera = defaultdict(list)
        for subject in {subject._replace(label="") for subject in self._series[kind].values()}:
            of_camera[subject[:2]].append(subject)
        subjects |= {number: of_camera[camera[:2]] for number, camera in self._series["camera"].items()}
        query = "SELECT series, start, stop, unreliable, clock_unsure FROM true_spans WHERE start < ? AND stop > ?"
        for series, first, last, is_unreliable, is_unsure in self._database.query(query, (end, start)):
            for subject in subjects.get(series, ()):
                yield Span(subject, "counting", first, last)
                if is_unreliable:
                    yield Span(subject, "unreliable", first, last)
                if is_unsure:
                    yield Span(subject, "clock_unsure", first, last)

    def _sums(self, kind: Kind, edges: Sequence[int], length: int) -> Iterator[Row]:
        query = f"""SELECT start, series, first, second, CASE WHEN present > peak THEN present ELSE peak END FROM sums
            WHERE length = {length} AND start >= ? AND start < ? AND series IN ({self._listed_ids(kind)})"""
        step = length * max(_ROWS_AT_ONCE // len(self._series[kind]), 1)
        for start in range(edges[0], edges[-1], step):
            yield from self._database.query(query, (start, min(start + step, edges[-1])))

    def _minutes(self, kind: Kind, edges: Sequence[int]) -> Iterator[Row]:
        """From the events themselves, an hour at a time, for intervals that are no whole quarters of an hour."""
        query = f"""SELECT time, payload FROM stored_events
            WHERE type = ? AND time >= ? AND time < ? AND {self._of_these_nodes}"""
        hours = self._database.query(
            "SELECT start FROM sums WHERE length = ? AND start > ? AND start < ? GROUP BY start",
            (LENGTHS[-1], edges[0] - LENGTHS[-1], edges[-1]),
        )
        sums, reached = Sums(self._ids, (MINUTE,)), -1e12
        for (hour,) in sorted(hours):
            # A corrected event's time is exact, and its count has moved by whole minutes.
            start, reached = max(hour - MINUTE, reached), hour + LENGTHS[-1] + MINUTE
            for time, payload in self._database.query(query, (_EVENT_TYPES[kind], start, reached)):
                event = read_event(payload.encode(), _EVENT_TYPES[kind])[0]
                sums.add(event, time - event.time)
        for (_, start, series), (first, second, peak, present) in sums.rows.items():
            if edges[0] <= start < edges[-1]:
                yield start, series, first, second, max(peak, present)

    def _owned(self, kind: str) -> Iterable[tuple[int, Subject]]:
        """Spans and runs belong to the series that has no class."""
        return ((number, subject) for number, subject in self._series[kind].items() if not subject.label)

    def _listed_ids(self, kind: Kind) -> str:
        return ",".join(map(str, self._series[kind])) or "0"


def check_nodes(database: Database, nodes: Collection[str]) -> None:
    known = {node for (node,) in database.query("SELECT node FROM node_states")} if nodes else set()
    for node in nodes:
        if node not in known:
            raise ConfigError(f"{database.name} has no node {node[:80]!r}; `edgetrack report --status` lists them")


def _outside(span: Span, losses: Iterable[_Loss]) -> Iterator[tuple[float, float]]:
    start = span.start
    for loss in losses:
        if start < (end := min(loss.since, span.end)):
            yield start, end
        start = max(start, loss.time)
    if start < span.end:
        yield start, span.end


def _listed(lines: Collection[Subject]) -> str:
    names = sorted("/".join(line[:3]) for line in lines)
    more = f" and {len(names) - MAX_NAMES_IN_A_NOTE} more lines" if len(names) > MAX_NAMES_IN_A_NOTE else ""
    return ", ".join(names[:MAX_NAMES_IN_A_NOTE]) + more
