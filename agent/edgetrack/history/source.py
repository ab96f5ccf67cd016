"""What a report asks of a history, wherever that is stored. Times are true Unix seconds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol, Self

from edgetrack.history.records import Kind, State


class Subject(NamedTuple):
    """A line, zone, area or movement; with a `label`, one class of it."""

    node: str
    camera: str
    name: str
    label: str = ""


class Span(NamedTuple):
    subject: Subject
    state: State | Literal["clock_unsure"]
    start: float
    end: float


class Columns(NamedTuple):
    """The `Figures` of each interval."""

    first: list[int]
    second: list[int]
    peak: list[int]

    @classmethod
    def of_zeros(cls, count: int) -> Self:
        return cls([0] * count, [0] * count, [0] * count)


class History(Protocol):
    def cameras(self) -> set[str]: ...

    def subjects(self, kind: Kind) -> Iterable[Subject]:
        """Those that get rows even for a time in which nothing of them was recorded."""

    def extents(self, kind: Kind) -> Iterable[tuple[float, float]]:
        """Stretches of time, in any order, that reach from the first record to the last."""

    def figures(self, kind: Kind, edges: Sequence[int], by_class: bool) -> Mapping[Subject, Columns]:
        """For the intervals between `edges`. A subject with nothing in them may be left out."""

    def spans(self, kind: Kind, start: float, end: float) -> Iterable[Span]:
        """All that reach into that time. They may overlap."""

    def notes(self) -> list[str]:
        """Sentences that a reader of the figures should know."""
