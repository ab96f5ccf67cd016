"""A trailer is no vehicle of its own."""

from edgetrackers.arrays import Array
from edgetrackers.filters.kalman import RATE
from edgetrackers.kernel import inner
from edgetrackers.multi.table import X, Y, box_of

LEAST_ASPECT = 2.0  # of a vehicle that is seen from the side
# In heights of the lower of the two: no driver keeps so near, and those in another lane are higher or lower than this.
HITCH_HEIGHTS = 0.25


@inner
def is_towed(track: Array, tracks: Array) -> bool:
    """Whether it is right behind a long, confirmed track that travels across the picture, and on the same ground."""
    x, y, width, height = box_of(track)
    for index in range(len(tracks)):
        leader = tracks[index]
        left, top, length, tall = box_of(leader)
        speed, near = leader["motion"][X, RATE], HITCH_HEIGHTS * min(height, tall)
        if (
            leader["confirmed"]
            and length > LEAST_ASPECT * tall
            and abs(speed) > 4 * abs(leader["motion"][Y, RATE])
            and speed * track["motion"][X, RATE] > 0
            and speed * (left + length / 2 - x - width / 2) > 0
            and max(left - x - width, x - left - length) < near
            and abs(top + tall - y - height) < near
        ):
            return True
    return False
