"""A track's birth, confirmation, waiting and end: the "global tracker" of Chau and others (2011)."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Flags, Floats, Integers
from edgetrackers.filters.kalman import RATE
from edgetrackers.kernel import brief, inner, int64
from edgetrackers.multi import motion, trajectory
from edgetrackers.multi.appearance import remember
from edgetrackers.multi.association import STRONG_SCORE
from edgetrackers.multi.sizes import usual_share
from edgetrackers.multi.table import TRUST_WHOLE_SECONDS, X, Y, box_of, put_box, row_box, shared_area, size_of
from edgetrackers.multi.trajectory import SMALLEST_UNIT, UPRIGHT

CLEAR_SCORE = 0.6  # A box with a lower score is partly hidden or in a group: noisier, and little to learn a look from.
UNCLEAR_VAGUENESS, UNCLEAR_LEARNING = 1.5, 0.15
ENTERING_WOBBLE, ENTERING_SECONDS = 0.03, 2.0  # A sighting then counts as this many seconds.
WOBBLE_SIGHTINGS = 10  # that it is averaged over
OWN_GROWING_SECONDS, OWN_SHRINKING_SECONDS = 0.3, 1.5  # Objects are often partly hidden, and seldom enlarged.
# Equation 10: a track waits for as long as it had been seen, within these limits.
LEAST_WAIT_SECONDS, MOST_WAIT_SECONDS = 0.4, 3.0
# A forecast is reported as a sighting for this long; or for the second figure, while other tracks hide half of it.
TRUSTED_SECONDS, TRUSTED_COVERED_SECONDS, COVERED_SHARE = 0.15, 1.0, 0.5
# Shares of the usual size: below the first a track has lost its object; above the second it is soon established.
SCRAP_SHARE, ESTABLISHED_SHARE, ESTABLISHED_SECONDS = 0.28, 0.68, 0.25
EDGE_SHARE = 0.01  # A box this near the edge of the picture is cut by it.
LEAST_INSIDE = 0.3  # A forecast with less than this share in the picture has left.
LEAVING_SHARE, RETURNING_SHARE = 0.55, 0.25  # of its length: what is left of it, and what it then regains


@brief
def advance(
    tracks: Array,
    matches: Integers,
    boxes: Floats,
    scores: Floats,
    whole: Flags,
    looks: Floats,
    histograms: Floats,
    frame: Box,
    elapsed: float,
) -> None:
    """Correct each track with its detection, or let it wait."""
    for index in range(len(tracks)):
        track, match = tracks[index], matches[index]
        track["age"] += elapsed
        track["since_whole"] += elapsed
        if match < 0:
            track["waiting"] += elapsed
            continue
        clear = scores[match] >= CLEAR_SCORE
        forecast, box = box_of(track), row_box(boxes, match)
        wobble = (abs(box[2] - forecast[2]) + abs(box[3] - forecast[3])) / size_of(forecast)
        track["wobble"] += (wobble - track["wobble"]) / min(track["sightings"], WOBBLE_SIGHTINGS)
        motion.observe(track, box, 1.0 if clear else UNCLEAR_VAGUENESS, clear and not whole[match])
        for axis in range(2):
            own, length = track["own_size"][axis], box_of(track)[axis + 2]
            rate = min(elapsed / (OWN_GROWING_SECONDS if length > own else OWN_SHRINKING_SECONDS), 1.0)
            track["own_size"][axis] += rate * (length - own)
        track["waiting"], track["confidence"] = 0.0, scores[match]
        track["seen_for"] += elapsed
        track["sightings"] += 1
        if whole[match]:
            track["since_whole"] = 0.0
        if len(looks):
            # While an object comes into the picture, each box shows more of it: only the latest is worth keeping.
            seconds = ENTERING_SECONDS if wobble > ENTERING_WOBBLE and _is_cut(box, frame) else elapsed
            remember(track, looks[match], histograms[match], seconds if clear else UNCLEAR_LEARNING * elapsed)
        trajectory.note_travel(track, size_of(frame))


@brief
def give_birth(
    table: Array,
    count: int,
    next_id: int,
    matches: Integers,
    boxes: Floats,
    scores: Floats,
    whole: Flags,
    looks: Floats,
    histograms: Floats,
    takers: Integers,
) -> int:
    """Start a track from each strong detection that none took. Fills `takers` with ids; returns how many began."""
    born = 0
    for index in range(count):
        if matches[index] >= 0:
            takers[matches[index]] = table[index]["id"]
    for index in range(len(boxes)):
        if takers[index] or scores[index] < STRONG_SCORE or count + born == len(table):
            continue
        track, box = table[count + born], row_box(boxes, index)
        track["id"] = takers[index] = next_id + born
        track["age"] = track["waiting"] = track["seen_for"] = track["cover"] = 0.0
        track["clutter"] = track["wobble"] = track["shadowing"] = track["path"] = track["reach"] = track["distance"] = (
            0.0
        )
        for axis in range(2):
            track["own_size"][axis] = box[axis + 2]
            track["edge_lengths"][axis, 0] = track["edge_lengths"][axis, 1] = 0.0
        track["sightings"], track["confidence"] = 1, scores[index]
        track["since_whole"] = 0.0 if whole[index] else np.inf
        track["confirmed"] = track["established"] = track["has_look"] = False
        track["origin"][0], track["origin"][1], track["origin"][2], track["origin"][3] = box
        track["last"][0], track["last"][1] = box[0] + box[2] / 2, box[1] + box[3] / 2
        motion.begin(track, box)
        if len(looks):
            remember(track, looks[index], histograms[index], 0.0)
        born += 1
    return born


@brief
def review(table: Array, count: int, sizes: Floats, frame: Box, elapsed: float) -> int:
    """Confirm the tracks that have proved themselves, and drop those that have ended. Returns how many are left."""
    kept = 0
    for index in range(count):
        track = table[index]
        box = box_of(track)
        patience = min(max(track["seen_for"], LEAST_WAIT_SECONDS), MOST_WAIT_SECONDS)
        gone = track["waiting"] > 0 and shared_area(box, frame) < LEAST_INSIDE * box[2] * box[3]
        if (
            gone
            or _has_left(track, frame)
            or track["waiting"] > (patience if track["confirmed"] else LEAST_WAIT_SECONDS)
        ):
            continue
        if not track["confirmed"] and track["waiting"] == 0:
            track["shadowing"] += elapsed * trajectory.is_shadow(track, table[:count])
            track["confirmed"] = trajectory.is_real(track, sizes, frame)
        if track["waiting"] == 0 and track["since_whole"] > TRUST_WHOLE_SECONDS:
            share = usual_share(sizes, box)
            if share < SCRAP_SHARE and track["confirmed"] and not _is_cut(box, frame):
                continue
            if share == np.inf:
                share = 1.0 * (box[3] > UPRIGHT * box[2] and size_of(box) > SMALLEST_UNIT * size_of(frame))
            track["established"] |= share > ESTABLISHED_SHARE and track["seen_for"] >= ESTABLISHED_SECONDS
        track["established"] |= track["confirmed"]
        if kept < index:
            table[kept] = track
        kept += 1
    for index in range(kept):
        track = table[index]
        box, track["cover"] = box_of(track), 0.0
        for other in range(kept if track["waiting"] > 0 else 0):
            if table[other]["waiting"] == 0 and table[other]["confirmed"]:
                track["cover"] += shared_area(box, box_of(table[other])) / (box[2] * box[3])
    return kept


@inner
def _has_left(track: Array, frame: Box) -> bool:
    """What dwindles at the edge of the picture is leaving. If it grows again, that is somebody else coming in."""
    box, gone = box_of(track), False
    for axis in range(2):
        lengths, length = track["edge_lengths"][axis], box[axis + 2]
        if track["confirmed"] and lengths[1] < LEAVING_SHARE * lengths[0]:
            gone |= bool(track["waiting"] > 0 or length > lengths[1] + RETURNING_SHARE * lengths[0])
        margin = min(box[axis], frame[axis + 2] - box[axis] - length)
        if margin > EDGE_SHARE * frame[axis + 2] or length > lengths[0]:
            lengths[0] = lengths[1] = length
        lengths[1] = min(lengths[1], length)
    return gone


@inner
def _is_cut(box: Box, frame: Box) -> bool:
    across, down = min(box[0], frame[2] - box[0] - box[2]), min(box[1], frame[3] - box[1] - box[3])
    return across < EDGE_SHARE * frame[2] or down < EDGE_SHARE * frame[3]


@brief
def columns(tracks: Array) -> tuple[Integers, Floats, Floats, Flags, Flags]:
    """The ids, boxes, confidences, and which are confirmed and hidden."""
    count = len(tracks)
    ids, boxes, confidences = np.empty(count, np.int64), np.empty((count, 4)), np.empty(count)
    confirmed, hidden = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for index in range(count):
        track = tracks[index]
        ids[index], confirmed[index] = track["id"], track["confirmed"]
        put_box(boxes, index, box_of(track))
        confidences[index] = track["confidence"] / (1 + 2 * track["waiting"])
        trusted = TRUSTED_COVERED_SECONDS if track["cover"] > COVERED_SHARE else TRUSTED_SECONDS
        hidden[index] = track["waiting"] > min(trusted, 0.5 * track["seen_for"]) * track["confirmed"]
    return ids, boxes, confidences, confirmed, hidden


@brief
def fair_samples(tracks: Array, matches: Integers, boxes: Floats, scores: Floats, frame: Box) -> Floats:
    """The boxes to learn the usual size from: of real objects on the move, seen clearly and not cut by the frame."""
    samples, count = np.empty((len(tracks), 4)), int64(0)
    for index in range(len(tracks)):
        track, match = tracks[index], matches[index]
        if match >= 0 and track["confirmed"] and scores[match] >= CLEAR_SCORE:
            x, y, w, h = row_box(boxes, match)
            if not _is_cut((x, y, w, h), frame) and math.hypot(
                track["motion"][X, RATE], track["motion"][Y, RATE]
            ) > 0.2 * math.sqrt(w * h):
                put_box(samples, count, (x, y, w, h))
                count += 1
    return samples[:count]
