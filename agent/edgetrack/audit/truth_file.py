"""`crossings.csv`: the true crossings of a recording."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from edgetrack.audit.scoring import DIRECTIONS, TrueCrossing
from edgetrack.errors import ConfigError
from edgetrack.reports.formats import csv_cell, without_formula
from edgetrack.tables.rows import Row, TextTable

COLUMNS = ("line", "frame", "until", "direction", "required", "label")
_YES, _NO = ("", "1", "1.0", "1,0", "true", "yes"), ("0", "0.0", "0,0", "false", "no")
# A spreadsheet may part the thousands, add decimals of zero, or keep the number as text with an apostrophe.
_WHOLE_NUMBER = re.compile(
    r"'?\+?(\d{1,3}(?:([,. '\u00a0\u202f\u2009\u2019])\d{3}(?:\2\d{3})?)|\d{1,9})(?:[.,]0{1,2})?"
)


def truth_text(truth: Iterable[TrueCrossing]) -> str:
    rows: list[tuple[str | int, ...]] = [COLUMNS, *sorted(truth, key=lambda crossing: crossing.frame)]
    return "".join(",".join(csv_cell(value, ",") for value in row) + "\n" for row in rows)


def read_truth(path: str, lines: Collection[str]) -> list[TrueCrossing]:
    """`lines` are those that were counted. With one alone, the file need not name it."""
    table = TextTable(path, "the file of true crossings")
    header, places = _header(table)
    if "line" not in places and len(lines) != 1:
        raise ConfigError(f"{path} has no column named line, and there are {len(lines)} lines; add one")
    # The exact name comes last, so that it wins.
    spellings = {spell(name): name for spell in (_loosely, without_formula, str.strip, str) for name in lines}
    truth = []
    for row in table.rows(header.line + 1, header.delimiter):
        if row.cells == header.cells:  # Files were joined.
            continue
        cells = {name: row.cells[place] if place < len(row.cells) else "" for name, place in places.items()}
        try:
            truth.append(_crossing(dict.fromkeys(COLUMNS, "") | {"line": next(iter(lines), "")} | cells, spellings))
        except ValueError as error:
            raise ConfigError(f"line {row.line} of {path} {error}") from None
    return truth


def _header(table: TextTable) -> tuple[Row, dict[str, int]]:
    for row in table.first_rows():
        names = [_loosely(cell) for cell in row.cells]
        if "frame" in names and "direction" in names:
            if twice := [name for name in COLUMNS if names.count(name) > 1]:
                raise ConfigError(f"{table.path} has two columns for {twice[0]}; remove or rename one")
            return row, {name: names.index(name) for name in COLUMNS if name in names}
    raise ConfigError(f"{table.path} has no header that names its columns; begin it with the line {','.join(COLUMNS)}")


def _crossing(cells: dict[str, str], spellings: dict[str, str]) -> TrueCrossing:
    written = unicodedata.normalize("NFC", cells["line"])
    if (line := spellings.get(written) or spellings.get(_loosely(written))) is None:
        known = ", ".join(map(repr, sorted(set(spellings.values())))) or "none"
        raise ValueError(f"names the line {written[:80]!r}, but those counted are: {known}; add it, or mend the name")
    direction = next((way for way in DIRECTIONS if way == _loosely(cells["direction"])), None)
    if direction is None:
        raise ValueError(f"has {cells['direction'][:40]!r} for direction; write in or out")
    if (required := _loosely(cells["required"])) not in _YES + _NO:
        raise ValueError(f"has {cells['required'][:40]!r} for required; write 1 or 0")
    frame = _frame(cells, "frame")
    if (until := _frame(cells, "until") if cells["until"] else frame) < frame:
        raise ValueError(f"has until {until}, which is before its frame {frame}; swap them, or leave until empty")
    return TrueCrossing(line, frame, until, direction, required in _YES, cells["label"])


def _frame(cells: dict[str, str], column: str) -> int:
    if not (found := _WHOLE_NUMBER.fullmatch(cells[column])):
        raise ValueError(f"has {cells[column][:40]!r} for {column}; write the number of a frame, counted from 1")
    return int(re.sub(r"\D", "", found[1]))


def _loosely(text: str) -> str:
    return text.strip().removeprefix("'").casefold()
