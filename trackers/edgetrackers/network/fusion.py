"""One list of detections from two witnesses: the network knows what is one whole object, motion knows what is real."""

from collections.abc import Set

import numpy as np

from edgetrackers.arrays import Flags, Floats
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import areas, overlaps, shared_areas

# A box that scores this much needs only some motion in it, or a track near it. A fainter one needs a track right there.
SURE_SCORE = 0.4
MOVING_SHARE = 0.2
NEAR_OVERLAP, SAME_OVERLAP = 0.3, 0.5
# The tracker starts a track from the first of these scores, and only continues one from the second.
STARTING_SCORE, CONTINUING_SCORE = 0.6, 0.45
# Nobody grows this much between two looks: the box has taken in someone behind, or a signpost. A stride changes width.
MOST_GROWTH = (1.5, 1.13)

PARTNER_OVERLAP = 0.4  # from which a sighting and a blob are the same object
HIDDEN_SHARE = 0.6  # of someone's box within another's, for them to be behind it
# A blob that sightings cover this much is theirs. One that they only touch may be a shadow, and starts no track.
EXPLAINED_SHARE, TOUCHED_SHARE = 0.4, 0.05
TOUCHED_SCORE = 0.3


def credible(found: Detections, moving_shares: Floats, expected: Floats, steady: Floats) -> Detections:
    """The network's boxes, given best first, that something else bears out. The rest are parked cars and mistakes.

    `moving_shares` says how much of each box moves. `expected` are the boxes of all tracks, and
    `steady` of those whose size the network has already settled.
    """
    boxes, sizes = found.boxes, areas(found.boxes)
    moving = moving_shares > MOVING_SHARE
    tracked = overlaps(boxes, expected).max(axis=1, initial=0)
    sure = found.scores >= SURE_SCORE
    keep = (sure & (moving | (tracked > NEAR_OVERLAP))) | (tracked > SAME_OVERLAP)
    if len(steady):
        overlap = overlaps(boxes, steady)
        swollen = (boxes[:, 2:] > steady[overlap.argmax(axis=1), 2:] * MOST_GROWTH).any(axis=1)
        keep &= ~(swollen & (overlap.max(axis=1) > PARTNER_OVERLAP))
    # Tiles overlap, so an object may be found twice; and a faint box may be drawn round most of a better one.
    shared = shared_areas(boxes, boxes)
    twice = shared > SAME_OVERLAP * (sizes[:, None] + sizes - shared)
    nested = (shared > 0.8 * np.minimum.outer(sizes, sizes)) & ~sure[:, None]
    keep &= ~(np.tril(twice | nested, -1) & keep).any(axis=1)
    scores = np.where(sure & moving, found.scores.clip(STARTING_SCORE), found.scores.clip(max=CONTINUING_SCORE))
    labels = tuple(label if is_sure else None for label, is_sure in zip(found.labels or (), sure.tolist(), strict=True))
    return Detections(boxes, scores, labels).take(keep)


def fuse(sightings: Detections, fresh: Flags, blobs: Detections, trusted: Set[int]) -> Detections:
    """The sightings, and the blobs that they do not explain.

    A sighting is `fresh` if the network has just given it. For the `trusted` tracks motion has lately given the same
    box as the network, so their blobs are better than a carried sighting, and are believed where the network is blind.
    """
    if not len(sightings):
        return blobs
    shared, sizes = shared_areas(sightings.boxes, blobs.boxes), areas(blobs.boxes).clip(1)
    inside, overlap = shared / sizes, shared / (areas(sightings.boxes)[:, None] + sizes - shared)
    owners = [0] * len(blobs) if blobs.owners is None else blobs.owners.tolist()
    partners = _pair(overlap)
    unpaired = np.array([column not in partners.values() for column in range(len(blobs))], np.bool_)
    behind = unpaired & np.array([owner in trusted for owner in owners], np.bool_)
    hides = ((inside > HIDDEN_SHARE) & behind).any(axis=1).tolist()
    rows: list[tuple[Floats, float, str | None, bool, int]] = []
    used = []
    for row, label in enumerate(sightings.labels or (None,) * len(sightings)):
        column = partners.get(row)
        if column is None and hides[row]:  # one box round several people who are known apart
            continue
        if label is not None:  # A faint box, which has none, explains no blob away.
            used.append(row)
        if column is not None and (
            (owners[column] in trusted and (hides[row] or not fresh[row]))
            or (label is None and blobs.scores[column] >= STARTING_SCORE)  # A clear blob is better than a faint box.
        ):
            rows.append((blobs.boxes[column], blobs.scores[column], label, False, owners[column]))
        else:
            owner = owners[column] if column is not None and overlap[row, column] > SAME_OVERLAP else 0
            rows.append((sightings.boxes[row], sightings.scores[row], label, True, owner))
    covered = inside[used].sum(axis=0)
    for column in np.flatnonzero(behind | (unpaired & (covered < EXPLAINED_SHARE))).tolist():
        score = blobs.scores[column]
        if covered[column] > TOUCHED_SHARE and not behind[column]:
            score = min(score, TOUCHED_SCORE)
        rows.append((blobs.boxes[column], score, None, False, owners[column]))
    boxes, scores, labels, whole, takers = zip(*rows, strict=True)
    return Detections(np.array(boxes), np.array(scores), labels, np.array(whole), np.array(takers, np.int64))


def _pair(overlap: Floats) -> dict[int, int]:
    """For rows that have one, the column that is the same object. The closest pairs choose first."""
    rows, columns = np.nonzero(overlap > PARTNER_OVERLAP)
    partners: dict[int, int] = {}
    for _, row, column in sorted(zip((-overlap[rows, columns]).tolist(), rows.tolist(), columns.tolist(), strict=True)):
        if row not in partners and column not in partners.values():
            partners[row] = column
    return partners
