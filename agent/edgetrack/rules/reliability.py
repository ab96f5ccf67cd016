"""Whether a line's count can be trusted: how much of the motion across it belongs to no track that crossed.

Motion is measured in the picture itself, as the area of texture that passes over the line. So it also shows the
objects that the tracker never found, and those that it lost half way.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from edgetrack.config.camera import LineConfig
from edgetrack.messages import LineHealth
from edgetrack.rules.rule import ANCHOR_SHARES
from edgetrackers.arrays import Floats
from edgetrackers.cues.line_flow import carriers_of, flow_across, probes_along
from edgetrackers.detectors.detector import FOREGROUND, Change
from edgetrackers.tracks import Tracks

# Shadows and pools of light leave up to a third unexplained on a line that counts well. One that misses half of what
# crosses it leaves more than the first figure.
UNRELIABLE_SHARE, RECOVERED_SHARE = 0.45, 0.33
# In objects: it takes this much more than that share, since one or two that were missed prove nothing.
MARGIN_OBJECTS = 3.0
# The area, in cells, that one object is seen to bring: this at first, then a running mean of a share of their boxes.
FIRST_OBJECT_AREA, FILLED_SHARE, SIZE_RATE = 200.0, 0.4, 0.05
# What is recent: so many seconds, or so many objects if they come sooner.
MEMORY_SECONDS, MEMORY_OBJECTS = 180.0, 40.0
# Motion that belongs to no track is summed over this long, and so many probes, so that swaying and noise cancel.
LOOSE_SECONDS, LOOSE_PROBES = 1.5, 4
SWAY_AREA = 70.0  # So much of each sum, in cells, is carried over: what a bough brings, it takes back.


@dataclass(slots=True)
class _Passer:
    """A track within whose box something has passed the line."""

    area: float = 0.0  # inwards, and not yet judged
    probe: int = 0  # at which it passed last
    confirmed: bool = False
    crossed: bool = False


class Reliability:
    def __init__(self, config: LineConfig) -> None:
        self._config, self._shape = config, (0, 0)
        self._probes: Floats = np.zeros((0, 4))
        self._before = Tracks()  # at the last look
        self._origins: dict[int, Floats] = {}  # each track's first box
        self._passers: dict[int, _Passer] = {}
        self._loose: dict[int, float] = defaultdict(float)
        self._judged = -math.inf  # when
        self._recent, self.total = np.zeros(2), np.zeros(2)  # the area that was explained, and that was not
        self._object_area = FIRST_OBJECT_AREA
        self.reliable, self.unreliable_seconds = True, 0.0

    @property
    def health(self) -> LineHealth:
        explained, unexplained = self._recent.tolist()
        return LineHealth(self.reliable, round(unexplained / (explained + unexplained + self._object_area), 2))

    def observe(self, change: Change | None, tracks: Tracks, counted: set[int | None], seconds: float) -> None:
        """`counted` are the tracks that the line has just counted."""
        for track in counted:
            if track in self._passers:
                self._explain(self._passers[track])
        if change is not None:
            self._measure(change, tracks)
        if not 0 <= seconds - self._judged < LOOSE_SECONDS:
            elapsed = min(max(seconds - self._judged, 0), MEMORY_SECONDS) if self._judged > -math.inf else 0.0
            self._judged, self.unreliable_seconds = seconds, self.unreliable_seconds + elapsed * (not self.reliable)
            self._recent *= math.exp(-elapsed / MEMORY_SECONDS)
            self._recent /= max(self._recent.sum() / (MEMORY_OBJECTS * self._object_area), 1)
            self._judge(set(tracks.ids.tolist()), MARGIN_OBJECTS, SWAY_AREA)

    def finish(self) -> None:
        """The stream is over. No more evidence will come, so less is asked for."""
        self._judge(set(), MARGIN_OBJECTS / 3, 0.0 if self.total[0] else SWAY_AREA)  # With no traffic, it was sway.
        self._judged = -math.inf

    def _measure(self, change: Change, tracks: Tracks) -> None:
        if change.now.shape != self._shape:
            self._shape, self._passers, self._origins = change.now.shape, {}, {}
            self._probes = probes_along(np.clip(self._config.points, -1, 2) * self._shape[::-1])
        for row, track in enumerate(tracks.ids.tolist()):
            if track not in self._origins:
                self._origins[track] = tracks.boxes[row] / change.cell
            elif (passer := self._passers.get(track)) and passer.area and tracks.confirmed[row]:
                passer.confirmed, box = True, (tracks.boxes[row] / change.cell).tolist()
                self._object_area += SIZE_RATE * (FILLED_SHARE * box[2] * box[3] - self._object_area)
                # One that goes round the line's end, or that a filter drops, is accounted for though it is not counted.
                if self._side(self._origins[track].tolist(), passer.probe) != self._side(box, passer.probe):
                    self._explain(passer)
        flows = flow_across(self._probes, change.before, change.now, change.mask, FOREGROUND)
        before, self._before = self._before, tracks
        if not flows.any():
            return
        carriers = carriers_of(
            self._probes, flows, change.cell, tracks.ids, tracks.boxes, tracks.hidden, before.ids, before.boxes
        )
        for probe, (flow, track) in enumerate(zip(flows.tolist(), carriers.tolist(), strict=True)):
            if track:
                passer = self._passers.setdefault(track, _Passer())
                passer.area, passer.probe = passer.area + flow, probe
            elif flow:
                self._loose[probe // LOOSE_PROBES] += flow

    def _side(self, box: list[float], probe: int) -> bool:
        (across, down), (x, y, normal_x, normal_y) = ANCHOR_SHARES[self._config.anchor], self._probes[probe].tolist()
        return bool((box[0] + across * box[2] - x) * normal_x + (box[1] + down * box[3] - y) * normal_y > 0)

    def _explain(self, passer: _Passer) -> None:
        self._add(abs(passer.area), 0.0)
        passer.area, passer.crossed = 0.0, True

    def _add(self, explained: float, unexplained: float) -> None:
        self._recent += explained, unexplained
        self.total += explained, unexplained

    def _judge(self, live: set[int], margin: float, sway: float) -> None:
        for passer in [self._passers.pop(track) for track in self._passers.keys() - live]:
            self._add(abs(passer.area) * passer.crossed, abs(passer.area) * (not passer.crossed))
        for place, area in self._loose.items():
            self._loose[place] = min(max(area, -sway), sway)
            self._add(0.0, abs(area - self._loose[place]))
        self._origins = {track: box for track, box in self._origins.items() if track in live}
        # Those who are on the line now have the benefit of the doubt.
        whole = self._recent.sum() + sum(abs(passer.area) for passer in self._passers.values() if passer.confirmed)
        if self.reliable:
            self.reliable = bool(self._recent[1] - UNRELIABLE_SHARE * whole < margin * self._object_area)
        else:
            self.reliable = bool(self._recent[1] < RECOVERED_SHARE * (whole + self._object_area))
