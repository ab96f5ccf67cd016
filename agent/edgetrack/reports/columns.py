"""The columns of a report, which all its forms share."""

from edgetrack.history.records import Kind
from edgetrack.history.source import Subject
from edgetrack.reports.report import Cell, Query

Value = str | int | float | bool | None

KINDS: dict[str, Kind] = {"lines": "line", "zones": "zone", "areas": "area", "movements": "movement"}
FIGURES: dict[Kind, tuple[str, ...]] = {
    "line": ("in", "out"),
    "zone": ("visits", "mean_dwell", "peak"),
    "area": ("in", "out", "imbalance", "peak"),
    "movement": ("tracks", "mean_travel"),
}


def names(query: Query) -> list[str]:
    """Of the columns behind `start` and `end`."""
    place = ["node"] if query.kind == "area" else ["node", "camera"]
    marks = ["coverage", "unreliable", "clock_unsure"]
    return [*place, query.kind, *FIGURES[query.kind], *marks, *(["class"] if query.by_class else [])]


def owner(query: Query, subject: Subject) -> tuple[str, ...]:
    return (subject.node, subject.name) if query.kind == "area" else subject[:3]


def values(query: Query, subject: Subject, cell: Cell) -> list[Value]:
    row: list[Value] = [*owner(query, subject), *figures(query.kind, cell), *cell[3:]]
    return [*row, subject.label] if query.by_class else row


def figures(kind: Kind, cell: Cell) -> tuple[int | float | None, ...]:
    """None for what is not known: time that was not counted is missing, and never zero."""
    if not cell.coverage:
        return (None,) * len(FIGURES[kind])
    if kind == "line":
        return cell.first, cell.second
    if kind == "area":
        return cell.first, cell.second, cell.first - cell.second, cell.peak
    mean_seconds = round(cell.second / cell.first / 1000, 2) if cell.first else None
    return (cell.first, mean_seconds, cell.peak) if kind == "zone" else (cell.first, mean_seconds)
