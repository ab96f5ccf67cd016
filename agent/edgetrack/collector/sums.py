"""What each event adds to the figures of its interval. These are the box's own figures, as its history has them."""

from collections.abc import Mapping

from edgetrack.collector.database import Database
from edgetrack.collector.events import Crossing, Event, Movement, Zone
from edgetrack.config.local_time import DAY, HOUR, MINUTE

# Every time zone is a whole number of quarters from UTC, so these serve all usual reports.
QUARTER = 900
LENGTHS = (QUARTER, HOUR)
# A stay longer than this raises the peak only of its last days, so that one event cannot make a million rows.
LONGEST_STAY_SECONDS = 7 * DAY

Names = tuple[str, ...]  # a series' kind, node, camera, name and class
_ADD = (
    "(length, start, series) DO UPDATE SET first = sums.first + excluded.first, "
    "second = sums.second + excluded.second, present = sums.present + excluded.present, "
    "peak = CASE WHEN excluded.peak > sums.peak THEN excluded.peak ELSE sums.peak END"
)


class Sums:
    """`rows` holds first, second, peak and present, by an interval's length and start and by the series' id."""

    def __init__(self, series: Mapping[Names, int], lengths: tuple[int, ...] = LENGTHS) -> None:
        self.rows: dict[tuple[int, int, int], list[int]] = {}
        self._series, self._lengths = series, lengths
        self._lowered: set[tuple[int, int, int]] = set()

    def add(self, event: Event, correction: float = 0.0, sign: int = 1) -> None:
        """With a `sign` of -1 the event is taken out again."""
        # The box moves its counts by whole minutes.
        time = event.time + MINUTE * round(correction / MINUTE) if correction else event.time
        if isinstance(event, Crossing):
            series = self._series["line", event.node, event.camera, event.line, event.label or ""]
            self._add(series, time, sign, event.direction == "in", event.direction == "out")
        elif isinstance(event, Movement):
            series = self._series["movement", event.node, event.camera, event.movement, event.label or ""]
            self._add(series, time, sign, 1, round(1000 * event.travel))
        elif isinstance(event, Zone):
            series, leaves = self._series["zone", event.node, event.camera, event.zone, ""], event.action == "exit"
            dwell = (event.dwell or 0.0) * leaves
            self._add(series, time, sign, leaves, round(1000 * dwell), event.occupancy + leaves)
            for length in self._lengths:
                entered = int((time - min(dwell, LONGEST_STAY_SECONDS)) // length)
                for interval in range(entered + 1, int(time // length) + 1):
                    self._row((length, interval * length, series), sign)[3] += sign

    def save(self, database: Database) -> None:
        database.insert("sums", [(*key, *figures) for key, figures in self.rows.items()], _ADD)
        emptied = "DELETE FROM sums WHERE length = ? AND start = ? AND series = ? AND first + second + present = 0"
        database.execute_many(emptied, list(self._lowered))

    def _add(self, series: int, time: float, sign: int, first: int, second: int, peak: int = 0) -> None:
        for length in self._lengths:
            key = length, int(time // length) * length, series
            row = (sign > 0 and self.rows.get(key)) or self._row(key, sign)
            row[0] += sign * first
            row[1] += sign * second
            if sign * peak > row[2]:
                row[2] = peak

    def _row(self, key: tuple[int, int, int], sign: int) -> list[int]:
        if sign < 0:
            self._lowered.add(key)
        return self.rows.setdefault(key, [0, 0, 0, 0])
