"""Shares out the parts of the foreground among the tracks that were located in them. What is left is new."""

import math

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image, Integers
from edgetrackers.detectors.blobs import FOREGROUND
from edgetrackers.filters.kalman import RATE
from edgetrackers.kernel import brief, inner, int64
from edgetrackers.multi.layers import FOUND
from edgetrackers.multi.lifecycle import EDGE_SHARE
from edgetrackers.multi.parts import PERSON_ASPECT, extended
from edgetrackers.multi.sizes import usual_share, usual_size
from edgetrackers.multi.table import TRUST_WHOLE_SECONDS, X, Y, put_box, row_box, shared_area

# The scores of the boxes: measured on an object alone, fitted inside a group, and left over beside a track.
ALONE, IN_GROUP, SCRAP = 0.9, 0.55, 0.3
SCRAP_COVERED = 0.4  # A part that tracks cover by more than this share is left over from them.
LEAST_OVERLAP = 0.3  # of the smaller box, for a track to claim a part
FRAGMENT_INSIDE = 0.68  # A part that lies this much inside a track's box is a piece of it.
SAME_HEIGHT, SAME_WIDTH = 1.2, 1.4  # Within these factors a part is the track as it was; strides change the width.
WITHERED = 0.82  # A part shorter than this share of the usual length is partly hidden.
# How long a track takes to accept a size that is less usual than its own: with no size map, and with one.
RESIZE_SECONDS, UNUSUAL_RESIZE_SECONDS = 0.3, 2.0
# Shares of the usual size: of a track too small to be an object, and of a part too small to be two vehicles.
PIECE_SHARE, ONE_VEHICLE_SHARE = 0.5, 1.1
# A rider lies this much within its host, has under this share of its area, and this share of its speed away from it.
RIDER_INSIDE, RIDER_AREA, RIDER_PARTING = 0.8, 0.55, 0.4
COMPANION_FILL = 0.55  # of a companion's head and trunk
WIDEST_GROUP = 1.8  # people's heights; anything wider is a vehicle


@brief
def share_out(
    tracks: Array,
    located: Floats,
    matches: Floats,
    parts: Floats,
    sizes: Floats,
    mask: Image,
    cell: int,
    frame: Box,
    elapsed: float,
) -> tuple[Floats, Floats, Integers]:
    """Boxes, scores and owners."""
    most = len(tracks) + 2 * len(parts)
    boxes, scores, owners, count = np.empty((most, 4)), np.empty(most), np.empty(most, np.int64), int64(0)
    claimed, claims = np.empty(len(tracks), np.int64), np.empty(len(parts), np.int64)
    for part in range(len(parts)):
        claims[part] = 0
    for index in range(len(tracks)):
        claimed[index] = _best_part(row_box(located, index), parts) if matches[index] >= FOUND else -1
        if claimed[index] >= 0:
            claims[claimed[index]] += 1
    for index in range(len(tracks) - 1, -1, -1):
        part = claimed[index]
        if part < 0 or claims[part] == 1:
            continue
        box = row_box(located, index)
        is_piece = _is_piece(box, row_box(parts, part), sizes)
        for other in range(len(tracks)):
            if (
                other != index
                and claimed[other] == part
                and _rides(tracks[index], box, tracks[other], row_box(located, other))
            ):
                is_piece, tracks[index]["seen_for"] = True, 0.0  # so that it does not wait to be seen again
        if is_piece:
            claims[part], claimed[index] = claims[part] - 1, -1
    for index in range(len(tracks)):
        if claimed[index] < 0:
            continue
        box, outline = row_box(located, index), row_box(parts, claimed[index])
        alone = claims[claimed[index]] == 1
        for other in range(len(parts)):
            piece = row_box(parts, other)
            if claims[other] == 0 and shared_area(piece, box) > FRAGMENT_INSIDE * piece[2] * piece[3]:
                outline, claims[other] = extended(outline, piece), -1
        box, agrees = _measure(tracks[index], box, outline, alone, sizes, frame, elapsed)
        put_box(boxes, count, box)
        scores[count], owners[count] = ALONE if alone and agrees else IN_GROUP, tracks[index]["id"]
        count += 1
    owned = count
    for index in range(len(parts)):
        if claims[index] == 0:
            outline, covered = row_box(parts, index), 0.0
            for other in range(owned):
                covered += shared_area(outline, row_box(boxes, other))
            put_box(boxes, count, outline)
            scores[count], owners[count] = SCRAP if covered > SCRAP_COVERED * outline[2] * outline[3] else ALONE, 0
            count += 1
        elif claims[index] > 0:
            box, found = _companion(row_box(parts, index), boxes[:owned], sizes, mask, cell)
            if found:
                put_box(boxes, count, box)
                scores[count], owners[count] = IN_GROUP, 0
                count += 1
    return boxes[:count], scores[:count], owners[:count]


@inner
def _is_piece(box: Box, part: Box, sizes: Floats) -> bool:
    """Whether a track that shares a part is only a piece of the object that another track follows."""
    usual_width, usual_height = usual_size(sizes, part[1] + part[3])
    one_vehicle = usual_width > PERSON_ASPECT * usual_height and usual_share(sizes, part) < ONE_VEHICLE_SHARE
    return one_vehicle or usual_share(sizes, box) < PIECE_SHARE


