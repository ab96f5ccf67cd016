"""Gives a picture's tracks their places in metres, and carries each through an occlusion under one id."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Flags, Floats, Integers
from edgetrackers.multi.assignment import assign
from edgetrackers.picture import Picture
from edgetrackers.stereo.body import LIMB_METRES, Body, Glimpse
from edgetrackers.stereo.probes import PROBES, find_changed, find_flow, find_surface, lay_probes
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.tracks import Place, Tracks

# What first comes out from behind an obstacle is too thin to measure. Near a forecast, a new track waits this long.
PROBATION_SECONDS = 0.6
# Nothing behind a body can hide it. If only such a surface is found for this long, the body's own depth was wrong.
WRONG_DEPTH_SECONDS = 0.3
EDGE_SHARE = 0.01  # A box this near the frame's edge is cut by it.
_SIDES = np.array([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)])  # the middles of a box's left, right, top and bottom

_Measured = dict[int, Floats | None]  # the bodies in sight, by id, with their places where those are sure


@dataclass(slots=True)
class _Sighting:
    """A visible track's box in the ideal left view, and what its probes found."""

    track: int
    x: float
    y: float
    size: tuple[float, float]
    upright: float | None  # its height in pixels, unless the frame cuts it
    points: Integers
    disparities: Floats
    changed: Flags


