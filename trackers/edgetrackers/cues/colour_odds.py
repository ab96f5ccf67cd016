"""How likely each colour is to be the target's and not its surroundings' (Bertinetto et al. 2016)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.cues.colour_cells import BRIGHTNESS_STEPS, CODES, NEUTRAL_CHROMA

# The rim of a box is mostly background, so the target's colours are taken from this share of each side.
INNER_SHARE = 0.8
# The surroundings reach this many mean sides past the box.
SURROUND_SIDES = 0.75
# A colour with less than this share of either region has hardly been seen.
RARE_SHARE = 2e-4
# A coloured surface keeps its chroma as it turns to the light and away, while its brightness moves by this many steps.
SHADING_STEPS = 2.5


class ColourOdds:
    def __init__(self) -> None:
        self._target = np.zeros(CODES, np.float32)
        self._surround = np.zeros(CODES, np.float32)
        self.odds: Floats = np.zeros(CODES, np.float32)

    def learn(self, codes: Array, centre: Floats, size: Floats, rate: float) -> None:
        """Blend in the colours in and around a box, given in the pixels of `codes`."""
        inner = _histogram(codes, centre, size * INNER_SHARE)
        around = _histogram(codes, centre, size + SURROUND_SIDES * size.sum()) - _histogram(codes, centre, size)
        for model, counts in ((self._target, inner), (self._surround, around)):
            model += rate * (counts / max(float(counts.sum()), 1.0) - model)
            model += 1e-12  # A share that decayed for ever would become a denormal number, and those are slow.
        target, surround = _in_any_light(self._target), _in_any_light(self._surround)
        self.odds = target / (target + surround + RARE_SHARE)


def _in_any_light(shares: Floats) -> Floats:
    """Spread each colour over neighbouring brightnesses. Not the greys, which have only brightness to be told by."""
    table = shares.reshape(BRIGHTNESS_STEPS, -1)
    spread = cv2.GaussianBlur(table, (1, 0), sigmaX=0, sigmaY=SHADING_STEPS)
    spread[:, NEUTRAL_CHROMA] = table[:, NEUTRAL_CHROMA]
    return np.asarray(spread).ravel()


def _histogram(codes: Array, centre: Floats, size: Floats) -> Floats:
    (x, y), (w, h) = centre.tolist(), size.tolist()
    left, top, right, bottom = (max(round(edge), 0) for edge in (x - w / 2, y - h / 2, x + w / 2, y + h / 2))
    return np.bincount(codes[top:bottom, left:right].ravel(), minlength=CODES).astype(np.float32)
