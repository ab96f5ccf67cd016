"""A text file as rows of cells, whatever parts the cells and whatever stands above them."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrack.limits import MAX_DETECTIONS_BYTES, MAX_TABLE_LINE_LENGTH

# The comma comes late, since between semicolons or tabs it may be a decimal one.
DELIMITERS = ";\t|, "
TITLE_LINES = 30  # may stand above the header, besides comments
COMMENT_LINES = 1000  # are searched for it
# A space parts no cells inside quotes, or before a unit, as in "x (mm)".
_BETWEEN_SPACES = re.compile(r'"[^"]*"|\S+(?: [(\[][a-zA-Z]+[)\]])?')


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]
    delimiter: str
    is_comment: bool = False


class TextTable:
    def __init__(self, path: str, what: str) -> None:
        """`what` names the file in errors, as in "the positions file"."""
        self.path, self._text = path, read_text(path, what, MAX_DETECTIONS_BYTES)

    def first_rows(self) -> Iterator[Row]:
        """The lines at the top, each split in every way that it may be meant. A header may stand in a comment."""
        stated, titles = "", 0
        for number, line in self._lines():
            if hint := re.fullmatch(r'(?i)\s*"?sep=(.)"?[ ,;\t]*', line):  # A spreadsheet reads this, so some write it.
                stated = hint[1]
                continue
            if number > COMMENT_LINES and _is_comment(line):
                continue
            for delimiter in stated + DELIMITERS:
                if delimiter in line:
                    yield Row(number, _cells(line.lstrip("#% "), delimiter), delimiter, _is_comment(line))
            if (titles := titles + (not _is_comment(line))) > TITLE_LINES:
                return

    def rows(self, first_line: int, delimiter: str) -> Iterator[Row]:
        """Those from `first_line` on that are neither empty nor comments."""
        for number, line in self._lines():
            if number >= first_line and not _is_comment(line):
                # Files that were joined may differ.
                used = delimiter if delimiter in line else next((d for d in DELIMITERS if d in line), delimiter)
                if any(cells := _cells(line, used)):
                    yield Row(number, cells, used)

    def may_have_commas_in_cells(self, delimiter: str) -> bool:
        return "," in self._text and (delimiter != "," or '"' in self._text or ";" in self._text)

    def _lines(self) -> Iterator[tuple[int, str]]:
        number, start = 1, 0
        for found in re.finditer(r"[^\n]+", self._text):
            number, start = number + self._text.count("\n", start, found.start()), found.end()
            if found.end() - found.start() > MAX_TABLE_LINE_LENGTH:
                raise ConfigError(
                    f"line {number} of {self.path} is over {MAX_TABLE_LINE_LENGTH:,} characters; is it the right file?"
                )
            yield number, found[0]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not line.upper().startswith("#N/A")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in _BETWEEN_SPACES.findall(line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(delimiter)]
