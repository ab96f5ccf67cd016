"""One object in space, which may outlive several of the picture's tracks."""

import math
from typing import NamedTuple

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.stereo.coupled import CoupledFilter
from edgetrackers.stereo.occlusion import OcclusionControl
from edgetrackers.stereo.rig import Rectified

# A body is waited for as long as it had been measured, up to this: a second hidden, and the time to go in and out.
MOST_HIDDEN_SECONDS = 3.0
# How far it may be from its forecast: its own bulk, what a walker's turn adds each second, and the match's error.
DOUBT_METRES, DOUBT_METRES_A_SECOND, DOUBT_SPEED_SHARE, DOUBT_PIXELS = 0.4, 0.7, 0.3, 0.4
# A box's centre lags while its object slides behind something, so the point goes with the flow, drawn back slowly.
CENTRING_SECONDS = 0.7
BULK_SHARE = 0.7  # of a box's shorter side
SIZE_SECONDS = 1.0
# With less than this share of its usual probes or area it is half hidden, and windows on the obstacle's edge mislead.
CLEAR_SHARE = 0.6
SLIGHT_WEIGHT = 0.4  # Such a glimpse still teaches its size, in case it has sat down or parted from another.
# Without flow, the box's own motion serves; but not for a lapse this short, which is likelier an obstacle's doing.
FLOW_LAPSE_SECONDS = 0.5
HEIGHT_SECONDS = 0.3
HEAD_METRES, LOWER_WEIGHT = 0.2, 0.08
# One who walks at the camera hardly moves in the picture. A thing this tall that has gone this far is real even so.
REAL_METRES, REAL_TRAVEL_METRES, REAL_SECONDS = 0.8, 0.7, 0.6
LIMB_METRES = 0.25  # What is thinner than this, beside a body, is a part of it.


class Glimpse(NamedTuple):
    """What one frame shows of a body, in the pixels of the ideal left view."""

    centre: tuple[float, float, float]  # its box's x and y, and its surface's disparity
    size: tuple[float, float]
    flow: tuple[float, float] | None  # of its surface, since the last frame
    probes: int  # that lie on its surface


