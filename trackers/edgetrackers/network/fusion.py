"""One list of detections from two witnesses: the network knows what is one whole object, motion knows what is real."""

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import areas, overlaps, shared_areas

SURE_SCORE = 0.4
MOVING_SHARE = 0.3
EXPLAINED_SHARE = 0.4
# A score that continues a track but starts none.
WEAK_SCORE = 0.3
START_SCORE = 0.6


def credible(found: Detections, blobs: Floats, expected: Floats) -> Detections:
    """The network's boxes that something else bears out. The others are parked cars, posters and mistakes."""
    moving = shared_areas(found.boxes, blobs).sum(axis=1) > MOVING_SHARE * areas(found.boxes)
    tracked = overlaps(found.boxes, expected).max(axis=1, initial=0)
    sure = found.scores >= SURE_SCORE
    keep = (sure & (moving | (tracked > 0.3))) | (tracked > 0.5)
    # Tiles overlap, so an object may be found twice; and a box may be drawn round part of another.
    shared = shared_areas(found.boxes, found.boxes)
    twice = overlaps(found.boxes, found.boxes) > 0.5
    part = (shared > 0.8 * np.minimum.outer(areas(found.boxes), areas(found.boxes))) & ~sure[:, None]
    keep &= ~(np.tril(twice | part, -1) & keep).any(axis=1)
    scores = np.where(sure & moving, np.maximum(found.scores, START_SCORE), np.minimum(found.scores, 0.49))
    return Detections(found.boxes, scores, found.labels).take(keep)


def fuse(sightings: Detections, blobs: Detections) -> Detections:
    """The sightings, and the blobs that they do not explain."""
    if not len(sightings):
        return blobs
    shared = shared_areas(blobs.boxes, sightings.boxes)
    covered = shared.sum(axis=1) / areas(blobs.boxes).clip(1)
    scores = np.where(covered > 0.05, np.minimum(blobs.scores, WEAK_SCORE), blobs.scores)
    weakened = Detections(blobs.boxes, scores, blobs.labels, blobs.whole, blobs.owners)
    return sightings.join(weakened.take(covered < EXPLAINED_SHARE))
