"""Columns of numbers from a CSV file, as programs, loggers and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats

MAX_BYTES = 200_000_000
TITLE_LINES = 30  # may stand above the header

# A header may give its unit, as "x (mm)" or "time_ms". These are the factors to metres, seconds and degrees.
_UNITS = {"": 1, "m": 1, "metres": 1, "meters": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "px": 1}
_UNITS |= {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "utc": 1}
_UNITS |= {"deg": 1, "degrees": 1, "rad": 180 / math.pi, "radians": 180 / math.pi}
_SYNONYMS = {"t": "time", "timestamp": "time", "stamp": "time", "seconds": "time", "distance": "range"}
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "infinity")


def read_columns(
    path: str, what: str, layouts: Sequence[Sequence[str]], optional: Sequence[str] = ()
) -> dict[str, Floats]:
    """The columns of the first of `layouts` that the header has, and those of `optional`. An empty cell is NaN.

    A column named `id` may hold any text; it becomes a number for each different one.
    """
    lines = read_text(path, what, MAX_BYTES).split("\n")
    start, delimiter, header = _find_header(lines, layouts, path, what)
    names = [*next(layout for layout in layouts if set(layout) <= header.keys()), *(header.keys() & optional)]
    titles = _cells(lines[start], delimiter)
    width, ids, rows = max(index for index, title in enumerate(titles, 1) if title), dict[str, int](), []
    for number, cells in _rows(lines, start + 1, delimiter):
        if cells == titles:  # Logs that were joined repeat it.
            continue
        if any(cells[width:]) or len(cells) <= max(header[name][0] for name in names):
            raise ConfigError(
                f"line {number} of {path} has {len(cells)} cells where the header has {width}; mend or remove it, "
                "and write decimals with points"
            )
        row = []
        for name in names:
            cell, factor = cells[header[name][0]], header[name][1]
            try:
                row.append(ids.setdefault(cell, len(ids)) if name == "id" else factor * _number(cell, name))
            except ValueError:
                mend = "seconds, or a date such as 2026-01-31T12:00:00.5" if name == "time" else "a number such as 1.5"
                raise ConfigError(f"line {number} of {path} has {cell[:40]!r} for {name}; write {mend}") from None
        rows.append(row)
    if not rows:
        raise ConfigError(f"{what} {path} has a header and no rows; is it the right file?")
    return dict(zip(names, np.array(rows, float).T, strict=True))


def _find_header(
    lines: list[str], layouts: Sequence[Sequence[str]], path: str, what: str
) -> tuple[int, str, Mapping[str, tuple[int, float]]]:
    for index, line in enumerate(lines[:TITLE_LINES]):
        for delimiter in ",;\t| ":
            columns = [_column(title) for title in _cells(line, delimiter)]
            names = [name for name, _ in columns]
            for layout in layouts:
                if all(name in names for name in layout):
                    if twice := [name for name in layout if names.count(name) > 1]:
                        raise ConfigError(f"{path} has two columns for {twice[0]}; remove or rename one")
                    return index, delimiter, {name: (at, factor) for at, (name, factor) in enumerate(columns)}
    wanted = " or ".join(",".join(layout) for layout in layouts)
    raise ConfigError(f"{what} {path} has no header that names its columns; begin it with the line {wanted}")


def _column(title: str) -> tuple[str, float]:
    """Its name and the factor of its unit."""
    name, *rest = re.findall(r"[^\W_]+", title.lower()) or [""]
    unit = " ".join(rest).removeprefix("in ")
    return (_SYNONYMS.get(name, name), _UNITS[unit]) if unit in _UNITS else (title, 1)


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines[start:], start + 1):
        cells = _cells(line, delimiter)
        if any(cells) and not line.lstrip().startswith("#"):
            yield number, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.lstrip("#% ").split()
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def _number(cell: str, name: str) -> float:
    if cell.lower() in _NO_VALUE:
        return math.nan
    if name == "time" and ":" in cell:
        return datetime.fromisoformat(cell).timestamp()
    # A comma that is still in a cell is a decimal one. With a point as well it parts thousands, and float() refuses.
    value = float(cell.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    if not math.isfinite(value):
        raise ValueError(cell)
    return value
