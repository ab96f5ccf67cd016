"""A line that counts by the pixels along it, with no use for tracks."""

from bisect import bisect_left
from collections import deque

import numpy as np

from edgetrack.config.camera import LineConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.messages import Event
from edgetrack.rules.rule import ANCHOR_SHARES, Moment
from edgetrack.rules.tally import Tally
from edgetrackers.patches.counter import PATCH_RADIUS, PatchCounter, PatchCrossing
from edgetrackers.tracks import Tracks

# A crossing is dated once the object has cleared the line. This covers a wait of two minutes at 30 frames a second.
MOMENTS_KEPT = 3600


class PatchTripwire:
    def __init__(self, name: str, config: LineConfig, tally: Tally) -> None:
        self._name, self._tally = name, tally
        radius = config.patch_radius or PATCH_RADIUS
        self._counter = PatchCounter(np.array(config.points), ANCHOR_SHARES[config.anchor][1], radius)
        self._moments: deque[Moment] = deque(maxlen=MOMENTS_KEPT)

    def observe(self, tracks: Tracks, frame: Frame) -> list[Event]:
        if frame.picture is None:
            raise ConfigError(
                f"The line {self._name!r} counts by patches, which needs pictures, and this source has none. "
                'Set its `method` to "tracks".'
            )
        self._moments.append(Moment.of(frame))
        return self._count(self._counter.update(frame.picture, frame.seconds))

    def finish(self) -> list[Event]:
        return self._count(self._counter.finish())

    def _count(self, crossings: list[PatchCrossing]) -> list[Event]:
        return [self._tally.count("in" if each.inward else "out", self._moment_at(each.seconds)) for each in crossings]

    def _moment_at(self, seconds: float) -> Moment:
        latest = self._moments[-1]
        index = bisect_left(self._moments, seconds, hi=len(self._moments) - 1, key=lambda moment: moment.seconds)
        then = self._moments[index]
        # Counted back from the latest time, in case the clock was set in between.
        return then._replace(time=latest.time + then.seconds - latest.seconds)
