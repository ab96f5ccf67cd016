"""Lets any single-target method carry a track through missed detections, groups and standstill."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Box, Image
from edgetrackers.detections import Detections
from edgetrackers.detectors.detector import View
from edgetrackers.filters.rls import WARM_UP_SAMPLES
from edgetrackers.geometry.boxes import overlaps, shared_areas
from edgetrackers.multi.association import STRONG_SCORE
from edgetrackers.picture import Picture
from edgetrackers.single.method import Method
from edgetrackers.single.tracker import SMALLEST_SIDE_PX
from edgetrackers.tracks import Shape, Tracks

CARRIED_SCORE = 0.55
MOST_CARRIED = 16  # at once, which bounds the cost of a crowd
# With no motion to back it, a method is believed for this long: it may have settled on the background.
ALONE_SECONDS = 1.0
STANDING_SECONDS = 60.0  # The same under a detector that cannot see what has stopped.
LEAST_AGREEMENT = 0.4  # the share of a method's box that must lie in the forecast


@dataclass(slots=True)
class _Carrier:
    method: Method
    box: Box  # where it last found the object
    backed: float  # when motion last agreed that the object is there


class Carriers:
    """A method starts, on the frame before, only when its track loses its clear view. Until then it costs nothing."""

    def __init__(self, create: Callable[[], Method]) -> None:
        self._create = create
        self._spare = [create()]
        self._uses_colour = self._spare[0].uses_colour
        self._active: dict[int, _Carrier] = {}
        self._last: tuple[Picture, float, dict[int, Box]] | None = None
        self._centres: dict[int, list[tuple[float, float]]] = {}  # of each track, at the last few looks
        self.shapes: dict[int, Shape] = {}

    def carry(
        self, picture: Picture, seconds: float, detections: Detections, expected: Tracks, view: View
    ) -> Detections:
        """The detections, with a method's box for each confirmed track that has no clear one of its own."""
        overlap = overlaps(expected.boxes, detections.boxes) * expected.confirmed[:, None]
        seen = (overlap > 0) & (overlap == overlap.max(axis=0, initial=0))  # Each box backs one track at most.
        best_scores = dict(zip(expected.ids.tolist(), (seen * detections.scores).max(axis=1, initial=0), strict=True))
        before, self._active, self.shapes = self._active, {}, {}
        patience = ALONE_SECONDS if view.sees_standstill else STANDING_SECONDS
        found: dict[int, Box] = {}
        for track, forecast in _confirmed(expected).items():
            backed = bool(best_scores[track] > 0)
            if best_scores[track] >= STRONG_SCORE or len(self._active) == MOST_CARRIED:
                continue
            if carrier := before.pop(track, None) or self._start(track, picture):
                self._active[track] = carrier
                if backed:
                    carrier.backed = seconds
                elif not view.sees_standstill:  # Nothing moves there, so it has stopped.
                    forecast = carrier.box
                if seconds - carrier.backed <= patience and (box := self._locate(track, picture, forecast, backed)):
                    found[track] = carrier.box = box
        self._spare += [carrier.method for carrier in before.values()]
        if not found:
            return detections
        carried = Detections(np.array([*found.values()]), np.full(len(found), CARRIED_SCORE), owners=np.array([*found]))
        return detections.join(carried)

    def note(self, picture: Picture, seconds: float, tracks: Tracks) -> None:
        """Keep this frame's outcome, for the methods that start at the next."""
        self._last = picture, seconds, _confirmed(tracks, in_sight=True)
        self._centres = {
            track: [*self._centres.get(track, [])[-WARM_UP_SAMPLES:], (x + w / 2, y + h / 2)]
            for track, (x, y, w, h) in zip(tracks.ids.tolist(), tracks.boxes.tolist(), strict=True)
        }

    def rest(self) -> None:
        """Let go of every track."""
        self._spare += [carrier.method for carrier in self._active.values()]
        self._active, self._last, self._centres, self.shapes = {}, None, {}, {}

    def _start(self, track: int, picture: Picture) -> _Carrier | None:
        if self._last is None or track not in self._last[2]:
            return None
        earlier, then, boxes = self._last
        box = boxes[track]
        same_kind = earlier.size == picture.size and (earlier.u is None) == (picture.u is None)
        if not same_kind or min(box[2:]) < SMALLEST_SIDE_PX or not _agree(box, (0, 0, *picture.size)):
            return None
        method = self._spare.pop() if self._spare else self._create()
        method.start(self._image(earlier), box)
        method.follow_from(np.diff(self._centres[track], axis=0).tolist())
        return _Carrier(method, box, then)

    def _locate(self, track: int, picture: Picture, forecast: Box, backed: bool) -> Box | None:
        method, image = self._active[track].method, self._image(picture)
        if min(forecast[2:]) >= SMALLEST_SIDE_PX:
            method.expect(forecast)
        (x, y, w, h), _, found = method.locate(image)
        # The size stays the track's: a method's own drifts while the object is partly hidden.
        box = float(x + (w - forecast[2]) / 2), float(y + (h - forecast[3]) / 2), forecast[2], forecast[3]
        if not found or not _agree(box, forecast):
            return None
        if backed:
            method.learn(image, (x, y, w, h))
        if shape := method.shape():
            self.shapes[track] = shape
        return box

    def _image(self, picture: Picture) -> Image:
        return picture.bgr() if self._uses_colour and picture.u is not None else picture.luma


def _confirmed(tracks: Tracks, in_sight: bool = False) -> dict[int, Box]:
    rows = tracks.confirmed & ~(tracks.hidden & in_sight)
    return dict(zip(tracks.ids[rows].tolist(), map(tuple, tracks.boxes[rows].tolist()), strict=True))


def _agree(box: Box, other: Box) -> bool:
    return bool(shared_areas(np.array([box]), np.array([other]))[0, 0] >= LEAST_AGREEMENT * box[2] * box[3])
