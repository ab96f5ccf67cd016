"""A file of detections as a table: MOTChallenge's columns, or any that a header names."""

import logging
import math
import re
from array import array
from typing import Literal, NamedTuple

import numpy as np

from edgetrack.errors import ConfigError
from edgetrack.limits import MAX_DETECTIONS_FRAMES
from edgetrack.tables.numbers import Numbers, looks_like_a_number
from edgetrack.tables.rows import Row, TextTable
from edgetrackers.arrays import Floats

log = logging.getLogger(__name__)

# What each part of a row may be called, likeliest first: MOTChallenge's own header ends with an x and y in the world.
_FRAME = ("frame", "frameid", "framenumber", "frameno", "framenum", "frameindex", "frameidx", "frames")
_CORNER = (("left", "top"), ("xmin", "ymin"), ("minx", "miny"), ("x0", "y0"), ("x1", "y1"), ("x", "y"))
_FAR_CORNER = (("right", "bottom"), ("xmax", "ymax"), ("maxx", "maxy"), ("x2", "y2"), ("x1", "y1"))
_CENTRE = (("cx", "cy"), ("xc", "yc"), ("xcenter", "ycenter"), ("xcentre", "ycentre"), ("centerx", "centery"))
_SIZE = (("w", "h"), ("width", "height"))
_SCORE = ("confidence", "conf", "score", "probability", "prob")
_HEADERS = "frame,x,y,w,h or frame,x1,y1,x2,y2 or frame,cx,cy,w,h, in any order and with confidence if there is one"
_LEAST_COLUMNS = 5
# The frame's edge may cut the odd box down to nothing. More than this are a sign of sizes taken for corners.
MOST_EMPTY_SHARE = 0.01


class _Layout(NamedTuple):
    first_line: int
    delimiter: str
    # With none named, those of MOTChallenge: frame, id, left, top, width, height, confidence.
    places: tuple[int, ...] = (0, 2, 3, 4, 5)  # of the frame and the box
    score: int | None = 6
    box: Literal["corner and size", "two corners", "centre and size"] = "corner and size"
    titles: list[str] | None = None


def read_detection_rows(path: str) -> Floats:
    """Rows of frame, left, top, width, height and score. Frames count from 1, and a missing score is NaN."""
    table = TextTable(path, "the detections file")
    layout = _layout(table)
    numbers = Numbers.of(table, layout.first_line, layout.delimiter, [*layout.places, layout.score or 0])
    values = array("d")
    for row in table.rows(layout.first_line, layout.delimiter):
        if row.cells != layout.titles:  # Files that were joined repeat it.
            values.extend(_values(row, layout, numbers, path))
    rows = np.frombuffer(values).reshape(-1, 6)
    if (rows[:, 0] == 0).any():  # A program that writes a header of its own is likely to count from 0.
        rows[:, 0] += 1
    if layout.box == "two corners":
        rows[:, 3:5] -= rows[:, 1:3]
    elif layout.box == "centre and size":
        rows[:, 1:3] -= rows[:, 3:5] / 2
    return _with_an_area(rows, path)


def _with_an_area(all_rows: Floats, path: str) -> Floats:
    rows: Floats = all_rows[(all_rows[:, 3:5] > 0).all(axis=1)]
    if not len(rows):
        raise _no_box(path)
    if (skipped := len(all_rows) - len(rows)) > MOST_EMPTY_SHARE * len(all_rows):
        log.warning("%d boxes in %s have no width or no height and are skipped; check its header", skipped, path)
    if rows[:, 3:5].max(axis=0).min() <= 1:
        raise ConfigError(
            f"no box in {path} is more than a pixel wide and high; give pixels and not fractions, and begin the file "
            f"with a header such as {_HEADERS}"
        )
    return rows


