"""Names for the kinds of array that pass between the parts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Image = NDArray[np.uint8]  # rows x columns (grey), or rows x columns x 3 (BGR)
Box = tuple[float, float, float, float]  # left, top, width, height, in pixels
