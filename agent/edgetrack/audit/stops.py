"""The moments of a count to which a reviewer jumps."""

from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct

from edgetrack.audit.motion import Uncounted
from edgetrack.audit.result import Result
from edgetrack.audit.review import Review
from edgetrack.audit.scoring import TOLERANCE_SECONDS
from edgetrack.messages import Direction

# "open" awaits its verdict, "motion" crossed the line uncounted, and "unreviewed" is of a line that has no review.
State = Literal["open", "right", "false", "unsure", "missed", "motion", "unreviewed"]


class Stop(Struct, omit_defaults=True):
    seconds: float
    line: str
    direction: Direction
    state: State
    track: int | None = None
    crossing: int | None = None  # its place in the reviewed count
    added: int | None = None  # its number in the review


def stops_of(result: Result, review: Review, motion: Sequence[Uncounted]) -> list[Stop]:
    stops = list(_as_judged(result, review) if result.count is result.reviewed else _as_matched(result))
    uncounted = [stop for stop in stops if stop.state == "missed" or stop.added is not None]
    for seconds, line, direction in motion:
        near = (stop for stop in uncounted if abs(stop.seconds - seconds) <= TOLERANCE_SECONDS)
        if not any((stop.line, stop.direction) == (line, direction) for stop in near):
            stops.append(Stop(seconds, line, direction, "motion"))
    return sorted(stops, key=lambda stop: stop.seconds)


def _as_judged(result: Result, review: Review) -> Iterator[Stop]:
    for place, each in enumerate(result.count.crossings):
        seconds = result.count.seconds_of(each.frame)
        yield Stop(seconds, each.line, each.direction, review.verdicts.get(place, "open"), each.track, crossing=place)
    for number, added in review.added.items():
        yield Stop(added.seconds, added.line, added.direction, "missed" if added.is_sure else "unsure", added=number)


def _as_matched(result: Result) -> Iterator[Stop]:
    count, truth, matched = result.count, result.truth, result.matched
    for place, each in enumerate(count.crossings):
        state: State = "false" if place not in matched else "right" if truth[matched[place]].required else "unsure"
        state = state if each.line in result.lines else "unreviewed"
        yield Stop(count.seconds_of(each.frame), each.line, each.direction, state, each.track)
    found = set(matched.values())
    for place, true in enumerate(truth):
        if true.required and place not in found:
            yield Stop(count.seconds_of((true.frame + true.until) // 2), true.line, true.direction, "missed")