@inner
def _rides(track: Array, box: Box, host: Array, host_box: Box) -> bool:
    """Whether a small track lies within a large one and moves with it, as a windscreen or a leg does."""
    area, mine, theirs = box[2] * box[3], track["motion"], host["motion"]
    nested = shared_area(box, host_box) > RIDER_INSIDE * area and area < RIDER_AREA * host_box[2] * host_box[3]
    parting = math.hypot(mine[X, RATE] - theirs[X, RATE], mine[Y, RATE] - theirs[Y, RATE])
    speed = math.hypot(theirs[X, RATE], theirs[Y, RATE])
    return bool(nested and host["confirmed"] and parting < RIDER_PARTING * speed)


@inner
def _companion(part: Box, boxes: Floats, sizes: Floats, mask: Image, cell: int) -> tuple[Box, bool]:
    """Room for one more person in a corner of a part, which the foreground fills and no track's box does."""
    best, most = part, COMPANION_FILL
    width, height = usual_size(sizes, part[1] + part[3])
    if part[2] < 1.4 * width and part[3] < 1.2 * height:
        return best, False
    for corner in range(4):
        width, height = usual_size(sizes, part[1] + part[3])
        if corner >= 2:
            width, height = usual_size(sizes, part[1] + 0.85 * height)
        if not (0 < width < PERSON_ASPECT * height and part[2] < WIDEST_GROUP * height and part[3] > 0.8 * height):
            continue
        left = part[0] + (part[2] - width) * (corner % 2)
        top = part[1] if corner >= 2 else part[1] + part[3] - height
        filled = 0
        # The head and trunk only: a pram, a dog or a bicycle is no companion.
        for point in range(25):
            x, y = left + width * (0.1 + 0.2 * (point % 5)), top + height * (0.1 + 0.1 * (point // 5))
            row, column = int(y / cell), int(x / cell)
            free = 0 <= row < mask.shape[0] and 0 <= column < mask.shape[1] and mask[row, column] == FOREGROUND
            for other in range(len(boxes) if free else 0):
                free &= shared_area((x, y, 1.0, 1.0), row_box(boxes, other)) == 0
            filled += free
        if filled / 25 > most:
            best, most = (left, top, width, height), filled / 25
    return best, most > COMPANION_FILL


@inner
def _best_part(box: Box, parts: Floats) -> int:
    best, most = -1, 0.0
    for index in range(len(parts)):
        shared = shared_area(box, row_box(parts, index))
        if shared > most and shared > LEAST_OVERLAP * min(box[2] * box[3], parts[index, 2] * parts[index, 3]):
            best, most = index, shared
    return best


@inner
def _measure(
    track: Array, box: Box, part: Box, alone: bool, sizes: Floats, frame: Box, elapsed: float
) -> tuple[Box, bool]:
    """Reconcile where a track's picture fits with the outline of its part; and say whether they agreed."""
    usual_width, usual_height = usual_size(sizes, box[1] + box[3])
    if box[1] + box[3] > 0.98 * frame[3]:  # Its feet are out of sight, so its distance is unknown.
        usual_width = usual_height = 0.0
    rate = elapsed / (elapsed + (UNUSUAL_RESIZE_SECONDS if usual_height else RESIZE_SECONDS))
    known = track["since_whole"] < TRUST_WHOLE_SECONDS
    if known:
        usual_width, usual_height, rate = box[2], box[3], 0.0
    alone, own = alone and not known, track["own_size"]
    x, w, same_x = _span(box, part, frame, int64(0), usual_width, own[0], SAME_WIDTH, alone, rate)
    y, h, same_y = _span(box, part, frame, int64(1), usual_height, own[1], SAME_HEIGHT, alone, rate)
    return (x, y, w, h), same_x and same_y


@inner
def _span(
    box: Box, part: Box, frame: Box, axis: int, usual: float, own: float, same: float, alone: bool, rate: float
) -> tuple[float, float, bool]:
    """One axis of `_measure`."""
    start, length, part_start, part_length = box[axis], box[axis + 2], part[axis], part[axis + 2]
    agrees = _ratio(length, part_length) < same
    if alone:
        cut_off = min(part_start, frame[axis + 2] - part_start - part_length) < EDGE_SHARE * frame[axis + 2]
        more_usual = usual > 0 and _ratio(part_length, usual) < _ratio(length, usual)
        # Little by little, a track could swell into a group, or wither behind a post.
        swollen = 0 < same * usual < part_length and length < part_length
        withered = part_length < WITHERED * (usual if usual else own) and part_length < length
        if (agrees and not swollen and not withered) or cut_off or more_usual:
            return part_start, part_length, True
    wanted = part_length if alone else (min(usual, part_length) if usual else length)
    change = rate * (wanted - length)
    start, length = start - change / 2, length + change
    # The shorter of the two lies within the longer.
    slack = part_length - length
    return min(max(start, part_start + min(slack, 0.0)), part_start + max(slack, 0.0)), length, agrees


@inner
def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)