class StereoTracker:
    """`mount_height` is that of a pair that looks straight down. Places are in the left camera's axes."""

    def __init__(self, mount_height: float | None = None) -> None:
        self._mount_height = mount_height
        self._numbers = itertools.count(1)
        self._bodies: dict[int, Body] = {}  # by the id of the picture's track
        self._waiting: list[Body] = []  # whose tracks have ended
        self._search: EpipolarSearch | None = None
        self._earlier: Picture | None = None
        self._seconds: float | None = None
        self._elapsed = 0.0
        self._members = np.zeros(PROBES, np.bool_)

    def use(self, search: EpipolarSearch) -> None:
        """Measure with this from now on. The ids stay."""
        self._search, self._earlier = search, None
        for body in (*self._bodies.values(), *self._waiting):
            body.forget()

    def update(self, tracks: Tracks, left: Picture, right: Picture | None, seconds: float) -> Tracks:
        """With no `right`, the tracks keep their ids and get no places."""
        self._elapsed, self._seconds = (
            max(seconds - (seconds if self._seconds is None else self._seconds), 1e-3),
            seconds,
        )
        if len(tracks) or self._bodies or self._waiting:
            self._enrol(tracks, seconds)
            sightings = [] if right is None else self._look(tracks, left, right)
            measured = self._measure(tracks, sightings, left)
            for body in (*self._bodies.values(), *self._waiting):
                if right is None:
                    body.forget()
                elif body.id not in measured:
                    body.miss(self._elapsed)
            tracks = self._report(tracks, sightings, measured, left.size)
        self._earlier = left
        return tracks

    def _enrol(self, tracks: Tracks, seconds: float) -> None:
        ids = tracks.ids.tolist()
        for track in sorted(self._bodies.keys() - ids):
            self._set_aside(self._bodies.pop(track))
        for track, hidden in zip(ids, tracks.hidden.tolist(), strict=True):
            if track not in self._bodies and not hidden:
                self._bodies[track] = Body(next(self._numbers), seconds)

    def _set_aside(self, body: Body) -> None:
        # One that was last seen at the frame's edge has left, and must not lend its id to the next who comes in there.
        if body.confirmed and body.expected and not body.at_edge:
            self._waiting.append(body)

    def _look(self, tracks: Tracks, left: Picture, right: Picture) -> list[_Sighting]:
        assert self._search is not None
        views, boxes = self._search.views, tracks.boxes[~tracks.hidden]
        if not len(boxes):
            return []
        pixels = np.clip(boxes[:, None, :2] + boxes[:, None, 2:] * _SIDES, 0, left.size) - 0.5
        sides = np.nan_to_num(views.from_picture(pixels)).reshape(-1, 4, 2).clip(0, views.size)
        low, high = sides.min(axis=1), sides.max(axis=1)
        centres, sizes = (low + high) / 2, high - low
        points = lay_probes(centres, sizes)
        flat = points.reshape(-1, 2)
        disparities = self._search.match(left, right, flat).reshape(-1, PROBES)
        earlier = self._earlier or left
        changed = find_changed(left.y, earlier.y, left.width, views.maps[0], flat).reshape(-1, PROBES)
        margin = EDGE_SHARE * left.height
        uprights = [
            math.dist(top, bottom) if margin < y and y + h < left.height - margin else None
            for (_, _, top, bottom), (_, y, _, h) in zip(sides.tolist(), boxes.tolist(), strict=True)
        ]
        columns = tracks.ids[~tracks.hidden].tolist(), *centres.T.tolist(), map(tuple, sizes.tolist()), uprights
        return [_Sighting(*row) for row in zip(*columns, points, disparities, changed, strict=True)]

    def _measure(self, tracks: Tracks, sightings: list[_Sighting], left: Picture) -> _Measured:
        measured: _Measured = {}
        strangers = []
        for sighting in sightings:
            body = self._bodies[sighting.track]
            if not (body.confirmed and self._see(body, sighting, left, measured)):
                strangers.append(sighting)
        if strangers:
            self._rejoin(tracks, strangers, measured)
        for sighting in strangers:
            body = self._bodies[sighting.track]
            if not self._see(body, sighting, left, measured) and self._was_mistaken(body, sighting):
                body.forget()
                self._see(body, sighting, left, measured)
        return measured

    def _surface(self, sighting: _Sighting, body: Body | None) -> tuple[float, float]:
        """Of the surface that could be `body`, or else of the nearest."""
        assert self._search is not None
        factor = self._search.views.focal * self._search.views.baseline
        least, most = (
            (0.0, math.inf) if body is None or body.motion is None else body.disparities(factor, self._elapsed)
        )
        return find_surface(sighting.disparities, sighting.changed, factor, least, most, self._members)

    def _see(self, body: Body, sighting: _Sighting, left: Picture, measured: _Measured) -> bool:
        assert self._search is not None
        views, elapsed = self._search.views, self._elapsed
        disparity, front = self._surface(sighting, body)
        if self._mount_height is not None and (nearest := self._surface(sighting, None))[1] > front:
            # From overhead nothing hides a walker, and one whose shadow came in first is not as flat as that was.
            body.forget()
            disparity, front = nearest
        if math.isnan(disparity):
            return False
        flow, guess = None, body.flow_guess(views, sighting.x, sighting.y, elapsed)
        if guess is not None and self._earlier is not None:
            found = find_flow(left.y, self._earlier.y, left.width, views.maps[0], sighting.points, self._members, guess)
            flow = None if math.isnan(found[0]) else found
        glimpse = Glimpse(
            (sighting.x, sighting.y, disparity), sighting.size, flow, int(np.count_nonzero(self._members))
        )
        measured[body.id] = body.see(views, glimpse, elapsed)
        if self._mount_height is not None:
            top = views.triangulate(sighting.x, sighting.y, front) @ views.axes[:, 2]
            body.see_height(max(self._mount_height - float(top), 0.0), elapsed)
        elif sighting.upright is not None and body.clear:
            body.see_height(sighting.upright * views.baseline / disparity, elapsed)
        return True

    def _was_mistaken(self, body: Body, sighting: _Sighting) -> bool:
        assert self._search is not None
        disparity, _ = self._surface(sighting, None)
        if body.motion is None or math.isnan(disparity):
            return False
        behind = disparity < self._search.views.project(body.point)[2]
        return not body.confirmed or (behind and body.unseen_for >= WRONG_DEPTH_SECONDS)

    def _rejoin(self, tracks: Tracks, strangers: list[_Sighting], measured: _Measured) -> None:
        """Give the bodies that have lost their tracks those new or puzzling tracks that are where they should be."""
        missing = [body for body in self._known() if body.id not in measured]
        if not missing:
            return
        gains = np.array([[self._likeness(body, sighting, tracks) for sighting in strangers] for body in missing])
        pairs = {strangers[column].track: missing[row] for row, column in enumerate(assign(gains)) if column >= 0}
        moved = set(pairs.values())
        self._waiting = [body for body in self._waiting if body not in moved]
        for track, body in list(self._bodies.items()):
            if body in moved or track in pairs:
                del self._bodies[track]
                if body not in moved:
                    self._set_aside(body)
        self._bodies |= pairs
        for sighting in strangers:
            if sighting.track not in self._bodies:
                self._bodies[sighting.track] = Body(next(self._numbers), self._seconds or 0.0)

    def _known(self) -> list[Body]:
        return [body for body in (*self._bodies.values(), *self._waiting) if body.confirmed and body.expected]

    def _likeness(self, body: Body, sighting: _Sighting, tracks: Tracks) -> float:
        """Above 0 if the sighting could be the body."""
        assert self._search is not None
        label = tracks.labels.get(sighting.track)
        if self._sideways(body, sighting) >= 1 or (label and body.label and label != body.label):
            return 0.0
        disparity, _ = self._surface(sighting, body)
        if math.isnan(disparity):
            return 0.0
        depth = self._search.views.triangulate(sighting.x, sighting.y, disparity)[2]
        in_depth = min(abs(depth - body.ahead(self._elapsed)[2]) / body.doubt, 1.0)
        return 1.5 - math.hypot(self._sideways(body, sighting), in_depth)

    def _sideways(self, body: Body, sighting: _Sighting) -> float:
        """How far the sighting lies from the body's forecast across the line of sight, in doubts."""
        assert self._search is not None
        x, y, disparity = self._search.views.project(body.ahead(self._elapsed))
        scale = self._search.views.baseline / disparity
        # A head or a foot may be all that shows, so a tall body is given the length by which it is taller than wide.
        slack = max(body.size[1] - body.size[0], 0.0) / 2
        return math.hypot((sighting.x - x) * scale, max(abs(sighting.y - y) * scale - slack, 0.0)) / body.doubt

    def _report(self, tracks: Tracks, sightings: list[_Sighting], measured: _Measured, size: tuple[int, int]) -> Tracks:
        rows: list[tuple[Body, list[float], float, bool]] = []
        places: dict[int, Place] = {}
        (width, height), seen = size, {sighting.track: sighting for sighting in sightings}
        columns = tracks.ids, tracks.boxes, tracks.confidences, tracks.confirmed, tracks.hidden
        for track, box, confidence, confirmed, hidden in zip(*(column.tolist() for column in columns), strict=True):
            if (body := self._bodies.get(track)) is None:
                continue  # Its object came back under another track, which has the id now.
            body.label = tracks.labels.get(track, body.label)
            if not body.confirmed and track in seen and (confirmed or body.evident):
                body.confirmed = not self._on_probation(body, seen[track])
            body.confirmed |= confirmed and not hidden and track not in seen
            if not hidden:
                x, y, w, h = box
                body.at_edge = min(x / width, y / height, 1 - (x + w) / width, 1 - (y + h) / height) < EDGE_SHARE
                body.confidence = confidence
            if (point := measured.get(body.id)) is not None:
                places[body.id] = self._place(body, point)
            elif hidden and body.expected and not body.at_edge:
                box, places[body.id] = self._forecast_box(body), self._place(body, body.point)
            rows.append((body, box, confidence, hidden))
        waiting, self._waiting = self._waiting, []
        for body in waiting:
            x, y, w, h = box = self._forecast_box(body) if body.expected else [-1.0, 0.0, 0.0, 0.0]
            if 0 <= x + w / 2 <= width and 0 <= y + h / 2 <= height:
                self._waiting.append(body)
                places[body.id] = self._place(body, body.point)
                rows.append((body, box, body.confidence / (1 + 2 * body.unseen_for), True))
        followed = self._bodies.get(tracks.followed or 0)
        return Tracks(
            np.array([row[0].id for row in rows], np.int64),
            np.array([row[1] for row in rows]).reshape(-1, 4),
            np.array([row[2] for row in rows]),
            np.array([row[0].confirmed for row in rows], np.bool_),
            np.array([row[3] for row in rows], np.bool_),
            {body.id: body.label for body, *_ in rows if body.label},
            {self._bodies[track].id: shape for track, shape in tracks.shapes.items() if track in self._bodies},
            places,
            None if followed is None else followed.id,
            tracks.scene,
        )

    def _on_probation(self, body: Body, sighting: _Sighting) -> bool:
        """Whether it may yet turn out to be a body that is known already, or a part of one."""
        young = (self._seconds or 0.0) - body.born < PROBATION_SECONDS
        near = (other for other in self._known() if self._sideways(other, sighting) < 1)
        return any(young or self._is_limb(body, sighting, other) for other in near)

    def _is_limb(self, body: Body, sighting: _Sighting, other: Body) -> bool:
        assert self._search is not None
        width = min(sighting.size) * other.point[2] / self._search.views.focal
        beside = body.motion is None or body.point[2] < other.point[2] + 2 * other.doubt
        return beside and width < min(LIMB_METRES, min(other.size) / 2)

    def _place(self, body: Body, point: Floats) -> Place:
        assert self._search is not None and body.motion is not None
        axes, velocity = self._search.views.axes, body.motion.velocity
        xyz = tuple((point @ axes).tolist())
        return Place(
            xyz, None if velocity is None else tuple((velocity @ axes).tolist()), body.height, math.hypot(*xyz)
        )

    def _forecast_box(self, body: Body) -> list[float]:
        assert self._search is not None
        views = self._search.views
        x, y, disparity = views.project(body.point)
        half = np.array(body.size) * disparity / views.baseline / 2
        corners = views.to_picture(np.array([(x, y) - half, (x, y) + half])) + 0.5
        return [*corners.min(axis=0).tolist(), *np.maximum(np.ptp(corners, axis=0), 1.0).tolist()]
