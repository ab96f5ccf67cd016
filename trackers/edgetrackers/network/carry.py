"""What the network found, carried through the frames in which it does not look by matching a small template."""

from dataclasses import dataclass

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import centres, overlaps, shared_areas
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

TEMPLATE_SIDE = 20.0  # the root of a template's area, in samples
SEARCH_SAMPLES = 6  # each way round the forecast
LEAST_CORRELATION = 0.6
# By then a walker has changed pose and a car its size; and a fresh look is due in any case.
LONGEST_SECONDS = 1.2
# With no track to say where it has gone, an object is sought as far as it could go at this many sides a second.
FASTEST_SIDES_PER_SECOND = 3.0


@dataclass(slots=True)
class _Sighting:
    box: Floats
    score: float
    label: str | None
    found: float  # seconds of the frame that the network saw
    seconds: float  # of the frame that `box` is in
    template: Image
    track: int  # whose forecast tells where to search, or 0
    offset: Floats  # from the centre of that track's box to this one's


class Carrier:
    def __init__(self) -> None:
        self._sightings: list[_Sighting] = []

    def renew(self, found: Detections, regions: Floats, picture: Picture, seconds: float, expected: Tracks) -> None:
        """Take what the network found in `regions` of `picture`, in place of what was known there.

        `expected` are the tracks at that picture, which may be some frames old.
        """
        if self._sightings:
            old = np.array([sighting.box for sighting in self._sightings])
            looked_at = shared_areas(old, regions).max(axis=1) > 0.9 * old[:, 2] * old[:, 3]
            found_again = overlaps(old, found.boxes).max(axis=1, initial=0) > 0.4
            stays = (~looked_at & ~found_again).tolist()
            self._sightings = [sighting for sighting, keep in zip(self._sightings, stays, strict=True) if keep]
        overlap = overlaps(found.boxes, expected.boxes)
        for row, (box, label) in enumerate(zip(found.boxes, found.labels or (), strict=True)):
            track, offset = 0, np.zeros(2)
            if overlap[row].max(initial=0) > 0.3:
                best = overlap[row].argmax()
                track, offset = int(expected.ids[best]), (centres(box[None]) - centres(expected.boxes[best, None]))[0]
            template = _cut(picture, box, 0)
            self._sightings.append(_Sighting(box, found.scores[row], label, seconds, seconds, template, track, offset))

    def carry(self, picture: Picture, seconds: float, expected: Tracks) -> Detections:
        """Every sighting where it is in this picture. Those that cannot be found are forgotten."""
        forecasts = dict(zip(expected.ids.tolist(), centres(expected.boxes), strict=True))
        self._sightings = kept = [
            sighting
            for sighting in self._sightings
            if sighting.seconds == seconds
            or (0 < seconds - sighting.found <= LONGEST_SECONDS and _follow(sighting, picture, seconds, forecasts))
        ]
        boxes = np.array([sighting.box for sighting in kept]).reshape(-1, 4)
        scores = np.array([sighting.score for sighting in kept])
        return Detections(boxes, scores, tuple(sighting.label for sighting in kept), np.ones(len(kept), np.bool_))


def _follow(sighting: _Sighting, picture: Picture, seconds: float, forecasts: dict[int, Floats]) -> bool:
    box, reach = sighting.box.copy(), SEARCH_SAMPLES
    if sighting.track in forecasts:
        box[:2] = forecasts[sighting.track] + sighting.offset - box[2:] / 2
    else:
        sides = FASTEST_SIDES_PER_SECOND * (seconds - sighting.seconds)
        reach = max(reach, round(min(sides, 1.0) * TEMPLATE_SIDE))
    match = cv2.matchTemplate(_cut(picture, box, reach), sighting.template, cv2.TM_CCOEFF_NORMED)
    _, correlation, _, place = cv2.minMaxLoc(match)
    box[:2] += (np.array(place) - reach) * _sample_px(box)
    sighting.box, sighting.seconds = box, seconds
    return bool(correlation >= LEAST_CORRELATION)


def _sample_px(box: Floats) -> float:
    return float(np.sqrt(box[2] * box[3]) / TEMPLATE_SIDE)


def _cut(picture: Picture, box: Floats, reach: int) -> Image:
    """The brightness in the middle of a box, which is mostly object, and for `reach` samples round that."""
    step = _sample_px(box)
    columns, rows = (max(round(0.8 * side / step), 3) + 2 * reach for side in box[2:].tolist())
    x, y = box[0] + (box[2] - (columns - 1) * step) / 2 - 0.5, box[1] + (box[3] - (rows - 1) * step) / 2 - 0.5
    to_picture = np.array([[step, 0, x], [0, step, y]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(picture.luma, to_picture, (columns, rows), None, flags, cv2.BORDER_REPLICATE))
