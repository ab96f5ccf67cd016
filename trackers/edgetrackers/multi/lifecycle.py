"""A track's birth, confirmation, waiting and end: the "global tracker" of Chau and others (2011)."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Flags, Floats, Integers
from edgetrackers.kernel import inner, kernel
from edgetrackers.multi import motion
from edgetrackers.multi.appearance import remember, solidity
from edgetrackers.multi.association import STRONG_SCORE
from edgetrackers.multi.sizes import usual_share
from edgetrackers.multi.table import box_of, put_box, row_box, shared_area, size_of

CLEAR_SCORE = 0.6  # A box with a lower score is partly hidden or in a group: noisier, and nothing to learn a look from.
UNCLEAR_VAGUENESS = 1.5
# Equation 10: a track waits for as long as it had been seen, within these limits.
LEAST_WAIT_SECONDS, MOST_WAIT_SECONDS = 0.4, 3.0
# The trajectory filter, equations 11 to 13: noise is brief, goes nowhere, or is mostly waiting.
LEAST_SECONDS, LEAST_SIGHTINGS = 0.25, 3
LEAST_REACH = 0.5  # sizes
APPROACH_GROWTH = 0.2
MOST_WAITING_SHARE = 0.4
# Beyond the paper: leaves sway to and fro, while snow and insects are small and far too quick for their size.
LEAST_STRAIGHTNESS = 0.6
SHADOW_SOLIDITY = 0.3
CALM_BIRTHS, CLUTTERED_BIRTHS = 1.5, 6.0
CLUTTERED_DISTANCE, CLUTTERED_STRAIGHTNESS, CLUTTERED_WOBBLE = 0.25, 0.8, 0.25
WOBBLE_SIGHTINGS = 10
MOST_SPEED = 12.0  # sizes a second: a car on a motorway
LEAST_SIZE = 0.015  # of the picture's own size
# Reach is in the track's size, kept within these shares of the picture's: specks jump about, and giants have no room.
SMALLEST_UNIT, LARGEST_UNIT = 0.05, 0.17
# Shares of the usual size at a track's place: below which it ends, to be confirmed, and to be established before that.
SCRAP_SHARE, LEAST_USUAL_SHARE, ESTABLISHED_SHARE = 0.25, 0.4, 0.68
ESTABLISHED_SECONDS = 0.25
# A forecast is reported as a sighting for this long; or for the second figure, while a nearer track hides the object.
TRUSTED_SECONDS, TRUSTED_COVERED_SECONDS = 0.15, 1.0
COVERED_SHARE = 0.5
LEAST_INSIDE = 0.3
LEAVING_SHARE, RETURNING_SHARE = 0.55, 0.25  # of its length
EDGE_SHARE = 0.01
SURE_SCORE = 0.9  # A network's box that scores this much is believed at once.


@kernel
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
        track["waiting"], track["confidence"] = 0.0, scores[match]
        track["seen_for"] += elapsed
        track["sightings"] += 1
        if whole[match]:
            track["since_whole"] = 0.0
        if len(looks):
            remember(track, looks[match], histograms[match], elapsed if clear else 0.15 * elapsed)
        _note_travel(track, size_of(frame))


@inner
def _note_travel(track: Array, frame_size: float) -> None:
    """Only what both of a box's opposite edges do is travel: a blob that swells has gone nowhere."""
    box, origin, last = box_of(track), track["origin"], track["last"]
    x, y = box[0] + box[2] / 2, box[1] + box[3] / 2
    track["path"] += math.hypot(x - last[0], y - last[1])
    last[0], last[1] = x, y
    across, down = abs(x - origin[0] - origin[2] / 2), abs(y - origin[1] - origin[3] / 2)
    track["distance"] = math.hypot(across, down)
    across, down = across - abs(box[2] - origin[2]) / 4, down - abs(box[3] - origin[3]) / 4
    unit = min(max(size_of(box), SMALLEST_UNIT * frame_size), LARGEST_UNIT * frame_size)
    track["reach"] = max(track["reach"], math.hypot(max(across, 0.0), max(down, 0.0)) / unit)
    # Someone who walks straight at the camera only grows, slowly and in proportion.
    taller, wider = math.log(box[3] / max(origin[3], 1.0)), math.log(box[2] / max(origin[2], 1.0))
    in_proportion = abs(wider - taller) < 0.5 * abs(taller) < 0.15 * track["age"]
    if in_proportion and track["established"] and track["age"] > 1 and abs(taller) > APPROACH_GROWTH:
        track["reach"], track["distance"] = max(track["reach"], LEAST_REACH), track["path"]


