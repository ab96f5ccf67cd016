"""A glance at a few pixels, to tell whether a frame is worth looking at."""

import cv2
import numpy as np

from edgetrackers.arrays import Flags, Image
from edgetrackers.kernel import brief
from edgetrackers.picture import Picture

# The smallest object worth counting is this many cells tall, so that a row of probes passes through it.
ROW_SPACING_CELLS = 6
BLOCK_PX = 16
OVERLAY_SHARE = 0.06  # of the blocks: the most that a recorder's clock or notice changes
NEW_DIGIT_BLOCKS = 2


class Stillness:
    """Compares a few rows of each frame with the same rows of the last frame that was looked at in full."""

    def __init__(self, size: tuple[int, int], cell: int) -> None:
        self._spacing = ROW_SPACING_CELLS * cell
        shape = (size[1] + self._spacing - 1) // self._spacing, size[0]
        self._latest: Image = np.zeros(shape, np.uint8)
        self._kept: Image = np.zeros(shape, np.uint8)
        self.limit = 255.0  # levels
        self.changes = 0  # how many probes differ from the kept frame by over `limit`
        self.repeats = False  # whether all that was glanced at is as in the frame before, but for an overlay
        blocks = shape[0], -(-size[0] // BLOCK_PX)
        self._differing, self._overlay = np.zeros(blocks, np.bool_), np.zeros(blocks, np.bool_)
        self._watched = np.ones(blocks, np.bool_)

    def ignore(self, mask: Image) -> None:
        """Whatever happens where `mask` is set, the picture may be frozen. It covers the picture, at any scale."""
        self._watched = np.asarray(cv2.resize(mask, self._watched.shape[::-1], interpolation=cv2.INTER_AREA) == 0)

    def glance(self, picture: Picture, frozen: bool) -> None:
        """A clock or a notice keeps to a few blocks, but life spreads. If `frozen`, they are fixed."""
        self.changes = count_changes(
            picture.y, self._spacing, int(self.limit), self._kept, self._latest, self._differing
        )
        changed = self._overlay | self._differing & self._watched
        self.repeats = bool(np.count_nonzero(changed) <= OVERLAY_SHARE * changed.size)
        if not frozen:
            self._overlay = changed if self.repeats else np.zeros_like(changed)
        elif self.repeats:
            self.repeats = bool(np.count_nonzero(changed) <= np.count_nonzero(self._overlay) + NEW_DIGIT_BLOCKS)

    def keep(self) -> None:
        """Compare with the frame of the last glance from now on."""
        self._kept[:] = self._latest


@brief
def count_changes(luma: Image, spacing: int, limit: int, kept: Image, latest: Image, differing: Flags) -> int:
    """A probe is four pixels in a row, whose noise partly cancels. `differing` marks each block that changed."""
    i16 = np.int16
    changed, most = 0, i16(4 * limit)
    for row in range(kept.shape[0]):
        now, old, last, count = luma[row * spacing], kept[row], latest[row], i16(0)
        for x in range(kept.shape[1] - 3):
            total = i16(i16(now[x]) + i16(now[x + 1]) + i16(now[x + 2]) + i16(now[x + 3]))
            total = i16(total - i16(old[x]) - i16(old[x + 1]) - i16(old[x + 2]) - i16(old[x + 3]))
            count = i16(count + i16(i16(abs(total)) > most))
        for block in range(differing.shape[1]):
            differing[row, block] = False
            for x in range(block * BLOCK_PX, min((block + 1) * BLOCK_PX, kept.shape[1])):
                if now[x] != last[x]:
                    differing[row, block] = True
                    break
        for x in range(kept.shape[1]):
            last[x] = now[x]
        changed += int(count)
    return changed
