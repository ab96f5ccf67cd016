"""Telling people apart by the colours of the upper and the lower body (Sugandi et al. 2011, section 4)."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.window import cut_window

# A body is seven heads tall: the head, which is left out, then three for each part.
HEAD_ROWS, PART_ROWS, COLUMNS = 2, 6, 8
INNER_SHARE = 0.6  # of the width; the sides of a box are background
MEAN_LEVELS, DEVIATION_LEVELS = 60.0, 40.0  # differences at which nothing is left in common
PLACE_FRAMES = 1 / 3  # likewise, as a share of the frame's side
BEST_SIMILARITY = 5.0


def body_colours(image: Image, pose: Floats) -> Floats:
    """Each channel's mean in the upper and the lower body, then its standard deviation in each: four rows."""
    window = cut_window(image, pose[:2], pose[2:4] * (INNER_SHARE, 1), COLUMNS, HEAD_ROWS + 2 * PART_ROWS)
    parts = window[HEAD_ROWS:].reshape(2, PART_ROWS * COLUMNS, -1).astype(np.float32)
    means = parts.mean(axis=1, keepdims=True)
    return np.concatenate([means[:, 0], np.sqrt(((parts - means) ** 2).mean(axis=1))])


def similarity(colours: Floats, pose: Floats, known_colours: Floats, known_pose: Floats, image: Image) -> float:
    """Equation 16, as a share of its best: four parts for colour, and one for the box's corners being near."""
    limits = np.repeat([MEAN_LEVELS, DEVIATION_LEVELS], 2)
    colour = (1 - np.sqrt(((colours - known_colours) ** 2).mean(axis=1)) / limits).clip(0).sum()
    moved = pose - known_pose
    corners = np.abs([moved[:2] - moved[2:4] / 2, moved[:2] + moved[2:4] / 2]) / image.shape[1::-1]
    place = (1 - corners.max(axis=1) / PLACE_FRAMES).clip(0).mean()
    return float(colour + place) / BEST_SIMILARITY
