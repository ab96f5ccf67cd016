"""Reads all that can be read of a history whose file may be damaged."""

import math
import sqlite3
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from edgetrack.history import tables
from edgetrack.history.records import Changes

_HOUR_MS = 3_600_000
_DAMAGE = (sqlite3.Error, msgspec.DecodeError, LookupError, TypeError, UnicodeError)


def readable_changes(database: sqlite3.Connection) -> Iterator[Changes]:
    """In small parts. Hours that are lost are taken out of the spans too, so that they read as missing and not as 0."""
    clocks, series = _or_nothing(tables.read_clocks, database), _or_nothing(tables.read_series, database)
    yield Changes(clocks=clocks, checkpoints=_or_nothing(tables.read_checkpoints, database))
    for clock in sorted({*clocks, *_or_nothing(tables.clocks_in_use, database)}):
        lost: list[list[float]] = []  # from and to, in milliseconds
        last_hour = -1
        for row in _rows(database, "hours", ("hour", "series"), clock):
            is_in_a_loss = bool(lost) and lost[-1][1] == math.inf
            try:
                changes = Changes(hours={(clock, row[0], series[row[1]]): tables.minutes_in(row[-1])})
            except _DAMAGE:
                lost += [] if is_in_a_loss else [[last_hour * _HOUR_MS, math.inf]]
                continue
            last_hour = row[0]
            if is_in_a_loss:
                lost[-1][1] = (last_hour + 1) * _HOUR_MS
            yield changes
        for row in _rows(database, "spans", ("start", "series", "state"), clock):
            if row and row[1] in series and isinstance(row[3], int):
                parts = _without(row[0], row[3], lost)
                yield Changes(spans={(clock, start, series[row[1]], row[2]): stop for start, stop in parts})


def _without(start: int, stop: int, lost: list[list[float]]) -> Iterator[tuple[int, int]]:
    for first, last in [*lost, [math.inf, math.inf]]:
        if start < min(first, stop):
            yield start, int(min(first, stop))
        start = int(max(start, min(last, stop)))


def _or_nothing(read: Callable[[sqlite3.Connection], dict[Any, Any]], database: sqlite3.Connection) -> dict[Any, Any]:
    try:
        return read(database)
    except _DAMAGE:
        return {}


def _rows(database: sqlite3.Connection, table: str, key: tuple[str, ...], clock: int) -> Iterator[list[Any]]:
    """One clock's rows, without that column. An empty row stands for a damaged part. The key begins with a time."""
    query = f"SELECT * FROM {table} WHERE clock = ? AND {key[0]} > ? ORDER BY {', '.join(key)}"

    def can_go_on(after: int) -> bool:
        try:
            database.execute(f"{query} LIMIT 1", (clock, after)).fetchall()
        except _DAMAGE:
            return False
        return True

    after: int | None = -1
    while after is not None:
        reached: list[Any] = [after]
        try:
            for _, *row in database.execute(query, (clock, after)):
                if not isinstance(row[0], int) or row[: len(key)] <= reached:
                    raise sqlite3.DatabaseError("the rows are out of order")
                reached = row[: len(key)]
                yield row
            return
        except _DAMAGE:
            yield []
            after = _first_past(max(reached[0], after + 1), can_go_on)


def _first_past(start: int, is_sound: Callable[[int], bool]) -> int | None:
    """The first number from `start` on that is sound, by doubling the step and then halving it."""
    low, step = start - 1, 1
    while not is_sound(low + step):
        low, step = low + step, 2 * step
        if step > 2**48:
            return None
    while (step := step // 2) > 0:
        low += 0 if is_sound(low + step) else step
    return low + 1
