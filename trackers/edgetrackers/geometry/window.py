"""A part of a frame, resampled to a fixed number of pixels, so that the cost does not grow with the target."""

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image

# Bilinear sampling reads two pixels each way. With a longer step it skips some, and fine texture turns to noise.
LONGEST_PLAIN_STEP_PX = 2.0


def cut_window(image: Image, centre: Floats, size: Floats, columns: int, rows: int) -> Image:
    """The `size` (width, height) pixels about `centre` (x, y). The frame's edge is repeated where they lie outside."""
    step_x, step_y = size[0] / columns, size[1] / rows
    if step_x * step_y > LONGEST_PLAIN_STEP_PX**2:
        fine = _sample(image, centre, size, 2 * columns, 2 * rows)
        return np.asarray(cv2.resize(fine, (columns, rows), interpolation=cv2.INTER_AREA))
    return _sample(image, centre, size, columns, rows)


def _sample(image: Image, centre: Floats, size: Floats, columns: int, rows: int) -> Image:
    (x, y), (width, height) = centre.tolist(), size.tolist()
    step_x, step_y = width / columns, height / rows
    # A box's corner is a pixel's corner, where OpenCV counts from a pixel's middle.
    to_frame = np.array([[step_x, 0, x - (width - step_x + 1) / 2], [0, step_y, y - (height - step_y + 1) / 2]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(image, to_frame, (columns, rows), flags=flags, borderMode=cv2.BORDER_REPLICATE))