def _layout(table: TextTable) -> _Layout:
    above: dict[str, Row] = {}
    for row in table.first_rows():
        if layout := _named_layout(row):
            return layout
        if not row.is_comment and len(row.cells) > 2 and all(map(looks_like_a_number, row.cells[:2])):
            return _unnamed_layout(table.path, row, above.get(row.delimiter))
        if any(row.cells) and not row.is_comment:
            above[row.delimiter] = row
    if above:
        raise ConfigError(f"{table.path} has neither MOTChallenge rows nor a header that is known; write {_HEADERS}")
    raise _no_box(table.path)


def _named_layout(row: Row) -> _Layout | None:
    names = [
        re.sub(r"^(bbox|box|bb|detection|det)|(px|pixels)$", "", re.sub(r"[\W_]", "", c.lower())) for c in row.cells
    ]

    def pair(choices: tuple[tuple[str, str], ...]) -> tuple[int, ...]:
        return next(((names.index(x), names.index(y)) for x, y in choices if x in names and y in names), ())

    frame, score = (next((names.index(name) for name in each if name in names), None) for each in (_FRAME, _SCORE))
    corner, far, centre, size = map(pair, (_CORNER, _FAR_CORNER, _CENTRE, _SIZE))
    if frame is None:
        return None
    if score is None and frame == 0 and corner + size == (2, 3, 4, 5) and len(names) == 6:
        score = 6  # MOTChallenge rows may be longer than their header.
    named = _Layout(row.line + 1, row.delimiter, score=score, titles=row.cells)
    if corner and far and far != corner:  # Before the size, since "width" and "height" may be the picture's.
        return named._replace(places=(frame, *corner, *far), box="two corners")
    if corner and size:
        return named._replace(places=(frame, *corner, *size))
    return named._replace(places=(frame, *centre, *size), box="centre and size") if centre and size else None


def _unnamed_layout(path: str, first: Row, above: Row | None) -> _Layout:
    titles = [title.lower() for title in above.cells if title] if above else []
    if above and _LEAST_COLUMNS <= len(titles) <= len(first.cells):
        header = above.delimiter.join(above.cells)[:80]
        if not (titles[0].startswith("frame") and re.search("id|track", titles[1])):
            raise ConfigError(
                f"line {above.line} of {path} is not a header that is known: {header!r}; write {_HEADERS}"
            )
        log.warning("the header of %s is not known, so it is taken for frame,id,x,y,w,h,confidence: %r", path, header)
    return _Layout(first.line, first.delimiter)


def _values(row: Row, layout: _Layout, numbers: Numbers, path: str) -> list[float]:
    cells, titles = row.cells, layout.titles
    # Cells beyond the header come of decimal commas between commas, unless they are MOTChallenge's last ones.
    fits = titles is None or layout.score == 6 or all(cell in ("", "-1") for cell in cells[len(titles) :])
    try:
        frame, *box = (numbers.read(cells[place]) for place in layout.places)
        score = math.nan if layout.score is None or layout.score >= len(cells) else numbers.read(cells[layout.score])
        if fits and frame.is_integer() and (0 if titles else 1) <= frame <= MAX_DETECTIONS_FRAMES:
            if all(abs(value) < 1e9 for value in box):
                return [frame, *box, score]
            if all(map(math.isnan, box)):  # a frame in which nothing was found
                return []
    except (ValueError, IndexError):
        pass
    shown = row.delimiter.join(cells)[:60]
    if titles is None:
        raise ConfigError(
            f"line {row.line} of {path} is not a MOTChallenge row: {shown!r}; write frame,id,x,y,w,h,confidence as "
            "numbers, with frames counted from 1, or name the columns in a header"
        )
    raise ConfigError(
        f"line {row.line} of {path} does not fit the header: {shown!r}; give each column one number, and the "
        f"frame a whole one from 0 to {MAX_DETECTIONS_FRAMES:,}"
    )


def _no_box(path: str) -> ConfigError:
    return ConfigError(f"the detections file {path} holds no box; check that the detector ran, and the path")
