"""When and where the network looks: at what moves, most often where there is doubt, and within a budget."""

import math
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Flags, Floats, Integers
from edgetrackers.geometry.boxes import areas, overlaps, shared_areas
from edgetrackers.network.layouts import Size
from edgetrackers.network.mosaic import Mosaic, Tile, mosaic_within, smallest_mosaic
from edgetrackers.tracks import Tracks

# What the network may be shown in a second: less than two of YOLOX-nano's usual inputs.
PIXELS_PER_SECOND = 300_000
SAVED_SECONDS = 1.0  # of that allowance, for a burst
# A network with one size of input cannot be shown less, so it is allowed this many runs whatever they cost.
FIXED_RUNS_PER_SECOND = 4.0
# The root of an object's area in the input: a person 64 pixels tall. Small networks need about this much.
OBJECT_SIDE_PX = 38.0
MOST_ZOOM = 1.5
# Room round an object, in object sides: for context, for the error of the forecast, and for feet that motion missed.
MARGIN_SIDES = 0.3
# Two regions are shown as one if this share of the smaller lies in the other.
JOINED_SHARE = 0.15
# Blobs smaller than this in the input, even at the most zoom, show a network nothing.
LEAST_SIDE_PX = 14.0

# How often a region is looked at.
DOUBT_SECONDS = 0.1  # A group, a newcomer, or someone who has gone out of sight.
KNOWN_SECONDS = 0.25  # One object on its own, which the network found last time.
REST_SECONDS = 1.0  # Nothing moves in it, or the network has failed there time after time.
SURVEY_SECONDS = 3.0  # The whole picture, in case motion shows only scraps of something large.
FAILURES_TO_REST = 4


@dataclass(slots=True)
class _Record:
    """Of the looks at one track."""

    seconds: float = -math.inf
    failures: int = 0  # since the network last found it


@dataclass(frozen=True, slots=True)
class Look:
    mosaic: Mosaic
    ids: Integers  # of the tracks in it
    boxes: Floats  # where they were expected


@dataclass(frozen=True, slots=True)
class _Region:
    tile: Tile
    rows: list[int]  # of the tracks in it
    overdue: float  # the time since the last look, as a multiple of the time there should be


class Attention:
    """For a network whose input is `size`, or if `resizable` any size."""

    def __init__(self, size: Size, resizable: bool) -> None:
        self._size, self._resizable = size, resizable
        self._records: dict[int, _Record] = {}
        self._allowance, self._seconds = PIXELS_PER_SECOND * SAVED_SECONDS, -math.inf
        self._surveyed = self._looked = -math.inf

    def choose(self, blobs: Floats, expected: Tracks, picture_size: Size, seconds: float) -> Look | None:
        """What to show the network now, given the boxes of what moves and the tracks' forecasts."""
        earned = PIXELS_PER_SECOND * min(max(seconds - self._seconds, 0), SAVED_SECONDS)
        self._allowance, self._seconds = min(self._allowance + earned, PIXELS_PER_SECOND * SAVED_SECONDS), seconds
        self._records = {track: self._records.get(track) or _Record() for track in expected.ids.tolist()}
        if self._allowance <= 0 or seconds - self._looked < DOUBT_SECONDS or not len(blobs) + len(expected):
            return None
        strangers = self._strangers(blobs, expected)
        mosaic: Mosaic | None
        if strangers.any() and seconds - self._surveyed >= SURVEY_SECONDS:
            self._surveyed = seconds
            mosaic, rows = self._arrange([self._tile((0, 0, *picture_size), MOST_ZOOM)]), list(range(len(expected)))
        else:
            mosaic, rows = self._fill(self._regions(blobs, expected, picture_size, seconds))
        if mosaic is None:
            return None
        self._looked = seconds
        self._allowance -= (
            mosaic.size[0] * mosaic.size[1] if self._resizable else PIXELS_PER_SECOND / FIXED_RUNS_PER_SECOND
        )
        for track in expected.ids[rows].tolist():
            self._records[track].seconds = seconds
        return Look(mosaic, expected.ids[rows], expected.boxes[rows])

    def learn(self, look: Look, found: Floats) -> None:
        """Take note of which tracks the network found."""
        for track, overlap in zip(look.ids.tolist(), overlaps(look.boxes, found).max(axis=1, initial=0), strict=True):
            if record := self._records.get(track):
                record.failures = 0 if overlap > 0.3 else record.failures + 1

    def _strangers(self, blobs: Floats, expected: Tracks) -> Flags:
        """Which blobs are no part of a track that the network knows."""
        known = [record.failures < FAILURES_TO_REST for record in self._records.values()]
        failing = expected.boxes[~np.array(known, bool)]
        if self._surveyed == -math.inf:
            return np.ones(len(blobs), bool)
        return np.asarray(shared_areas(blobs, failing).sum(axis=1) > 0.5 * areas(blobs))

    def _regions(self, blobs: Floats, expected: Tracks, picture_size: Size, seconds: float) -> list[_Region]:
        """The regions that are due for a look, most overdue first."""
        blobs = blobs[areas(blobs) * MOST_ZOOM**2 > LEAST_SIDE_PX**2]
        shared = shared_areas(blobs, expected.boxes)
        new = shared.sum(axis=1) < 0.5 * areas(blobs)
        stirring = (shared.sum(axis=0) > 0.1 * areas(expected.boxes)).tolist()
        boxes = np.concatenate([expected.boxes, blobs[new]])
        sides = np.sqrt(areas(boxes).clip(1))[:, None]
        near = (boxes[:, :2] - MARGIN_SIDES * sides).clip(0)
        far = np.minimum(boxes[:, :2] + boxes[:, 2:] + MARGIN_SIDES * sides, picture_size)
        records, regions = list(self._records.values()), []
        for members in _clusters(near, far):
            rows = [member for member in members if member < len(expected)]
            since = seconds - min((records[row].seconds for row in rows), default=-math.inf)
            active = [row for row in rows if stirring[row] and records[row].failures < FAILURES_TO_REST]
            if not active and len(rows) == len(members):
                interval = REST_SECONDS
            elif len(members) == len(active) == 1 and records[active[0]].failures == 0:
                interval = KNOWN_SECONDS
            else:
                interval = DOUBT_SECONDS
            if since >= interval:
                left, top = (int(value) & ~1 for value in near[members].min(axis=0))
                right, bottom = (math.ceil(value) for value in far[members].max(axis=0))
                zoom = min(OBJECT_SIDE_PX / float(sides[members].mean()), MOST_ZOOM)
                tile = self._tile((left, top, right - left, bottom - top), zoom)
                regions.append(_Region(tile, rows, min(since, REST_SECONDS) / interval))
        return sorted(regions, key=lambda region: -region.overdue)

    def _tile(self, region: tuple[int, int, int, int], zoom: float) -> Tile:
        zoom = min(zoom, self._size[0] / region[2], self._size[1] / region[3])
        return Tile(region, (max(int(region[2] * zoom), 1), max(int(region[3] * zoom), 1)))

    def _fill(self, regions: list[_Region]) -> tuple[Mosaic | None, list[int]]:
        """As many of the regions as one input holds."""
        tiles: list[Tile] = []
        rows: list[int] = []
        for region in regions:
            if not tiles or mosaic_within([*tiles, region.tile], self._size):
                tiles.append(region.tile)
                rows += region.rows
        return self._arrange(tiles) if tiles else None, rows

    def _arrange(self, tiles: list[Tile]) -> Mosaic | None:
        return smallest_mosaic(tiles) if self._resizable else mosaic_within(tiles, self._size)


def _clusters(near: Floats, far: Floats) -> list[list[int]]:
    """Groups of the boxes with these corners that overlap well, leaving out those that lie outside the picture."""
    boxes = np.hstack([near, far - near])
    inside = np.flatnonzero((boxes[:, 2:] >= 2).all(axis=1))
    boxes = boxes[inside]
    joined = shared_areas(boxes, boxes) > JOINED_SHARE * np.minimum.outer(areas(boxes), areas(boxes))
    groups = list(range(len(boxes)))
    for first, second in zip(*np.nonzero(np.triu(joined, 1)), strict=True):
        old, new = groups[second], groups[first]
        groups = [new if group == old else group for group in groups]
    clusters: dict[int, list[int]] = {}
    for member, group in zip(inside.tolist(), groups, strict=True):
        clusters.setdefault(group, []).append(member)
    return list(clusters.values())
