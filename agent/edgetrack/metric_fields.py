"""A track's place in the world, as messages give it: to the centimetre."""

import math

from edgetrack.messages import Metres
from edgetrackers.tracks import Place


def xyz_of(place: Place | None) -> Metres | None:
    return None if place is None else _rounded(place.xyz)


def velocity_of(place: Place | None) -> Metres | None:
    return None if place is None or place.velocity is None else _rounded(place.velocity)


def speed_of(place: Place | None) -> float | None:
    return None if place is None or place.velocity is None else round(math.hypot(*place.velocity), 2)


def height_of(place: Place | None) -> float | None:
    return None if place is None or place.height is None else round(float(place.height), 2)


def _rounded(vector: Metres) -> Metres:
    x, y, z = (round(float(value), 2) for value in vector)
    return x, y, z
