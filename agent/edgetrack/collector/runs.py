"""Which events have arrived, in whatever order, as a few rows: one for each stretch in which nothing is missing.

Each event takes a tally from one value to the next. For a stream the tally is `seq`, and for a line it is its totals.
Events whose values meet make one run. What lies between two runs is missing, and their values say how much it was.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from edgetrack.collector.database import Database

Tally = tuple[int, int]
Key = tuple[int, int]  # a stream, and one of its lines or `WHOLE_STREAM`
WHOLE_STREAM = 0
_last = attrgetter("last")


@dataclass(slots=True)
class _Run:
    first: int
    last: int
    began: float
    ended: float
    before: Tally | None  # none after a reset, which tells nothing of what came before
    after: Tally


class Runs:
    """Of one key. `rows` must hold the stored runs on both sides of each `seq` that is added."""

    def __init__(self, rows: Iterable[tuple[Any, ...]] = ()) -> None:
        self._stored = {row[0]: row for row in sorted(rows)}
        self._runs = [
            _Run(row[0], row[1], row[2], row[3], None if row[4] is None else row[4:6], row[6:8])
            for row in self._stored.values()
        ]

    def add(self, seq: int, time: float, before: Tally | None, after: Tally) -> bool:
        """False if a run holds that `seq` already."""
        runs = self._runs
        index = len(runs) if not runs or runs[-1].last < seq else bisect_left(runs, seq, key=_last)
        following = runs[index] if index < len(runs) else None
        if following and following.first <= seq:
            return False
        if index and (run := runs[index - 1]).after == before:
            run.last, run.ended, run.after = seq, time, after
        else:
            runs.insert(index, run := _Run(seq, seq, time, time, before, after))
            index += 1
        if following and following.before == after:
            run.last, run.ended, run.after = following.last, following.ended, following.after
            del runs[index]
        return True

    def add_seq(self, seq: int, time: float) -> bool:
        """For a whole stream. 0 stands for its start, so that a loss of its very first events shows."""
        return self.add(seq, time, (seq - 1, 0), (seq, 0))

    def changes(self) -> tuple[list[tuple[Any, ...]], set[int]]:
        """The rows to write, and the first `seq` of each one to remove."""
        rows = [(r.first, r.last, r.began, r.ended, *(r.before or (None, None)), *r.after) for r in self._runs]
        return [row for row in rows if self._stored.get(row[0]) != row], self._stored.keys() - {row[0] for row in rows}


def load_runs(database: Database, wanted: Mapping[Key, tuple[int, int]]) -> dict[Key, Runs]:
    """For each key, the runs from the one at or before its lowest `seq` to the one after its highest."""
    rows: dict[Key, list[tuple[Any, ...]]] = {key: [] for key in wanted}
    values = ",".join(f"({stream:d},{series:d},{low:d},{high:d})" for (stream, series), (low, high) in wanted.items())
    same = "FROM runs WHERE stream = w.stream AND series = w.series AND first_seq"
    query = f"""
        WITH w (stream, series, low, high) AS (VALUES {values}), bounds AS MATERIALIZED (
            SELECT stream, series, coalesce((SELECT max(first_seq) {same} <= low), low) AS low,
                coalesce((SELECT min(first_seq) {same} > high), high) AS high FROM w
        )
        SELECT r.* FROM bounds b CROSS JOIN runs r
        WHERE r.stream = b.stream AND r.series = b.series AND r.first_seq BETWEEN b.low AND b.high"""
    for row in database.query(query) if wanted else ():
        rows[row[:2]].append(row[2:])
    return {key: Runs(found) for key, found in rows.items()}


def save_runs(database: Database, changed: Mapping[Key, Runs]) -> None:
    written: list[tuple[Any, ...]] = []
    removed: list[tuple[int, int, int]] = []
    for key, runs in changed.items():
        rows, firsts = runs.changes()
        written += [(*key, *row) for row in rows]
        removed += [(*key, first) for first in firsts]
    database.execute_many("DELETE FROM runs WHERE stream = ? AND series = ? AND first_seq = ?", removed)
    columns = ("last_seq", "began", "ended", "in_before", "out_before", "in_after", "out_after")
    update = ", ".join(f"{column} = excluded.{column}" for column in columns)
    database.insert("runs", written, f"(stream, series, first_seq) DO UPDATE SET {update}")
