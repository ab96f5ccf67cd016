"""Carrying a review over to lines that have been moved.

The same people pass the moved line, and the same way, but sooner or later. Their paths in the reviewed count say when.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from edgetrack.audit.count import Count
from edgetrack.audit.review import RealCrossing
from edgetrack.audit.scoring import TOLERANCE_SECONDS, TrueCrossing
from edgetrack.config.camera import LineConfig
from edgetrack.messages import Direction

LONGEST_SHIFT_SECONDS = 30.0
USUAL_SHIFTS = 10, 90  # percentiles

_OPPOSITE: dict[Direction, Direction] = {"in": "out", "out": "in"}


def truth_for(count: Count, reviewed: Count, real: Sequence[RealCrossing]) -> list[TrueCrossing]:
    """The true crossings of the lines of `count` that were reviewed, in that count's frames."""
    truth = []
    for name in [name for name in count.lines if name in reviewed.lines]:
        own = [crossing for crossing in real if crossing.line == name]
        for crossing, first, last in _carried(own, reviewed.lines[name], count.lines[name], reviewed):
            frames = count.frame_at(first), count.frame_at(last)
            is_in_the_video = first >= 0 and last <= reviewed.seconds + 1 / reviewed.fps
            required = crossing.is_sure and is_in_the_video
            truth.append(TrueCrossing(name, *frames, crossing.direction, required, crossing.label or ""))
    return truth


def _carried(
    real: list[RealCrossing], old: LineConfig, new: LineConfig, reviewed: Count
) -> Iterator[tuple[RealCrossing, float, float]]:
    """Each crossing with its direction on the new line, and the earliest and latest time at which it is there."""
    if (old.points, old.anchor) == (new.points, new.anchor):
        yield from ((crossing, crossing.seconds, crossing.seconds) for crossing in real)
        return
    if np.dot(*(np.subtract(line.points[-1], line.points[0]) * reviewed.size for line in (old, new))) < 0:  # flipped
        real = [crossing._replace(direction=_OPPOSITE[crossing.direction]) for crossing in real]
    passes = _passes(reviewed, new)
    shifts: dict[int, float] = {}
    for place, crossing in enumerate(real):
        times = passes[crossing.track, crossing.direction]
        nearest = min(times, key=lambda seconds: abs(seconds - crossing.seconds), default=np.inf)
        if abs(nearest - crossing.seconds) < LONGEST_SHIFT_SECONDS:
            shifts[place] = nearest - crossing.seconds
    inward = [shift if real[place].direction == "in" else -shift for place, shift in shifts.items()]
    usual = np.percentile(inward or [0.0], USUAL_SHIFTS)
    for place, crossing in enumerate(real):
        # One that no track brought to the new line is taken to need as long as the others did.
        window = [shifts[place]] if place in shifts else usual if crossing.direction == "in" else -usual
        yield crossing, crossing.seconds + min(window), crossing.seconds + max(window)
    yield from _passing_at_the_ends(real, passes, old, reviewed)


def _passes(count: Count, line: LineConfig) -> dict[tuple[int | None, Direction], list[float]]:
    rows, signs, seconds = count.paths.passes(line)
    times: dict[tuple[int | None, Direction], list[float]] = defaultdict(list)
    for track, sign, time in zip(count.paths.tracks[rows].tolist(), signs.tolist(), seconds.tolist(), strict=True):
        times[track, "in" if sign > 0 else "out"].append(time)
    return times


def _passing_at_the_ends(
    real: list[RealCrossing],
    passes: dict[tuple[int | None, Direction], list[float]],
    old: LineConfig,
    reviewed: Count,
) -> Iterator[tuple[RealCrossing, float, float]]:
    """Who was between the two lines when the video began or ended has not been reviewed, and is left open."""
    paths = reviewed.paths
    # A track is found a moment after the video begins.
    is_at_an_end = (paths.seconds[paths.firsts] < TOLERANCE_SECONDS) | (
        paths.seconds[paths.lasts] > reviewed.seconds - TOLERANCE_SECONDS
    )
    unreviewed = set(paths.ids[is_at_an_end].tolist()) - set(paths.tracks[paths.passes(old).rows].tolist())
    for (track, direction), times in passes.items():
        if times and track in unreviewed - {crossing.track for crossing in real}:
            yield RealCrossing("", direction, times[0], is_sure=False), times[0], times[0]
