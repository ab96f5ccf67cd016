"""The floor around a scanner as a square picture, so that the trackers, lines and zones of a camera serve it too."""

import numpy as np

from edgetrackers.arrays import Floats, Image

SIDE = 600  # pixels
SIZE = SIDE, SIDE


class Plan:
    """Seen from above, with the scanner in the middle, its x to the right and its y up; `reach` metres each way."""

    def __init__(self, reach: float) -> None:
        self.scale = SIDE / 2 / reach  # pixels a metre

    def pixels(self, metres: Floats) -> Floats:
        return np.asarray(metres * (self.scale, -self.scale) + SIDE / 2)

    def metres(self, pixels: Floats) -> Floats:
        return np.asarray((pixels - SIDE / 2) / (self.scale, -self.scale))

    def draw(self, metres: Floats) -> Image:
        """White dots on black."""
        image, pixels = np.zeros(SIZE, np.uint8), self.pixels(metres) - 0.5
        x, y = pixels[((pixels >= 0) & (pixels < SIDE - 1)).all(axis=1)].astype(np.int64).T
        image[y, x] = image[y + 1, x] = image[y, x + 1] = image[y + 1, x + 1] = 255
        return image
