"""A report as text. Each form comes in pieces, so that a long one is never in memory whole."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

import msgspec

from edgetrack.history.source import Subject
from edgetrack.reports import columns
from edgetrack.reports.report import Cell, Report

# A spreadsheet runs a cell that begins so. One that is set to split at semicolons begins a cell after each of those.
_FORMULA = re.compile(r"""(^|[;,])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def as_csv(report: Report, separator: str = ",") -> Iterator[str]:
    query = report.query

    def joined(values: Iterable[columns.Value]) -> str:
        return "".join(separator + csv_cell(value, separator) for value in values)

    # The same few figures come up again and again, and a large report is mostly this loop.
    @functools.lru_cache(maxsize=65_536)
    def figures(cell: Cell) -> str:
        return joined([*columns.figures(query.kind, cell), *cell[3:]])

    names = {subject: joined(columns.owner(query, subject)) for subject in report.cells}
    ends = {subject: joined([subject.label] * query.by_class) + "\n" for subject in report.cells}
    mark = byte_order_mark(name for subject in report.cells for name in subject)
    yield mark + separator.join(["start", "end", *columns.names(query)]) + "\n"
    parts = [(names[subject], cells, ends[subject]) for subject, cells in report.cells.items()]
    for index, (start, end) in enumerate(report.intervals()):
        times = start + separator + end
        yield "".join([times + name + figures(cells[index]) + rest for name, cells, rest in parts])


def csv_cell(value: columns.Value, separator: str) -> str:
    """With a semicolon, decimals have a comma, as the spreadsheets that expect a semicolon want."""
    if isinstance(value, str):
        safe = without_formula(value)
        return '"{}"'.format(safe.replace('"', '""')) if re.search(r'[",;\r\n\t]|^ | $', safe) else safe
    if isinstance(value, float):
        return f"{value:.2f}".replace(".", "," if separator == ";" else ".")
    return "" if value is None else str(int(value))


def without_formula(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def byte_order_mark(names: Iterable[str]) -> str:
    """Excel reads UTF-8 only after this mark, and many programs trip over it; so only names that need it get it."""
    return "" if all(map(str.isascii, names)) else "\ufeff"


def as_json(report: Report) -> Iterator[str]:
    query, names = report.query, columns.names(report.query)

    def named(subject: Subject, cell: Cell) -> dict[str, columns.Value]:
        return dict(zip(names, columns.values(query, subject, cell), strict=True))

    bounds = [query.calendar.local(edge).isoformat() for edge in report.edges[:1] + report.edges[-1:]]
    head = {
        "v": 1,
        "timezone": str(query.calendar.zone),
        "start": bounds[0] if bounds else None,
        "end": bounds[1] if bounds else None,
        "notes": report.notes,
        "totals": [named(subject, cell) for subject, cell in report.totals.items()],
    }
    yield msgspec.json.encode(head).decode().removesuffix("}") + ',"rows":['
    for index, (start, end, subject, cell) in enumerate(report.rows()):
        row = msgspec.json.encode({"start": start, "end": end} | named(subject, cell)).decode()
        yield f",\n{row}" if index else f"\n{row}"
    yield "]}\n"


def as_table(report: Report) -> Iterator[str]:
    query = report.query
    several_nodes = len({subject.node for subject in report.cells}) > 1

    @functools.cache
    def title(subject: Subject) -> str:
        name = "/".join(filter(None, (subject.node if several_nodes else "", subject.camera, subject.name)))
        return printable(f"{name} ({subject.label})" if subject.label else name)

    def row(when: str, subject: Subject, cell: Cell) -> list[str]:
        figures = ["-" if figure is None else str(figure) for figure in columns.figures(query.kind, cell)]
        marks = ["unreliable"] * cell.unreliable + ["clock not synchronised"] * cell.clock_unsure
        return [when, title(subject), *figures, f"{cell.coverage:.0%}", ", ".join(marks)]

    header = ["start", query.kind, *(name.replace("_", " ") for name in columns.FIGURES[query.kind]), "coverage", ""]
    totals = [row("total", subject, cell) for subject, cell in report.totals.items()]
    widths = [max(map(text_width, column)) for column in zip(header, *totals, strict=True)]
    widths[0] = len("2026-03-02 08:00 +01:00")

    def line(cells: list[str]) -> str:
        padding = [" " * (width - text_width(cell)) for cell, width in zip(cells, widths, strict=True)]
        left = [cell + pad for cell, pad in zip(cells[:2], padding, strict=False)]
        right = [pad + cell for cell, pad in zip(cells[2:-1], padding[2:], strict=False)]
        return "  ".join([*left, *right, cells[-1]]).rstrip() + "\n"

    if not totals:
        yield f"Nothing is stored of any {query.kind} for that time.\n"
    else:
        rows = (row(f"{at[:10]} {at[11:16]} {at[19:]}", subject, cell) for at, _, subject, cell in report.rows())
        yield from map(line, itertools.chain([header], rows))
        yield from ["\n", *map(line, totals)]
    yield from (f"\n{printable(note)}\n" for note in report.notes)


def text_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in ("W", "F")) for c in text)


def printable(text: str) -> str:
    """At a collector the words are the boxes' own, and a terminal must obey none of them."""
    return "".join(character for character in text if unicodedata.category(character) != "Cc")