class Body:
    def __init__(self, number: int, seconds: float) -> None:
        self.id, self.born = number, seconds
        self.confirmed = False
        self.label: str | None = None
        self.confidence = 0.0
        self.leaving = False  # When last seen it was on its way out of the picture.
        self.height: float | None = None
        self.motion: CoupledFilter | None = None  # none until its depth is measured
        self.control: OcclusionControl | None = None  # while it is not in clear sight
        self.point: Floats = np.zeros(3)  # its middle, in metres along the rectified axes; a forecast while unseen
        self.place: Floats | None = None  # that of its box's centre, if the last measurement found it
        self.size = 0.0, 0.0  # of its box, in metres
        self.seen_for = self.unseen_for = 0.0
        self._origin: Floats = self.point
        self.usual_probes = 0.0
        self._since_flow = math.inf
        self._centre: tuple[float, float, float] | None = None  # x, y and disparity, if seen clearly in the last frame

    @property
    def expected(self) -> bool:
        """Whether its forecast is still worth anything."""
        return self.motion is not None and self.unseen_for <= min(self.seen_for, MOST_HIDDEN_SECONDS)

    @property
    def _bulk(self) -> float:
        """Metres by which its nearest surface may seem to jump, as the probes find a car's bumper or its windscreen."""
        return max(DOUBT_METRES, BULK_SHARE * min(self.size))

    @property
    def doubt(self) -> float:
        """Metres."""
        speed = 0.0 if self.motion is None else math.hypot(*self.motion.forecast.tolist())
        return self._bulk + self.unseen_for * (DOUBT_METRES_A_SECOND + DOUBT_SPEED_SHARE * speed)

    @property
    def evident(self) -> bool:
        """Whether its path in space shows it to be an object, whatever the picture's tracker thinks."""
        if (
            self.unseen_for
            or self.seen_for < REAL_SECONDS
            or max(self.size) < REAL_METRES
            or min(self.size) < LIMB_METRES
        ):
            return False
        # Far away the depth wanders by more than the travel asked for.
        return self.motion is not None and math.dist(self.point, self._origin) > max(
            REAL_TRAVEL_METRES, 0.1 * self.point[2]
        )

    def ahead(self, elapsed: float) -> Floats:
        return self.point if self.motion is None else self.point + elapsed * self.motion.forecast

    def disparities(self, depth_factor: float, elapsed: float) -> tuple[float, float]:
        """The least and the greatest that it can have now."""
        assert self.motion is not None
        depth, doubt = self.point.item(2) + elapsed * self.motion.forecast.item(2), self.doubt
        if self.motion.velocity is None:
            doubt += depth * (
                self.unseen_for + elapsed
            )  # Nothing that is tracked covers its whole distance in a second.
        nearest, farthest = max(depth - doubt, 1e-3), max(depth + doubt, 1e-3)
        return depth_factor / farthest - DOUBT_PIXELS, depth_factor / nearest + DOUBT_PIXELS

    def flow_guesses(self, views: Rectified, x: float, y: float, elapsed: float) -> list[tuple[int, int]]:
        """How far it may have moved in the left view, if it was seen clearly before: as forecast, or as its box has."""
        if self._centre is None:
            return []
        by_box = round(x - self._centre[0]), round(y - self._centre[1])
        (x, y, _), (next_x, next_y, _) = views.project(self.point), views.project(self.ahead(elapsed))
        as_forecast = round(next_x - x), round(next_y - y)
        return [as_forecast, by_box] if self.motion and self.motion.velocity is not None else [by_box]

    def see(self, views: Rectified, glimpse: Glimpse, elapsed: float) -> None:
        x, y, disparity = glimpse.centre
        place = views.triangulate(x, y, disparity)
        if self.motion is None:
            self.motion, self.point, self._origin = CoupledFilter(views), place, place
            self.size, self.seen_for = (0.0, 0.0), 0.0
        self.seen_for += elapsed
        share = min(elapsed / min(SIZE_SECONDS, self.seen_for), 1.0)
        self.usual_probes += share * (glimpse.probes - self.usual_probes)
        self._since_flow = 0.0 if glimpse.flow else self._since_flow + elapsed
        before, self._centre, moved = self._centre, None, None
        width, height = (side * views.baseline / disparity for side in glimpse.size)
        usual_width, usual_height = self.size
        slight = (
            glimpse.probes < CLEAR_SHARE * self.usual_probes
            or width * height < CLEAR_SHARE * usual_width * usual_height
        )
        share *= SLIGHT_WEIGHT if slight else 1.0
        self.size = usual_width + share * (width - usual_width), usual_height + share * (height - usual_height)
        if slight:
            self.place = place if abs(place[2] - self.ahead(elapsed)[2]) < self._bulk else None
            return
        self.place, self._centre, self.control = place, glimpse.centre, None
        if before and (glimpse.flow or self._since_flow > FLOW_LAPSE_SECONDS):
            across, down = glimpse.flow or (x - before[0], y - before[1])
            moved = place - views.triangulate(x - across, y - down, before[2])
        point = self.ahead(elapsed) if moved is None else self.point + moved
        # The longer it was away, the less its forecast is worth against what is seen now.
        share = min((self.unseen_for + elapsed) / min(CENTRING_SECONDS, self.seen_for), 1.0)
        self.point, self.unseen_for = point + share * (place - point), 0.0
        self.motion.advance(elapsed, self.point, moved)

    def rise_to(self, place: Floats) -> None:
        """Its top turns out to be at another depth, which is no motion."""
        self.point, self._centre = place, None

    @property
    def clear(self) -> bool:
        """Whether most of it was in sight in the last frame."""
        return self._centre is not None

    def see_height(self, metres: float, elapsed: float) -> None:
        share = min(elapsed / HEIGHT_SECONDS, 1.0)
        self.height = metres if self.height is None else self.height + share * (metres - self.height)

    def see_top(self, metres: float, elapsed: float) -> None:
        """From overhead. A head that comes into the box counts at once; one that slips out of it is still there."""
        if self.height is None or metres > self.height + HEAD_METRES:
            self.height = metres
        else:
            self.see_height(metres, elapsed * (1.0 if metres > self.height - HEAD_METRES else LOWER_WEIGHT))

    def miss(self, elapsed: float) -> None:
        self._centre = self.place = None
        if self.motion is not None:
            self.unseen_for += elapsed
            if not self.expected:
                self.motion = self.control = None

    def carry_on(self, elapsed: float, moved: Floats | None) -> None:
        """After a frame in which it was not clear: go on by a motion that the controllers believed, or as forecast."""
        assert self.motion is not None
        self.point = self.ahead(elapsed) if moved is None else self.point + moved
        self.motion.advance(elapsed, self.point, moved)

    @property
    def hidden(self) -> bool | None:
        """What the fuzzy controllers say, if anything."""
        return self.control.hidden if self.control else None

    def forget(self) -> None:
        """Drop what is known of its place."""
        self.motion = self.control = self._centre = self.place = self.height = None