@kernel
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


@kernel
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
            track["shadowing"] += elapsed * _is_shadow(track, table[:count])
            track["confirmed"] = _is_real(track, sizes, frame)
        if track["waiting"] == 0 and track["since_whole"] > 1:
            share = usual_share(sizes, box)
            if share < SCRAP_SHARE and track["confirmed"] and not _is_cut(box, frame):
                continue
            if share == np.inf:
                share = 1.0 * (box[3] > 1.8 * box[2] and size_of(box) > SMALLEST_UNIT * size_of(frame))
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
            gone |= track["waiting"] > 0 or length > lengths[1] + RETURNING_SHARE * lengths[0]
        margin = min(box[axis], frame[axis + 2] - box[axis] - length)
        if margin > EDGE_SHARE * frame[axis + 2] or length > lengths[0]:
            lengths[0] = lengths[1] = length
        lengths[1] = min(lengths[1], length)
    return gone


@inner
def _is_cut(box: Box, frame: Box) -> bool:
    across, down = min(box[0], frame[2] - box[0] - box[2]), min(box[1], frame[3] - box[1] - box[3])
    return across < EDGE_SHARE * frame[2] or down < EDGE_SHARE * frame[3]


@inner
def _stands_out(track: Array, frame: Box) -> bool:
    """The more clutter there is, the further and the more steadily a track must go to be told from it."""
    doubt = min(max((track["clutter"] - CALM_BIRTHS) / (CLUTTERED_BIRTHS - CALM_BIRTHS), 0.0), 1.0)
    return bool(
        track["distance"] >= doubt * max(CLUTTERED_DISTANCE * size_of(frame), CLUTTERED_STRAIGHTNESS * track["path"])
        and doubt * track["wobble"] <= CLUTTERED_WOBBLE
    )


@inner
def _is_shadow(track: Array, tracks: Array) -> bool:
    """Whether it only darkens the ground, beside something solid. With nothing beside it, it is a grey object."""
    if not track["has_look"] or solidity(track["look"]) > SHADOW_SOLIDITY:
        return False
    box = box_of(track)
    for index in range(len(tracks)):
        x, y, w, h = box_of(tracks[index])
        beside = w * h > box[2] * box[3] / 2 and shared_area(box, (x - w / 2, y - h / 2, 2 * w, 2 * h)) > 0
        if beside and solidity(tracks[index]["look"]) > SHADOW_SOLIDITY:
            return True
    return False


@inner
def _is_real(track: Array, sizes: Floats, frame: Box) -> bool:
    if track["since_whole"] == 0:
        return bool(track["sightings"] >= LEAST_SIGHTINGS or track["confidence"] >= SURE_SCORE)
    box = box_of(track)
    size, age = size_of(box), track["age"]
    return bool(
        age >= LEAST_SECONDS
        and track["sightings"] >= LEAST_SIGHTINGS
        and track["reach"] >= LEAST_REACH
        and track["seen_for"] >= (1 - MOST_WAITING_SHARE) * age
        and (track["distance"] >= LEAST_STRAIGHTNESS * track["path"] or track["reach"] > 4 * LEAST_REACH)
        and track["path"] <= MOST_SPEED * size * age
        and track["shadowing"] <= 0.4 * age
        and _stands_out(track, frame)
        and size >= LEAST_SIZE * size_of(frame)
        and usual_share(sizes, box) >= LEAST_USUAL_SHARE
    )


@kernel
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


@kernel
def fair_samples(tracks: Array, matches: Integers, boxes: Floats, scores: Floats, frame: Box) -> Floats:
    """The boxes to learn the usual size from: of real objects on the move, seen clearly and not cut by the frame."""
    samples, count = np.empty((len(tracks), 4)), np.int64(0)
    for index in range(len(tracks)):
        track, match = tracks[index], matches[index]
        if match >= 0 and track["confirmed"] and scores[match] >= CLEAR_SCORE:
            x, y, w, h = row_box(boxes, match)
            if not _is_cut((x, y, w, h), frame) and math.hypot(
                track["motion"][0, 1], track["motion"][1, 1]
            ) > 0.2 * math.sqrt(w * h):
                put_box(samples, count, (x, y, w, h))
                count += 1
    return samples[:count]
