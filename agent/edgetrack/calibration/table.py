"""Named columns of numbers from a CSV file, in metres, seconds and degrees."""

import math
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgetrack.errors import ConfigError
from edgetrack.tables.numbers import Numbers
from edgetrack.tables.rows import Row, TextTable
from edgetrack.tables.times import AmbiguousDate, are_serial_dates, from_serial_dates, seconds_of
from edgetrackers.arrays import Floats

# A header may give its unit, as "x (mm)" or "time_ms". These are the factors to metres, seconds and degrees.
_UNITS = {"": 1, "m": 1, "metres": 1, "meters": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "px": 1}
_UNITS |= {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "utc": 1}
_UNITS |= {"deg": 1, "degrees": 1, "rad": 180 / math.pi, "radians": 180 / math.pi}
_UNITS |= {f"{unit} s": _UNITS[unit] for unit in ("m", "cm", "mm", "deg", "rad")}  # "speed (m/s)"
_SYNONYMS = {"t": "time", "timestamp": "time", "stamp": "time", "seconds": "time", "distance": "range"}
# Days with five decimals, as a spreadsheet shows them unless it is told otherwise, step by 0.86 s.
_COARSE_DAY_DECIMALS = 5


class _Column(NamedTuple):
    place: int
    name: str
    unit: str


def read_columns(
    path: str, what: str, layouts: Sequence[Sequence[str]], optional: Sequence[str] = ()
) -> dict[str, Floats]:
    """The columns of the first of `layouts` that the header has, and those of `optional`. An empty cell is NaN."""
    table = TextTable(path, what)
    header, columns = _find_header(table, layouts, optional, what)
    width, values = max(place for place, title in enumerate(header.cells, 1) if title), array("d")
    numbers = Numbers.of(table, header.line + 1, header.delimiter, [column.place for column in columns])
    for row in table.rows(header.line + 1, header.delimiter):
        if row.cells == header.cells:  # Logs that were joined repeat it.
            continue
        if any(row.cells[width:]) or len(row.cells) <= max(columns).place:
            raise ConfigError(
                f"line {row.line} of {path} has {len(row.cells)} cells where the header has {width}; mend or remove "
                "it, and write decimals with points"
            )
        values.extend(_value(row, column, numbers, path) for column in columns)
    if not values:
        raise ConfigError(f"{what} {path} has a header and no rows; is it the right file?")
    read = dict(zip(columns, np.reshape(values, (-1, len(columns))).T, strict=True))
    return {c.name: _times(cells, path) if c[1:] == ("time", "") else cells for c, cells in read.items()}


def _find_header(
    table: TextTable, layouts: Sequence[Sequence[str]], optional: Sequence[str], what: str
) -> tuple[Row, list[_Column]]:
    for row in table.first_rows():
        columns = [_column(place, title) for place, title in enumerate(row.cells)]
        names = [column.name for column in columns]
        for layout in layouts:
            if all(name in names for name in layout):
                if twice := [name for name in (*layout, *optional) if names.count(name) > 1]:
                    raise ConfigError(f"{table.path} has two columns for {twice[0]}; remove or rename one")
                return row, [column for column in columns if column.name in (*layout, *optional)]
    wanted = " or ".join(",".join(layout) for layout in layouts)
    raise ConfigError(f"{what} {table.path} has no header that names its columns; begin it with the line {wanted}")


def _column(place: int, title: str) -> _Column:
    name, *rest = re.findall(r"[^\W_]+", title.lower()) or [""]
    unit = " ".join(rest).removeprefix("in ")
    return _Column(place, _SYNONYMS.get(name, name), unit) if unit in _UNITS else _Column(place, title, "")


def _value(row: Row, column: _Column, numbers: Numbers, path: str) -> float:
    cell, is_time = row.cells[column.place], column.name == "time"
    try:
        return seconds_of(cell) if is_time and ":" in cell[:60] else _UNITS[column.unit] * numbers.read(cell)
    except (ValueError, OverflowError) as error:
        doubt = ", whose day and month could be either way round" * isinstance(error, AmbiguousDate)
        mend = "seconds, or a date such as 2026-01-31T12:00:00.5" if is_time else "a number such as 1.5"
        raise ConfigError(
            f"line {row.line} of {path} has {cell[:40]!r} for {column.name}{doubt}; write {mend}"
        ) from None


def _times(times: Floats, path: str) -> Floats:
    if not are_serial_dates(times):
        return times
    if np.array_equal(times, times.round(_COARSE_DAY_DECIMALS), equal_nan=True):
        raise ConfigError(
            f"the times in {path} are a spreadsheet's serial dates, with too few decimals to tell one second from the "
            "next; save them with 8 decimals, or as dates such as 2026-01-31T12:00:00.5"
        )
    return from_serial_dates(times)
