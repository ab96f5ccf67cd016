"""The optical density along a line across something narrow (Goszczyńska and Kowalczyk, 2011, eq. 1)."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image

# This share of the line at each end must lie on background. Its mean is steadier than the end pixel alone.
NODE_SHARE = 0.15
DARKEST = 0.5  # A pixel that reads 0 is under half a grey level, and needs a logarithm.


def density_along(image: Image, ends: Floats) -> float | None:
    """The integral of ln(brightness / background) between two points, in pixels. None if one is outside the image.

    The background is the straight line through the brightness at the two ends, so it cancels a change of exposure
    and a slope in the light. Something darker than its background reads below 0.
    """
    rows, columns = image.shape[:2]
    if not ((ends >= 0) & (ends <= (columns, rows))).all():
        return None
    length = math.dist(*ends)
    along = np.linspace(0, 1, max(math.ceil(length), 4) + 1)
    points = (ends[0] - 0.5 + along[None, :, None] * (ends[1] - ends[0])).astype(np.float32)
    line = cv2.remap(image, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    profile = np.maximum((cv2.cvtColor(line, cv2.COLOR_BGR2GRAY) if line.ndim == 3 else line)[0], DARKEST)
    node = max(round(NODE_SHARE * len(along)), 1)
    first, last, inset = profile[:node].mean(), profile[-node:].mean(), along[:node].mean()
    background = np.maximum(first + (last - first) * (along - inset) / (1 - 2 * inset), DARKEST)
    return float(np.trapezoid(np.log(profile / background), along * length))
