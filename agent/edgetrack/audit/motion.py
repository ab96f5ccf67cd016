"""What a reviewer must look at: the times when something moves at a line, and the motion that nothing counted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgetrack.audit.count import Count
from edgetrack.audit.scoring import DIRECTIONS
from edgetrack.messages import Direction
from edgetrackers.arrays import Floats

# Motion across a line with a pause longer than this in it is two passages.
PAUSE_SECONDS = 0.6
LONGEST_PASSAGE_SECONDS = 4.0  # A stream of people gets a stop this often.
# Areas of texture, in the detector's cells. A walker brings about 200, and a leaf or a raindrop a few.
UNCOUNTED_AREA, NOTICEABLE_AREA = 30.0, 6.0
OBJECT_SHARE = 0.3
OWN_FLOW_SECONDS = 5.0  # A track's body passes the line within this of the moment at which it is counted.
NEAR_HEIGHTS, MOVING_HEIGHTS_A_SECOND = 0.5, 0.25
LEAD_SECONDS, TAIL_SECONDS, SHORTEST_SKIP_SECONDS = 1.0, 0.7, 1.0


class Uncounted(NamedTuple):
    seconds: float
    line: str
    direction: Direction


def uncounted_motion(count: Count) -> list[Uncounted]:
    found = []
    for place, line in enumerate(count.lines):
        for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
            times, _, tracks, areas = count.flows[(count.flows[:, 1] == place) & (count.flows[:, 3] * sign > 0)].T
            is_counted, object_areas = np.zeros(len(times), np.bool_), []
            for crossing in count.crossings:
                if (crossing.line, crossing.direction) == (line, direction):
                    seconds = count.seconds_of(crossing.frame)
                    near = slice(*np.searchsorted(times, (seconds - OWN_FLOW_SECONDS, seconds + OWN_FLOW_SECONDS)))
                    is_own = (tracks[near] == crossing.track) | (crossing.track is None)
                    is_counted[near] |= is_own
                    object_areas.append(sign * areas[near][is_own].sum())
            # Arms, bags and shadows stick out of a box. They are small beside the objects that this line counts.
            least = max(UNCOUNTED_AREA, OBJECT_SHARE * float(np.median(object_areas or [0])))
            passages = _passages(times[~is_counted], sign * areas[~is_counted], least)
            found += [Uncounted(seconds, line, direction) for seconds in passages]
    return sorted(found)


def busy_spans(count: Count) -> list[tuple[float, float]]:
    """Nothing crosses a line outside these times. With no line, they are those in which any track moves."""
    paths, flows = count.paths, count.flows
    is_near = np.full(len(paths.tracks), not count.lines)
    for line in count.lines.values():
        is_near |= paths.gaps(line) < NEAR_HEIGHTS
    moments = [
        paths.seconds[is_near & (paths.speeds() > MOVING_HEIGHTS_A_SECOND)],
        np.array([count.seconds_of(crossing.frame) for crossing in count.crossings]),
        *(flows[run, 0] for run in _runs(flows[:, 0], PAUSE_SECONDS) if np.abs(flows[run, 3]).sum() > NOTICEABLE_AREA),
    ]
    times = np.sort(np.concatenate(moments))
    runs = [times[run] for run in _runs(times, LEAD_SECONDS + TAIL_SECONDS + SHORTEST_SKIP_SECONDS)]
    return [(max(float(run[0]) - LEAD_SECONDS, 0), min(float(run[-1]) + TAIL_SECONDS, count.seconds)) for run in runs]


def _passages(times: Floats, areas: Floats, least_area: float) -> Iterator[float]:
    """The time by which half of each has passed."""
    for run in _runs(times, PAUSE_SECONDS):
        parts = int((times[run][-1] - times[run][0]) / LONGEST_PASSAGE_SECONDS) + 1
        for rows in np.array_split(np.arange(run.start, run.stop), parts):
            if len(rows) and (passed := areas[rows].cumsum())[-1] >= least_area:
                yield float(times[rows[np.searchsorted(passed, passed[-1] / 2)]])


def _runs(times: Floats, longest_pause: float) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(times) > longest_pause) + 1).tolist(), len(times)]
    return [slice(start, end) for start, end in pairwise(edges) if end > start]
