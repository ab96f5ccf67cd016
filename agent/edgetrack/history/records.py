"""What the history consists of, on its way to the store."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

import msgspec

Kind = Literal["line", "zone", "area", "movement"]
State = Literal["counting", "unreliable"]
T = TypeVar("T")


class Series(NamedTuple):
    """One thing that is counted."""

    kind: Kind
    camera: str  # empty for an area
    name: str
    label: str = ""  # a class; empty for what has none
    simulated: bool = False


class Figures(NamedTuple):
    """Of one minute or more. The first two add up, and of the third the largest is kept.

    A line has its crossings in and out. A zone has visits, their milliseconds, and the most tracks inside. An area has
    entries, exits, and the most inside. A movement has tracks and their milliseconds of travel.
    """

    first: int = 0
    second: int = 0
    peak: int = 0

    def plus(self, other: "Figures") -> "Figures":
        return Figures(self.first + other.first, self.second + other.second, max(self.peak, other.peak))


class Clock(msgspec.Struct, frozen=True):
    """The system's clock from one setting to the next. Records keep its times, so that one row can correct them all."""

    id: int
    boot: str = ""
    booted: float = 0.0  # when the system started, by this clock
    correction: float = 0.0  # seconds to add to its times
    is_synced: bool = False
    is_unsure: bool = False  # its times may be wrong even with the correction


class Site(msgspec.Struct, frozen=True):
    """The settings that a report needs, so that it can be made from the state folder alone."""

    node: str = ""
    timezone: str | None = None
    day_starts: str = "00:00"
    series: tuple[Series, ...] = ()  # those that are configured
    cameras: tuple[str, ...] = ()


@dataclass(slots=True)
class Changes:
    """Additions to the history. They are stored in one transaction with the events that they come from."""

    # By clock, hour since 1970 and series; then by the minute of that hour.
    hours: dict[tuple[int, int, Series], dict[int, Figures]] = field(default_factory=dict)
    # The ends of stretches of time, by clock, start, series and state. All in milliseconds.
    spans: dict[tuple[int, int, Series, State], int] = field(default_factory=dict)
    clocks: dict[int, Clock] = field(default_factory=dict)
    checkpoints: dict[str, bytes] = field(default_factory=dict)  # JSON by name: what must outlive a restart
    keep_days: int | None = None  # asks for older days to be removed

    def add(self, clock: int, time: float, series: Series, figures: Figures) -> None:
        hour, minute = divmod(int(time // 60), 60)
        minutes = self.hours.setdefault((clock, hour, series), {})
        minutes[minute] = minutes[minute].plus(figures) if minute in minutes else figures


def restore(checkpoint: bytes | None, kind: type[T], default: T) -> T:
    try:
        return msgspec.json.decode(checkpoint or b"", type=kind)
    except (msgspec.DecodeError, UnicodeError, TypeError):
        return default
