"""The light's gain on each point, against the first frame: ambient light, and directed light by Lambert's law.

A light is seven numbers: the ambient light; the directed one, as a vector towards it; and the first frame's directed
light, whose ambient light is 1. The authors take the first frame to be lit evenly, and so have only the first four.
"""

import numpy as np

from edgetrackers.arrays import Floats

TERMS = {"both-frames": 7, "even-start": 4, "none": 0}  # how many of the numbers each model fits
# The first guess lights all that the camera sees. A light from behind it would have no slope to leave by.
FRONTAL = 0.5
# The edge of the shadow is rounded over this much of the ambient light, so that it has a slope on both sides.
ROUNDING = 0.05


def unchanged(terms: int) -> Floats:
    """A light whose gain is 1 everywhere, from which to fit this many numbers."""
    directed = 0, 0, -FRONTAL * (terms == TERMS["both-frames"])
    return np.array([1.0, *directed, *directed])


def gains(light: Floats, normals: Floats, first_normals: Floats) -> tuple[Floats, Floats]:
    """Equation 20 now, over equation 20 at first; and its slopes by the light. Normals are in the camera's axes."""
    (now, lit), (first, was_lit) = _directed(normals @ light[1:4]), _directed(first_normals @ light[4:])
    gain = (light[0] + now) / (1 + first)
    slopes = np.column_stack([np.ones(len(gain)), normals * lit[:, None], -first_normals * (gain * was_lit)[:, None]])
    return gain, slopes / (1 + first)[:, None]


def _directed(cosines: Floats) -> tuple[Floats, Floats]:
    """The greater of each and 0, rounded; and its slope."""
    size = np.sqrt(cosines**2 + ROUNDING**2)
    return (cosines + size) / 2, (1 + cosines / size) / 2
