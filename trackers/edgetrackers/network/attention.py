"""When and where the network looks: round the tracks, longest-waiting first, and within a budget."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import overlaps
from edgetrackers.network.layouts import Size
from edgetrackers.network.mosaic import Mosaic, Tile, mosaic_within, smallest_mosaic
from edgetrackers.tracks import Tracks

# What the network may be shown in a second: less than two of YOLOX-nano's usual inputs.
PIXELS_PER_SECOND = 300_000.0
SAVED_SECONDS = 1.0  # of that allowance, for a burst
# A network with one size of input cannot be shown less, so it is allowed this many runs whatever they cost.
FIXED_RUNS_PER_SECOND = 4.0

# An object's "side" is the root of its area. In the input these make a person 55 to 95 pixels tall.
# Those near the camera hide others and have the detail to tell them apart, so a share of their own side is added.
LEAST_SIDE_PX, DETAIL_SHARE, MOST_SIDE_PX = 30.0, 0.16, 56.0
MOST_ZOOM = 1.5
# Room round an object, in sides: for context, for the error of the forecast, and for feet that motion missed.
MARGIN_SIDES = 0.35
JOINED_SHARE = 0.15  # Two regions are shown as one if this share of the smaller lies in the other.
# Smaller than this share of the picture's side, a track is leaves or noise until the tracker has confirmed it.
LEAST_SIDE_SHARE = 0.035
STIRRING_SHARE = 0.08  # A track stirs while motion covers this share of it.
# How often a region is looked at: if it holds a group or a newcomer; one known object; or what has stopped.
DOUBT_SECONDS, KNOWN_SECONDS, REST_SECONDS = 0.15, 0.5, 1.0


@dataclass(slots=True, eq=False)
class _Region:
    left: float
    top: float
    right: float
    bottom: float
    ids: list[int]  # of the tracks in it
    sides: list[float]  # and their sizes
    interval: float  # the time that there should be between looks
    waited: float

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.bottom - self.top)

    def touches(self, other: "_Region") -> bool:
        across = min(self.right, other.right) - max(self.left, other.left)
        down = min(self.bottom, other.bottom) - max(self.top, other.top)
        return across > 0 and across * down > JOINED_SHARE * min(self.area, other.area)

    def absorb(self, other: "_Region") -> None:
        self.left, self.top = min(self.left, other.left), min(self.top, other.top)
        self.right, self.bottom = max(self.right, other.right), max(self.bottom, other.bottom)
        self.ids += other.ids
        self.sides += other.sides
        self.waited = max(self.waited, other.waited)
        self.interval = DOUBT_SECONDS if min(self.interval, other.interval) < REST_SECONDS else REST_SECONDS


def with_votes(expected: Tracks, voted: Detections) -> Tracks:
    """Each track's box, widened to the voted box that fits it best: that may hold someone who has no track yet."""
    if not len(voted):
        return expected
    overlap = overlaps(expected.boxes, voted.boxes)
    own = expected.boxes
    other = np.where(overlap.max(axis=1, keepdims=True) > JOINED_SHARE, voted.boxes[overlap.argmax(axis=1)], own)
    near, far = np.minimum(own[:, :2], other[:, :2]), np.maximum(own[:, :2] + own[:, 2:], other[:, :2] + other[:, 2:])
    return replace(expected, boxes=np.hstack([near, far - near]))


class Attention:
    """For a network whose input is `size`, or if `resizable` any size up to that."""

    def __init__(self, size: Size, resizable: bool) -> None:
        self._size, self._resizable = size, resizable
        self._shown: dict[int, float] = {}  # when each track was last looked at
        self._allowance, self._seconds, self._looked = 0.0, -math.inf, -math.inf

    def is_ready(self, seconds: float) -> bool:
        """Whether the budget allows a look."""
        earned = PIXELS_PER_SECOND * min(max(seconds - self._seconds, 0), SAVED_SECONDS)
        self._allowance, self._seconds = min(self._allowance + earned, PIXELS_PER_SECOND * SAVED_SECONDS), seconds
        return self._allowance > 0 and seconds - self._looked >= DOUBT_SECONDS

    def choose(self, expected: Tracks, moving_shares: Floats, picture_size: Size, seconds: float) -> Mosaic | None:
        """What to show the network now, given the tracks' forecasts and how much of each moves."""
        self._shown = {track: self._shown.get(track, -math.inf) for track in expected.ids.tolist()}
        regions = self._regions(expected, moving_shares, picture_size, seconds)
        tiles: list[Tile] = []
        for region in sorted((r for r in regions if r.waited >= r.interval), key=lambda r: r.interval / r.waited):
            tile = self._tile(region)
            if not tiles or mosaic_within([*tiles, tile], self._size):
                tiles.append(tile)
                self._shown |= dict.fromkeys(region.ids, seconds)
        if not tiles:
            return None
        mosaic = smallest_mosaic(tiles) if self._resizable else mosaic_within(tiles, self._size)
        assert mosaic is not None
        pixels = mosaic.size[0] * mosaic.size[1]
        self._allowance -= pixels if self._resizable else min(pixels, PIXELS_PER_SECOND / FIXED_RUNS_PER_SECOND)
        self._looked = seconds
        return mosaic

    def _regions(self, expected: Tracks, moving_shares: Floats, picture_size: Size, seconds: float) -> list[_Region]:
        """A region round each track that deserves one; those that touch, joined."""
        (width, height), joined = picture_size, list[_Region]()
        columns = expected.ids, expected.boxes, expected.confirmed, moving_shares > STIRRING_SHARE
        for track, (x, y, w, h), confirmed, stirs in zip(*(column.tolist() for column in columns), strict=True):
            side = math.sqrt(w * h)
            margin = MARGIN_SIDES * side
            left, top = max(x - margin, 0), max(y - margin, 0)
            right, bottom = min(x + w + margin, width), min(y + h + margin, height)
            deserving = confirmed or (stirs and side > LEAST_SIDE_SHARE * math.sqrt(width * height))
            if not deserving or min(right - left, bottom - top) < 2:
                continue
            interval = REST_SECONDS if not stirs else KNOWN_SECONDS if track in expected.labels else DOUBT_SECONDS
            waited = min(seconds - self._shown[track], 4 * REST_SECONDS)
            region = _Region(left, top, right, bottom, [track], [side], interval, waited)
            for other in [other for other in joined if region.touches(other)]:
                joined.remove(other)
                region.absorb(other)
            joined.append(region)
        return joined

    def _tile(self, region: _Region) -> Tile:
        left, top = int(region.left) & ~1, int(region.top) & ~1
        width, height = math.ceil(region.right) - left, math.ceil(region.bottom) - top
        # Weighted by size, so that a scrap beside a person does not enlarge them both.
        side = sum(side**2 for side in region.sides) / sum(region.sides)
        zoom = min(min(LEAST_SIDE_PX + DETAIL_SHARE * side, MOST_SIDE_PX) / side, MOST_ZOOM)
        zoom = min(zoom, self._size[0] / width, self._size[1] / height)
        return Tile((left, top, width, height), (max(int(width * zoom), 1), max(int(height * zoom), 1)))
