"""The stored history as a report reads it: in true time, and summed over intervals."""

import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence

from edgetrack.history import tables
from edgetrack.history.records import Changes, Kind, Series, Site, restore
from edgetrack.history.source import Columns, Span, Subject
from edgetrack.messages import InOut


class StoredHistory:
    """`unstored` holds what a running daemon knows of its cameras' coverage, and has not written yet."""

    def __init__(self, database: sqlite3.Connection, unstored: Changes | None = None) -> None:
        self._database, self._unstored = database, unstored or Changes()
        self._clocks = tables.clocks_in_use(database) | tables.read_clocks(database) | self._unstored.clocks
        self._checkpoints = tables.read_checkpoints(database) | self._unstored.checkpoints
        self._series = tables.read_series(database)
        self.site = restore(self._checkpoints.get("site"), Site, Site())
        known = (*self._series.values(), *self.site.series)
        self._real = {_owner(series) for series in known if not series.simulated}

    def cameras(self) -> set[str]:
        return {*self.site.cameras, *(series.camera for series in self._series.values() if series.camera)}

    def subjects(self, kind: Kind) -> list[Subject]:
        return [self._subject(series) for series in self.site.series if self._is_shown(series, kind)]

    def notes(self) -> list[str]:
        simulated = {series.camera for series in self._series.values() if series.simulated}
        shown = sorted(camera for camera in simulated if camera and ("camera", camera) not in self._real)
        notes = [f"The camera {camera!r} shows a simulated scene." for camera in shown]
        earlier = restore(self._checkpoints.get("earlier totals"), list[tuple[str, str, InOut]], [])
        return notes + [
            f"The line {line!r} of {camera!r} had counted {totals.inward} in and {totals.outward} out before its "
            "history began. They are in no row."
            for camera, line, totals in earlier
            if totals.inward or totals.outward
        ]

    def extents(self, kind: Kind) -> list[tuple[float, float]]:
        # Every count lies in a span, except those of a camera that seemed covered or frozen.
        extents, shown = [(span.start, span.end) for span in self.spans(kind, -1e12, 1e12)], self._shown(kind)
        for clock in self._clocks.values():
            for order in ("ASC", "DESC"):
                query = f"SELECT hour, series, minutes FROM hours WHERE clock = ? ORDER BY hour {order}"
                outermost = None
                for hour, number, packed in self._database.execute(query, (clock.id,)) if shown else ():
                    if outermost not in (None, hour):
                        break
                    if number in shown:
                        outermost, first = hour, (60 * hour + round(clock.correction / 60))
                        extents += [
                            (60 * (first + m), 60 * (first + m + 1)) for m in tables.unpack_minutes(packed)[::4]
                        ]
        return extents

    def figures(self, kind: Kind, edges: Sequence[int], by_class: bool) -> Mapping[Subject, Columns]:
        subjects = {number: self._subject(series, by_class) for number, series in self._shown(kind).items()}
        columns = {subject: Columns.of_zeros(len(edges) - 1) for subject in subjects.values()}
        by_number = {number: columns[subject] for number, subject in subjects.items()}
        for clock in self._clocks.values() if subjects else ():
            shift = round(clock.correction / 60)
            self._add_hours(clock.id, [-(-edge // 60) - shift for edge in edges], by_number)
        return {subject: figures for subject, figures in columns.items() if any(map(any, figures))}

    def spans(self, kind: Kind, start: float, end: float) -> Iterator[Span]:
        shown = self._shown(kind)
        query = "SELECT start, series, state, stop FROM spans WHERE clock = ? AND start < ? AND stop > ?"
        for clock in self._clocks.values():
            bounds = 1000 * (end - clock.correction), 1000 * (start - clock.correction)
            rows = self._database.execute(query, (clock.id, *bounds))
            found = [(first, shown[number], state, last) for first, number, state, last in rows if number in shown]
            found += [
                (first, series, state, last)
                for (owner, first, series, state), last in self._unstored.spans.items()
                if owner == clock.id and self._is_shown(series, kind) and first < bounds[0] and last > bounds[1]
            ]
            for first, series, state, last in found:
                times = first / 1000 + clock.correction, last / 1000 + clock.correction
                yield Span(self._subject(series), state, *times)
                if clock.is_unsure:
                    yield Span(self._subject(series), "clock_unsure", *times)

    def _add_hours(self, clock: int, edges: list[int], columns: Mapping[int, Columns]) -> None:
        """`edges` are minutes since 1970, by that clock."""
        query = "SELECT * FROM hours WHERE clock = ? AND hour BETWEEN ? AND ?"
        rows = self._database.execute(query, (clock, edges[0] // 60, (edges[-1] - 1) // 60))
        current, parts = None, []
        for _, hour, number, first, second, peak, packed in rows:
            if (target := columns.get(number)) is None:
                continue
            if hour != current:
                current, parts = hour, _parts_of_hour(hour, edges)
            numbers = None
            for index, start, end in parts:
                if end - start < 60:
                    numbers = numbers or tables.unpack_minutes(packed)
                    minutes = numbers[::4]
                    part = numbers[4 * bisect_left(minutes, start) : 4 * bisect_left(minutes, end)]
                    first, second, peak = sum(part[1::4]), sum(part[2::4]), max(part[3::4], default=0)
                target.first[index] += first
                target.second[index] += second
                if peak and peak > target.peak[index]:
                    target.peak[index] = peak

    def _shown(self, kind: Kind) -> dict[int, Series]:
        return {number: series for number, series in self._series.items() if self._is_shown(series, kind)}

    def _is_shown(self, series: Series, kind: Kind) -> bool:
        """What a simulated scene gave is left out once a real camera has had its name."""
        return series.kind == kind and not (series.simulated and _owner(series) in self._real)

    def _subject(self, series: Series, by_class: bool = False) -> Subject:
        return Subject(self.site.node, series.camera, series.name, series.label if by_class else "")


def _owner(series: Series) -> tuple[str, str]:
    return ("area", series.name) if series.kind == "area" else ("camera", series.camera)


def _parts_of_hour(hour: int, edges: list[int]) -> list[tuple[int, int, int]]:
    """The intervals that the hour reaches into, each with the minutes of the hour at which it starts and ends."""
    start = 60 * hour
    indices = range(max(bisect_right(edges, start) - 1, 0), min(bisect_left(edges, start + 60), len(edges) - 1))
    return [(index, max(edges[index] - start, 0), min(edges[index + 1] - start, 60)) for index in indices]
