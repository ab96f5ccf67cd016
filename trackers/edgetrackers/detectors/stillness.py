"""A glance at a few pixels, to tell whether a frame is worth looking at."""

import numpy as np

from edgetrackers.arrays import Image
from edgetrackers.kernel import brief
from edgetrackers.picture import Picture

# The smallest object worth counting is this many cells tall, so that a row of probes passes through it.
ROW_SPACING_CELLS = 6


class Stillness:
    """Compares a few rows of each frame with the same rows of the last frame that was looked at in full."""

    def __init__(self, size: tuple[int, int], cell: int) -> None:
        self._spacing = ROW_SPACING_CELLS * cell
        shape = (size[1] + self._spacing - 1) // self._spacing, size[0]
        self._latest: Image = np.zeros(shape, np.uint8)
        self._kept: Image = np.zeros(shape, np.uint8)
        self.limit = 255.0  # levels
        self.changes = 0  # how many probes differ from the kept frame by over `limit`
        self.repeats = False  # whether every pixel glanced at is as it was in the frame before

    def glance(self, picture: Picture) -> None:
        self.changes, self.repeats = count_changes(picture.y, self._spacing, int(self.limit), self._kept, self._latest)

    def keep(self) -> None:
        """Compare with the frame of the last glance from now on."""
        self._kept[:] = self._latest


@brief
def count_changes(luma: Image, spacing: int, limit: int, kept: Image, latest: Image) -> tuple[int, bool]:
    """A probe is four pixels in a row, whose noise partly cancels."""
    i16 = np.int16
    changed, differing, most = 0, np.uint8(0), i16(4 * limit)
    for row in range(kept.shape[0]):
        now, old, last, count = luma[row * spacing], kept[row], latest[row], i16(0)
        for x in range(kept.shape[1] - 3):
            total = i16(i16(now[x]) + i16(now[x + 1]) + i16(now[x + 2]) + i16(now[x + 3]))
            total = i16(total - i16(old[x]) - i16(old[x + 1]) - i16(old[x + 2]) - i16(old[x + 3]))
            count = i16(count + i16(i16(abs(total)) > most))
        for x in range(kept.shape[1]):
            differing = np.uint8(differing | (now[x] ^ last[x]))
            last[x] = now[x]
        changed += int(count)
    return changed, bool(differing == 0)
