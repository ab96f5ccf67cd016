"""Measures boxes of the left picture against what is known of the bodies in them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Flags, Floats, Integers
from edgetrackers.picture import Picture
from edgetrackers.stereo.body import CLEAR_SHARE, LIMB_METRES, Body, Glimpse
from edgetrackers.stereo.occlusion import WARM_UP_SECONDS, OcclusionControl
from edgetrackers.stereo.probes import (
    PROBES,
    SCATTER_PIXELS,
    find_changed,
    find_flow,
    find_surface,
    lay_probes,
    seek_edges,
)
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.tracks import Place

# Nothing behind a body can hide it. If only such a surface is found for this long, the body's own depth was wrong.
WRONG_DEPTH_SECONDS = 0.3
SEARCH_MARGIN_PIXELS = 12  # past the greatest disparity expected, so that a repeating pattern still shows as one
# This many probes must agree, within this share of the disparity, on the surface that stands where a body should be.
LEAST_WITNESSES, SURFACE_SHARE = 3, 0.05
EDGE_SHARE = 0.01  # A box this near the frame's edge is cut by it.
_SIDES = np.array([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)])  # the middles of a box's left, right, top and bottom


@dataclass(slots=True)
class Sighting:
    """A box in the ideal left view, and what its probes found."""

    x: float
    y: float
    size: tuple[float, float]
    upright: float | None  # its height in pixels, unless the frame cuts it
    points: Integers
    disparities: Floats
    changed: Flags

    def holds(self, x: float, y: float) -> bool:
        return abs(x - self.x) < self.size[0] / 2 and abs(y - self.y) < self.size[1] / 2


class Surveyor:
    """`look` at a pair of pictures first; the other methods then speak of that moment."""

    def __init__(self, search: EpipolarSearch, mount_height: float | None) -> None:
        self._search, self._views, self._mount_height = search, search.views, mount_height
        self._depth_factor = search.views.focal * search.views.baseline
        self._members = np.zeros(PROBES, np.bool_)
        self._left: Picture | None = None
        self._earlier: Picture | None = None
        self._right: Picture | None = None
        self._elapsed = 0.0

    def look(self, boxes: Floats, bodies: list[Body], left: Picture, right: Picture, elapsed: float) -> list[Sighting]:
        self._earlier, self._left, self._right, self._elapsed = self._left, left, right, elapsed
        if not bodies:
            return []
        views = self._views
        pixels = np.clip(boxes[:, None, :2] + boxes[:, None, 2:] * _SIDES, 0, left.size) - 0.5
        sides = np.fmin(np.fmax(views.from_picture(pixels), 0), views.size).reshape(-1, 4, 2)
        low, high = sides.min(axis=1), sides.max(axis=1)
        centres, sizes = (low + high) / 2, high - low
        points = lay_probes(centres, sizes)
        seek_edges(left.y, left.width, views.maps[0], points, sizes[:, 0].copy())
        flat, limits = points.reshape(-1, 2), np.array([self._limit(body) for body in bodies]).repeat(PROBES)
        disparities = self._search.match(left, right, flat, limits).reshape(-1, PROBES)
        changed = find_changed(left.y, (self._earlier or left).y, left.width, views.maps[0], flat).reshape(-1, PROBES)
        margin = EDGE_SHARE * left.height
        uprights = [
            math.dist(top, bottom) if margin < y and y + h < left.height - margin else None
            for (_, _, top, bottom), (_, y, _, h) in zip(sides.tolist(), boxes.tolist(), strict=True)
        ]
        columns = *centres.T.tolist(), map(tuple, sizes.tolist()), uprights, points, disparities, changed
        return [Sighting(*row) for row in zip(*columns, strict=True)]

    def _limit(self, body: Body) -> int:
        """A body in clear sight needs no search much nearer than it is, which saves most of the work."""
        if not (body.confirmed and body.clear) or self._mount_height is not None:
            return self._search.most
        return min(
            int(body.disparities(self._depth_factor, self._elapsed)[1]) + SEARCH_MARGIN_PIXELS, self._search.most
        )

    def _surface(self, sighting: Sighting, body: Body | None) -> tuple[float, float]:
        """Of the surface that could be `body`, or else of the nearest."""
        least, most = body.disparities(self._depth_factor, self._elapsed) if body and body.motion else (0.0, math.inf)
        return find_surface(sighting.disparities, sighting.changed, self._depth_factor, least, most, self._members)

    def show(self, body: Body, sighting: Sighting) -> bool:
        """Tell the body of its surface in the sighting, if that is there."""
        views, elapsed = self._views, self._elapsed
        disparity, front = self._surface(sighting, body)
        if self._mount_height is not None and not (nearest := self._surface(sighting, None))[1] <= front:
            # From overhead nothing hides a walker, and one whose shadow came in first is not as flat as that was.
            disparity, front = nearest
            if not math.isnan(disparity):
                body.rise_to(views.triangulate(sighting.x, sighting.y, disparity))
        if math.isnan(disparity):
            return False
        flow = self._flow(sighting.points, body.flow_guesses(views, sighting.x, sighting.y, elapsed))
        probes = int(np.count_nonzero(self._members))
        body.see(views, Glimpse((sighting.x, sighting.y, disparity), sighting.size, flow, probes), elapsed)
        if self._mount_height is not None:
            top = views.triangulate(sighting.x, sighting.y, front) @ views.axes[:, 2]
            body.see_top(max(self._mount_height - float(top), 0.0), elapsed)
        elif sighting.upright is not None and body.clear:
            body.see_height(sighting.upright * views.baseline / disparity, elapsed)
        return True

    def _flow(self, points: Integers, guesses: list[tuple[int, int]]) -> tuple[float, float] | None:
        """Of the surface that was found last."""
        if (left := self._left) and (earlier := self._earlier):
            for guess in guesses:
                flow = find_flow(left.y, earlier.y, left.width, self._views.maps[0], points, self._members, guess)
                if not math.isnan(flow[0]):
                    return flow
        return None

    def seek(self, body: Body, own: Sighting | None, others: Iterable[Sighting]) -> Floats | None:
        """Ask the controllers of a body that is not in clear sight whether it is hidden. Returns its motion if not.

        `own` is its box, if it has one.
        """
        assert body.motion is not None
        if not body.confirmed or body.motion.velocity is None or body.seen_for < WARM_UP_SECONDS or body.leaving:
            return None
        views, elapsed = self._views, self._elapsed
        control = body.control = body.control or OcclusionControl()
        before, (x, y, disparity) = views.project(body.point), views.project(body.ahead(elapsed))
        forecast, scale = (x - before[0], y - before[1], disparity - before[2]), disparity / views.baseline
        size, (least, most) = np.array(body.size) * scale, body.disparities(self._depth_factor, elapsed)
        points, found = self._surface_at(x, y, size, least)
        hidden = moved = None
        if found is not None:
            flow = self._flow(points, [(round(forecast[0]), round(forecast[1])), (0, 0)])
            if not control.accepts((*(flow or forecast[:2]), found - before[2]), forecast, scale, elapsed):
                # One that is whole, and at its own depth, has only swerved, or the camera has jolted.
                swerved = own is not None and found <= most and math.prod(own.size) >= CLEAR_SHARE * size.prod()
                hidden = not swerved
            # What moves along inside another's box is that one, or a part of it.
            elif flow and found <= most and not any(other.holds(x, y) for other in others):
                hidden = False
                moved = views.triangulate(before[0] + flow[0], before[1] + flow[1], disparity) - body.point
        control.decide(hidden, elapsed)
        return moved

    def _surface_at(self, x: float, y: float, size: Floats, least: float) -> tuple[Integers, float | None]:
        """The probes over a box of the ideal view, and the disparity of most of them, unless that is under `least`."""
        assert self._left is not None and self._right is not None
        left, points = self._left, lay_probes(np.array([[x, y]]), size[None])
        seek_edges(left.y, left.width, self._views.maps[0], points, size[:1].copy())
        disparities = self._search.match(left, self._right, points[0], np.full(PROBES, self._search.most))
        # Nothing behind a body can hide it.
        near = np.sort(disparities[disparities >= least])
        middle = near.item(len(near) // 2) if len(near) else math.nan
        self._members[:] = abs(disparities - middle) <= max(SCATTER_PIXELS, SURFACE_SHARE * middle)
        witnesses, behind = int(np.count_nonzero(self._members)), int(np.count_nonzero(disparities < least))
        return points[0], middle if witnesses >= max(LEAST_WITNESSES, behind) else None

    def was_mistaken(self, body: Body, sighting: Sighting, others: Iterable[Body]) -> bool:
        """Of a body that is not found in its own box: whether the depth that it had is the likelier to be wrong."""
        disparity, _ = self._surface(sighting, None)
        if body.motion is None or math.isnan(disparity):
            return False
        if not body.confirmed:
            return True
        depth, moving = self._depth_factor / disparity, sighting.changed[self._members].all()
        if depth > body.point[2]:
            return body.unseen_for >= WRONG_DEPTH_SECONDS
        # What stands still in front is an obstacle, and so is another body. Anything else that fills the box is itself.
        fills = 2 * np.count_nonzero(self._members) >= body.usual_probes
        whole = math.prod(sighting.size) * (depth / self._views.focal) ** 2 >= math.prod(body.size) / 2
        hiding = (
            abs(other.point[2] - depth) < 2 * other.doubt and self.sideways(other, sighting) < 3 for other in others
        )
        return bool(moving and fills and whole and not any(hiding))

    def likeness(self, body: Body, sighting: Sighting) -> float:
        """Above 0 if the sighting could be the body."""
        if (sideways := self.sideways(body, sighting)) >= 1 or math.isnan(
            disparity := self._surface(sighting, body)[0]
        ):
            return 0.0
        in_depth = abs(self._depth_factor / disparity - body.ahead(self._elapsed).item(2)) / body.doubt
        return 1.5 - math.hypot(sideways, min(in_depth, 1.0))

    def sideways(self, body: Body, sighting: Sighting) -> float:
        """How far the sighting lies from the body's forecast across the line of sight, in doubts."""
        x, y, disparity = self._views.project(body.ahead(self._elapsed))
        scale = self._views.baseline / disparity
        # A head or a foot may be all that shows, so a tall body is given the length by which it is taller than wide.
        slack = max(body.size[1] - body.size[0], 0.0) / 2
        return math.hypot((sighting.x - x) * scale, max(abs(sighting.y - y) * scale - slack, 0.0)) / body.doubt

    def is_limb(self, body: Body, sighting: Sighting, of: Body) -> bool:
        width = min(sighting.size) * of.point.item(2) / self._views.focal
        beside = body.motion is None or body.point.item(2) < of.point.item(2) + 2 * of.doubt
        return beside and width < min(LIMB_METRES, min(of.size) / 2)

    def is_leaving(self, body: Body, box: list[float], size: tuple[int, int]) -> bool:
        """Someone near the camera is cut by the bottom of the frame without being on the way out."""
        x, y, w, h = box
        if min(x, size[0] - x - w) < EDGE_SHARE * size[0]:
            return True
        if min(y, size[1] - y - h) >= EDGE_SHARE * size[1] or body.motion is None:
            return False
        across, down, _ = (body.motion.forecast @ self._views.axes).tolist()
        return bool(abs(down) > abs(across))

    def place(self, body: Body, point: Floats, later: float) -> Place:
        """In the left camera's axes, `later` seconds after the body was at `point`."""
        assert body.motion is not None
        axes, velocity = self._views.axes, body.motion.velocity
        xyz = tuple(((point + later * body.motion.forecast if later else point) @ axes).tolist())
        return Place(
            xyz, None if velocity is None else tuple((velocity @ axes).tolist()), body.height, math.hypot(*xyz)
        )

    def forecast_box(self, body: Body, later: float) -> list[float]:
        x, y, disparity = self._views.project(body.ahead(later))
        half = np.array(body.size) * disparity / self._views.baseline / 2
        corners = self._views.to_picture(np.add((x, y), [-half, half])) + 0.5
        return [*corners.min(axis=0).tolist(), *np.maximum(np.ptp(corners, axis=0), 1.0).tolist()]
