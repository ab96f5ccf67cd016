"""The trajectory filter of Chau and others (2011), extended: which tracks are objects, and which are noise.

Rules keep a track's whole path, so caution here delays a count but does not lose it.
"""

import math

from edgetrackers.arrays import Array, Box, Floats
from edgetrackers.kernel import inner
from edgetrackers.multi.appearance import solidity
from edgetrackers.multi.sizes import usual_share, usual_size
from edgetrackers.multi.table import box_of, shared_area, size_of

# Equations 11 to 13: noise is brief, goes nowhere, or is mostly waiting.
LEAST_SECONDS, LEAST_SIGHTINGS = 0.25, 3
LEAST_REACH = 0.5  # sizes
MOST_WAITING_SHARE = 0.4
SURE_SCORE = 0.9  # A network's box that scores this much is believed at once.
# Reach is in the track's size, kept within these shares of the picture's: specks jump about, and giants have no room.
SMALLEST_UNIT, LARGEST_UNIT = 0.07, 0.17
# Leaves sway to and fro; but nothing that sways goes as far as the second figure, in sizes.
LEAST_STRAIGHTNESS, FAR_REACH = 0.6, 2.0
# Someone who walks at the camera grows by this share, and by no more than the second figure a second.
APPROACH_GROWTH, APPROACH_RATE = 0.2, 0.3
# Snow and insects are small, and far too quick for their size.
MOST_SPEED = 12.0  # sizes a second: a car on a motorway
LEAST_SIZE = 0.015  # of the picture's own size
LEAST_USUAL_SHARE = 0.4  # of the usual size at that place
MOST_WOBBLE = 0.55  # A track whose size changes by more from frame to frame is hopping between specks.
SHADOW_SOLIDITY, MOST_SHADOWING_SHARE = 0.3, 0.4
# Doubt rises from none to full between these births a second around a track. In full doubt it must go this share of
# the picture's size, this straight and this steadily.
CALM_BIRTHS, CLUTTERED_BIRTHS = 1.1, 6.0
CLUTTERED_DISTANCE, CLUTTERED_STRAIGHTNESS, CLUTTERED_WOBBLE = 0.25, 0.8, 0.2
UPRIGHT = 1.8  # A person is at least this many times as tall as wide.
TALL_SHARE = 0.4  # of the picture's height
PERSON_DOUBT = 0.3


@inner
def note_travel(track: Array, frame_size: float) -> None:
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
    in_proportion = abs(wider - taller) < 0.5 * abs(taller) < 0.5 * APPROACH_RATE * track["age"]
    if (
        in_proportion
        and track["established"]
        and track["age"] > 1
        and abs(taller) > APPROACH_GROWTH
        and track["clutter"] < CALM_BIRTHS
    ):
        track["reach"] = max(track["reach"], FAR_REACH)


@inner
def is_real(track: Array, sizes: Floats, frame: Box) -> bool:
    """Whether a track that has just been seen may be confirmed."""
    if track["since_whole"] == 0:
        return bool(track["sightings"] >= LEAST_SIGHTINGS or track["confidence"] >= SURE_SCORE)
    box = box_of(track)
    size, age = size_of(box), track["age"]
    return bool(
        age >= LEAST_SECONDS
        and track["sightings"] >= LEAST_SIGHTINGS
        and track["reach"] >= LEAST_REACH
        and track["seen_for"] >= (1 - MOST_WAITING_SHARE) * age
        and (track["distance"] >= LEAST_STRAIGHTNESS * track["path"] or track["reach"] >= FAR_REACH)
        and track["path"] <= MOST_SPEED * size * age
        and track["shadowing"] <= MOST_SHADOWING_SHARE * age
        and _stands_out(track, sizes, frame)
        and size >= LEAST_SIZE * size_of(frame)
        and usual_share(sizes, box) >= LEAST_USUAL_SHARE
    )


@inner
def _stands_out(track: Array, sizes: Floats, frame: Box) -> bool:
    """The more clutter there is, the further and the more steadily a track must go to be told from it."""
    doubt = min(max((track["clutter"] - CALM_BIRTHS) / (CLUTTERED_BIRTHS - CALM_BIRTHS), 0.0), 1.0)
    box = box_of(track)
    # Clutter seldom forms anything like a person close by, or like the people who have been seen at that place.
    usual_width, usual_height = usual_size(sizes, box[1] + box[3])
    usual = UPRIGHT * usual_width < usual_height and 0.75 * usual_height < box[3] < 1.3 * usual_height
    if box[3] > UPRIGHT * box[2] and (usual or box[3] > TALL_SHARE * frame[3]):
        doubt *= PERSON_DOUBT
    hopping = track["wobble"] > MOST_WOBBLE and size_of(box) < LARGEST_UNIT * size_of(frame)
    return bool(
        not hopping
        and track["distance"]
        >= doubt * max(CLUTTERED_DISTANCE * size_of(frame), CLUTTERED_STRAIGHTNESS * track["path"])
        and doubt * track["wobble"] <= CLUTTERED_WOBBLE
    )


@inner
def is_shadow(track: Array, tracks: Array) -> bool:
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
