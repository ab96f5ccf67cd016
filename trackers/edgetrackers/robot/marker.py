"""A colour marker: what moves and has the registered colours (section 4.2)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Flags, Floats, Image

# Hue and saturation, which shade and distance leave alone. Hue counts in steps of two degrees, as OpenCV's does.
HUES, SATURATIONS = 180, 32
# The registered histogram is widened by so many steps, for another white balance, and for a small, washed-out marker.
HUE_SPREAD, SATURATION_SPREAD = 5.0, 7.0
LEAST_SHARE = 0.1  # of the commonest colour's count
# Anything greyer or darker than this, of 255, has no hue to speak of.
LEAST_SATURATION, LEAST_VALUE = 70, 40
LEAST_PIXELS, LEAST_SIDE = 6, 2
LEAST_MOVING_SHARE = 0.3
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class ColourMarker:
    def __init__(self, sample: Image) -> None:
        """`sample` is a BGR picture of the marker, or one pixel of its colour. Its grey parts are left out."""
        bins, coloured = _bins(sample)
        if 4 * np.count_nonzero(coloured) < coloured.size:
            raise ValueError("it is too grey or too dark to tell from a room; choose a strong colour")
        counts = np.bincount(bins[coloured], minlength=HUES * SATURATIONS).reshape(HUES, SATURATIONS)
        circle = np.tile(counts.astype(np.float32), (3, 1))  # Hues wrap round, in the middle of red.
        widened = cv2.GaussianBlur(circle, (0, 0), sigmaX=SATURATION_SPREAD, sigmaY=HUE_SPREAD)[HUES : 2 * HUES]
        self._matches = (widened >= LEAST_SHARE * widened.max()).ravel()

    def find(self, image: Image, moving: Image) -> Floats:
        """Rows of x and y, from the first pixel's centre, the largest first. `moving` is a mask of any size."""
        bins, coloured = _bins(image)
        matching = cv2.morphologyEx((self._matches[bins] & coloured).view(np.uint8), cv2.MORPH_CLOSE, _NEIGHBOURS)
        count, labels, measures, centres = cv2.connectedComponentsWithStats(matching)
        # The mask is coarse, and would cut a cluster unevenly. So it keeps or drops whole ones.
        near_motion = cv2.resize(cv2.dilate(moving, _NEIGHBOURS), image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
        corners, sides, areas = measures[:, :2], measures[:, 2:4], measures[:, 4]
        moves = np.bincount(labels[near_motion > 0], minlength=count) >= LEAST_MOVING_SHARE * areas
        whole = (corners > 0).all(axis=1) & (corners + sides < image.shape[1::-1]).all(axis=1)
        kept = np.flatnonzero((moves & whole & (areas >= LEAST_PIXELS) & (sides.min(axis=1) >= LEAST_SIDE))[1:]) + 1
        return np.asarray(centres[kept[np.argsort(-areas[kept], kind="stable")]])


def _bins(image: Image) -> tuple[Array, Flags]:
    hue, saturation, value = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2HSV))
    bins = hue.astype(np.uint16) % HUES * SATURATIONS + saturation // (256 // SATURATIONS)
    return bins, (saturation >= LEAST_SATURATION) & (value >= LEAST_VALUE)
