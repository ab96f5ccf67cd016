"""What a person has said of a count, after looking at its video."""

from pathlib import Path
from typing import Literal, NamedTuple

import msgspec
from msgspec import Struct

from edgetrack.audit.count import Count
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.messages import Direction

Verdict = Literal["right", "false", "unsure"]  # An unsure crossing may be counted or not, at no cost.

MAX_ADDED = 20_000


class Added(Struct, frozen=True):
    line: str
    direction: Direction
    seconds: float
    is_sure: bool = True


class Judge(Struct, tag="judge", forbid_unknown_fields=True):
    """Give a verdict on a counted crossing, or take it back."""

    crossing: int
    verdict: Verdict | None


class Add(Struct, tag="add", forbid_unknown_fields=True):
    """Note a crossing that was not counted."""

    line: str
    direction: Direction
    seconds: float
    is_sure: bool = True


class Amend(Struct, tag="amend", forbid_unknown_fields=True):
    """Give a verdict on an added crossing. One that is false is removed."""

    added: int
    verdict: Verdict


Change = Judge | Add | Amend


class RealCrossing(NamedTuple):
    line: str
    direction: Direction
    seconds: float
    is_sure: bool
    track: int | None = None  # in the reviewed count
    label: str | None = None


class Review(Struct, frozen=True):
    verdicts: dict[int, Verdict] = {}  # by the crossing's place in its count
    added: dict[int, Added] = {}
    next_added: int = 0

    @property
    def is_begun(self) -> bool:
        return bool(self.verdicts or self.added)

    def after(self, change: Change, count: Count) -> "Review":
        verdicts, added, next_added = dict(self.verdicts), dict(self.added), self.next_added
        match change:
            case Judge(crossing, None):
                verdicts.pop(crossing, None)
            case Judge(crossing, verdict) if verdict and 0 <= crossing < len(count.crossings):
                verdicts[crossing] = verdict
            case Add(line, direction, seconds, is_sure) if line in count.lines and 0 <= seconds <= count.seconds + 1:
                if len(added) >= MAX_ADDED:
                    raise ConfigError(f"a review takes {MAX_ADDED:,} added crossings at most")
                added[next_added], next_added = Added(line, direction, seconds, is_sure), next_added + 1
            case Amend(number, "false") if number in added:
                del added[number]
            case Amend(number, verdict) if number in added:
                added[number] = msgspec.structs.replace(added[number], is_sure=verdict == "right")
            case _:
                raise ConfigError("the audit has no such crossing, line or time; load the page again")
        return Review(verdicts, added, next_added)

    def real_crossings(self, count: Count) -> list[RealCrossing]:
        real = [
            RealCrossing(
                each.line, each.direction, count.seconds_of(each.frame), verdict == "right", each.track, each.label
            )
            for place, each in enumerate(count.crossings)
            if (verdict := self.verdicts.get(place, "false")) != "false"
        ]
        return real + [
            RealCrossing(each.line, each.direction, each.seconds, each.is_sure) for each in self.added.values()
        ]


def read_review(path: Path) -> Review:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Review)
    except FileNotFoundError:
        return Review()
    except (OSError, msgspec.DecodeError, UnicodeError):
        raise EdgetrackError("the audit's review cannot be read; check the disk, or delete the audit") from None
