"""Numbers with a decimal point or comma, and perhaps marks between the thousands."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from typing import Self

from edgetrack.tables.rows import TextTable

log = logging.getLogger(__name__)

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "infinity")
_GROUPED = r"[1-9][0-9]{0,2}(?P<group>[,. '\u00a0\u202f\u2009\u2019])[0-9]{3}(?:(?P=group)[0-9]{3})*"
_SPELLED = re.compile(
    rf"(?P<whole>[-+]?(?:{_GROUPED}|[0-9]*))"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<decimals>[0-9]*))?(?P<exponent>[eE][-+]?[0-9]+)?"
)
# 1,256 is a little over one, or over a thousand.
_IN_DOUBT = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_OTHER_MARK = {".": ",", ",": "."}


class Numbers:
    """The numbers of one file. Those that can be read in only one way tell how to read the rest."""

    def __init__(self, path: str, cells: Iterable[str]) -> None:
        marks, doubtful = set[str](), ""
        for cell in map(_bare, cells):
            if doubt := _IN_DOUBT.fullmatch(cell):
                doubtful = doubtful or (cell if doubt[1] == "," else "")
            elif found := _SPELLED.fullmatch(cell):
                marks.add(found["mark"] or _OTHER_MARK.get(found["group"], ""))
        marks.discard("")
        self._thousands_mark = _OTHER_MARK[marks.pop()] if len(marks) == 1 else None
        if doubtful and not self._thousands_mark:
            log.warning(
                "%s holds %s, whose comma is read as a decimal one; if it parts thousands, save the file without such "
                "commas",
                path,
                doubtful,
            )

    @classmethod
    def of(cls, table: TextTable, first_line: int, delimiter: str, columns: Sequence[int]) -> Self:
        rows = table.rows(first_line, delimiter) if table.may_have_commas_in_cells(delimiter) else ()
        return cls(table.path, (row.cells[place] for row in rows for place in columns if place < len(row.cells)))

    def read(self, cell: str) -> float:
        """NaN for a cell that says there is no value. Raises ValueError for one that is no number."""
        if self._thousands_mark != "." and "_" not in cell:
            try:
                if math.isfinite(value := float(cell)):
                    return value
            except ValueError:
                pass
        if cell.lower() in _NO_VALUE:
            return math.nan
        if not math.isfinite(value := float(self._plain(_bare(cell)))):
            raise ValueError(cell)
        return value / 100 if cell.endswith("%") else value

    def _plain(self, cell: str) -> str:
        if (doubt := _IN_DOUBT.fullmatch(cell)) and doubt[1] != self._thousands_mark:
            return cell.replace(",", ".")
        if not (found := _SPELLED.fullmatch(cell)):
            raise ValueError(cell)
        return f"{found['whole'].replace(found['group'] or ',', '')}.{found['decimals'] or ''}{found['exponent'] or ''}"


def looks_like_a_number(cell: str) -> bool:
    return bool(_SPELLED.fullmatch(_bare(cell)) and re.search("[0-9]", cell))


def _bare(cell: str) -> str:
    """A spreadsheet may keep a number as text with an apostrophe, and put a negative one in brackets."""
    cell = cell.removeprefix("'").removesuffix("%").strip().replace("\u2212", "-")
    return f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell
