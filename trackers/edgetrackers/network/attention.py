"""When and where the network looks: at what moves, most often where there is doubt, and within a budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edgetrackers.arrays import Floats, Integers
from edgetrackers.detections import Detections
from edgetrackers.detectors.detector import Detector
from edgetrackers.geometry.boxes import overlaps
from edgetrackers.network.layouts import Size
from edgetrackers.network.mosaic import Mosaic, Tile, mosaic_within, smallest_mosaic
from edgetrackers.network.stirring import Stirring
from edgetrackers.tracks import Tracks

# What the network may be shown in a second: less than two of YOLOX-nano's usual inputs.
PIXELS_PER_SECOND = 300_000
SAVED_SECONDS = 1.0  # of that allowance, for a burst
# A network with one size of input cannot be shown less, so it is allowed this many runs whatever they cost.
FIXED_RUNS_PER_SECOND = 4.0

# An object's "side" is the root of its area. In the input these make a person 55 to 95 pixels tall.
# Those near the camera hide others and have the detail to tell them apart, so a share of their own side is added.
LEAST_SIDE_PX, DETAIL_SHARE, MOST_SIDE_PX = 30.0, 0.16, 56.0
MOST_ZOOM = 1.5
# Room round an object, in sides: for context, for the error of the forecast, and for feet that motion missed.
MARGIN_SIDES = 0.35
# Two regions are shown as one if this share of the smaller lies in the other.
JOINED_SHARE = 0.15
# Smaller than this share of the picture's side, a track is leaves or noise until the tracker has confirmed it.
LEAST_SIDE_SHARE = 0.035
# It has moved once it is this many sides from where it began, and it stirs while motion covers this share of it.
MOVED_SIDES, STIRRING_SHARE = 0.5, 0.08
# Motion outside every track, this large beside the tracks near it, may be someone whom a track has swallowed.
UNCLAIMED_SHARE = 0.3
FOUND_OVERLAP = 0.3

# How often a region is looked at.
DOUBT_SECONDS = 0.15  # A group, a newcomer, or something that the network missed last time.
KNOWN_SECONDS = 0.5  # One object on its own, which the network found last time.
REST_SECONDS = 1.0  # It has stopped, or the network has missed it time after time.
SURVEY_SECONDS = 4.0  # The whole picture, in case what the network keeps missing is a scrap of something large.
MISSES_TO_REST = 3
# Two finds settle an object's size; two misses running unsettle it, since it may truly have changed.
LOOKS_TO_SETTLE = 2
# Motion is trusted with an object for this long after its box overlapped the network's this well.
TRUST_SECONDS, AGREED_OVERLAP = 1.5, 0.7


@dataclass(slots=True)
class _Record:
    """Of the looks at one track."""

    origin: tuple[float, float]  # in fractions of the picture
    moved: bool = False
    seconds: float = -math.inf
    agreed: float = -math.inf  # when motion and the network last gave it the same box
    hits: int = 0
    misses: int = 0  # since the last hit


@dataclass(frozen=True, slots=True)
class Look:
    mosaic: Mosaic
    seconds: float
    stirring: Stirring
    ids: Integers  # of the tracks in it
    boxes: Floats  # where they were expected
    steady: Floats  # the boxes of those whose size the network has settled


@dataclass(slots=True, eq=False)
class _Region:
    left: float
    top: float
    right: float
    bottom: float
    rows: list[int]  # of the tracks in it
    sides: list[float]  # and their sizes
    interval: float  # the time that there should be between looks
    waited: float

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.bottom - self.top)

    def touches(self, other: "_Region", share: float) -> bool:
        across = min(self.right, other.right) - max(self.left, other.left)
        down = min(self.bottom, other.bottom) - max(self.top, other.top)
        return across > 0 and across * down > share * min(self.area, other.area)

    def absorb(self, other: "_Region") -> None:
        self.left, self.top = min(self.left, other.left), min(self.top, other.top)
        self.right, self.bottom = max(self.right, other.right), max(self.bottom, other.bottom)
        self.rows += other.rows
        self.sides += other.sides
        self.waited = max(self.waited, other.waited)
        self.interval = DOUBT_SECONDS if min(self.interval, other.interval) < REST_SECONDS else REST_SECONDS


class Attention:
    """For a network whose input is `size`, or if `resizable` any size up to that."""

    def __init__(self, size: Size, resizable: bool) -> None:
        self._size, self._resizable = size, resizable
        self._records: dict[int, _Record] = {}
        self._allowance, self._seconds = 0.0, -math.inf
        self._surveyed = self._looked = self._swept = -math.inf

    def choose(self, view: Detector, expected: Tracks, picture_size: Size, seconds: float) -> Look | None:
        """What to show the network now, given what moves and the tracks' forecasts."""
        earned = PIXELS_PER_SECOND * min(max(seconds - self._seconds, 0), SAVED_SECONDS)
        self._allowance, self._seconds = min(self._allowance + earned, PIXELS_PER_SECOND * SAVED_SECONDS), seconds
        if self._allowance <= 0 or seconds - self._looked < DOUBT_SECONDS or not len(expected):
            return None
        stirring = Stirring(view)
        regions = self._regions(stirring, expected, picture_size, seconds)
        due = sorted((each for each in regions if each.waited >= each.interval), key=lambda r: r.interval / r.waited)
        if not due:
            return None
        rows = [row for region in due for row in region.rows]
        if self._needs_survey(expected, rows, seconds):
            self._surveyed, rows = seconds, list(range(len(expected)))
            tiles = [self._tile((0, 0, *picture_size), MOST_ZOOM)]
        else:
            tiles, rows = self._fill(due)
        mosaic = smallest_mosaic(tiles) if self._resizable else mosaic_within(tiles, self._size)
        assert mosaic is not None
        pixels = mosaic.size[0] * mosaic.size[1]
        self._allowance -= pixels if self._resizable else min(pixels, PIXELS_PER_SECOND / FIXED_RUNS_PER_SECOND)
        self._looked = seconds
        records = [self._records[track] for track in expected.ids[rows].tolist()]
        for record in records:
            record.seconds = seconds
        steady = [
            row for row, record in zip(rows, records, strict=True) if record.misses < LOOKS_TO_SETTLE <= record.hits
        ]
        return Look(mosaic, seconds, stirring, expected.ids[rows], expected.boxes[rows], expected.boxes[steady])

    def learn(self, look: Look, found: Floats, blobs: Detections) -> None:
        """Take note of which tracks the network found, and whether the `blobs` of that frame agreed."""
        overlap = overlaps(look.boxes, found)
        # A box stands for one track only, or a second track on the same person would never be missed.
        is_found = ((overlap > FOUND_OVERLAP) & (overlap == overlap.max(axis=0))).any(axis=1).tolist()
        close = overlaps(blobs.boxes, found).max(axis=1, initial=0) > AGREED_OVERLAP
        agreed = [] if blobs.owners is None else blobs.owners[close].tolist()
        for track, hit in zip(look.ids.tolist(), is_found, strict=True):
            if record := self._records.get(track):
                record.misses = 0 if hit else record.misses + 1
                if hit:
                    record.hits += 1
                    record.agreed = look.seconds if track in agreed else -math.inf

    def trusted(self, seconds: float) -> set[int]:
        """The tracks for which motion has lately given the same box as the network."""
        return {track for track, record in self._records.items() if seconds - record.agreed < TRUST_SECONDS}

    def missed(self) -> set[int]:
        """The tracks that the network has failed to find time after time."""
        return {track for track, record in self._records.items() if record.misses >= MISSES_TO_REST}

    def _needs_survey(self, expected: Tracks, rows: list[int], seconds: float) -> bool:
        if self._surveyed == -math.inf:  # Whoever was in view at the start is partly taken for background.
            return True
        if seconds - self._surveyed < SURVEY_SECONDS:
            return False
        unknown = (track for track in expected.ids[rows].tolist() if track not in expected.labels)
        return any(self._records[track].misses >= MISSES_TO_REST and self._records[track].moved for track in unknown)

    def _regions(self, stirring: Stirring, expected: Tracks, picture_size: Size, seconds: float) -> list[_Region]:
        """A region round each track that deserves one and round motion that has no track; those that touch, joined."""
        least_side = LEAST_SIDE_SHARE * math.sqrt(picture_size[0] * picture_size[1])
        regions = list(self._round_tracks(stirring, expected, picture_size, seconds, least_side))
        if seconds - self._swept >= KNOWN_SECONDS:
            self._swept = seconds
            for *box, area in stirring.outside(expected.boxes, UNCLAIMED_SHARE * least_side**2):
                region = _Region(*_widened(box, picture_size), [], [], DOUBT_SECONDS, KNOWN_SECONDS)
                near = [other.sides[0] for other in regions if other.sides and region.touches(other, 0)]
                if near and area > UNCLAIMED_SHARE * max(near) ** 2:
                    regions.append(region)
        joined: list[_Region] = []
        for region in regions:
            for other in [other for other in joined if region.touches(other, JOINED_SHARE if region.rows else 0)]:
                joined.remove(other)
                region.absorb(other)
            joined.append(region)
        return [region for region in joined if region.rows]

    def _round_tracks(
        self, stirring: Stirring, expected: Tracks, picture_size: Size, seconds: float, least_side: float
    ) -> Iterator[_Region]:
        width, height = picture_size
        stirs = (stirring.shares(expected.boxes) > STIRRING_SHARE).tolist()
        columns = expected.ids.tolist(), expected.boxes.tolist(), expected.confirmed.tolist()
        old, self._records = self._records, {}
        for row, (track, (x, y, w, h), confirmed) in enumerate(zip(*columns, strict=True)):
            side, centre = math.sqrt(w * h), ((x + w / 2) / width, (y + h / 2) / height)
            record = self._records[track] = old.get(track) or _Record(centre)
            gone = math.hypot((centre[0] - record.origin[0]) * width, (centre[1] - record.origin[1]) * height)
            record.moved |= gone > MOVED_SIDES * side
            if not (confirmed or side > least_side) or not (stirs[row] or (confirmed and record.moved)):
                continue
            interval = DOUBT_SECONDS if record.misses or not record.hits else KNOWN_SECONDS
            if not stirs[row] or record.misses >= MISSES_TO_REST:
                interval = REST_SECONDS
            left, top, right, bottom = corners = _widened((x, y, w, h), picture_size)
            if min(right - left, bottom - top) >= 2:
                yield _Region(*corners, [row], [side], interval, min(seconds - record.seconds, SURVEY_SECONDS))

    def _fill(self, regions: list[_Region]) -> tuple[list[Tile], list[int]]:
        """Tiles for as many of the regions as one input holds, and the rows of their tracks."""
        tiles: list[Tile] = []
        rows: list[int] = []
        for region in regions:
            left, top = int(region.left) & ~1, int(region.top) & ~1
            # Weighted by size, so that a scrap beside a person does not enlarge them both.
            side = sum(side**2 for side in region.sides) / sum(region.sides)
            box = left, top, math.ceil(region.right) - left, math.ceil(region.bottom) - top
            tile = self._tile(box, min(min(LEAST_SIDE_PX + DETAIL_SHARE * side, MOST_SIDE_PX) / side, MOST_ZOOM))
            if not tiles or mosaic_within([*tiles, tile], self._size):
                tiles.append(tile)
                rows += region.rows
        return tiles, rows

    def _tile(self, region: tuple[int, int, int, int], zoom: float) -> Tile:
        zoom = min(zoom, self._size[0] / region[2], self._size[1] / region[3])
        return Tile(region, (max(int(region[2] * zoom), 1), max(int(region[3] * zoom), 1)))


def _widened(box: Sequence[float], picture_size: Size) -> tuple[float, float, float, float]:
    """The left, top, right and bottom of a box with its margin, within the picture."""
    (x, y, w, h), (width, height) = box, picture_size
    margin = MARGIN_SIDES * math.sqrt(w * h)
    return max(x - margin, 0), max(y - margin, 0), min(x + w + margin, width), min(y + h + margin, height)
