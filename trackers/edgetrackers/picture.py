"""A video frame as the decoder left it: brightness and colour planes, converted only where asked."""

from __future__ import annotations

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Image


class Picture:
    """Planes of YUV 4:2:0, or brightness alone.

    `y`, `u` and `v` are C-contiguous, so that kernels vectorise, and so their rows may be padded past the picture:
    only `width` columns of `y`, and `width // 2` of the others, are pixels. Nobody writes into them.
    """

    __slots__ = ("_bgr", "full_range", "height", "interlaced", "pixel_aspect", "u", "v", "vectors", "width", "y")

    def __init__(
        self, y: Image, width: int, u: Image | None = None, v: Image | None = None, *, full_range: bool = False
    ) -> None:
        self.y, self.u, self.v = y, u, v
        self.width, self.height = width, int(y.shape[0])
        self.full_range = full_range  # Brightness spans 0 to 255, as in JPEG, and not 16 to 235.
        self.interlaced = False  # Its odd rows are of another moment than its even ones.
        self.pixel_aspect = 1.0  # A pixel's width over its height, as the stream states it.
        self.vectors: Array | None = None  # The decoder's motion vectors, where they were asked for and exist.
        self._bgr: Image | None = None

    @classmethod
    def from_image(cls, image: Image) -> Picture:
        """Wrap a BGR or grey image."""
        height, width = image.shape[:2]
        if image.ndim == 2:
            return cls(np.ascontiguousarray(image), width, full_range=True)
        even = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        rows, columns = even.shape[:2]
        planes = cv2.cvtColor(even, cv2.COLOR_BGR2YUV_I420)
        u, v = planes[rows:].reshape(2, rows // 2, columns // 2)
        picture = cls(planes[:height], width, u, v)
        picture._bgr = image
        return picture

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def luma(self) -> Image:
        """The brightness without its padding. A view, so its rows may not be contiguous."""
        return self.y[:, : self.width]

    def bgr(self) -> Image:
        """The whole picture in colour. This costs as much as decoding it: prefer `crop` on the hot path."""
        if self._bgr is None:
            self._bgr = self._convert(0, 0, self.width, self.height)
        return self._bgr

    def crop(self, box: Box) -> tuple[Image, tuple[int, int]]:
        """The colour pixels that cover `box` (none if it lies outside), and the position of the first of them."""
        x, y, w, h = box
        left, top = min(max(int(x), 0), self.width) & ~1, min(max(int(y), 0), self.height) & ~1
        right, bottom = min(int(np.ceil(x + w)), self.width), min(int(np.ceil(y + h)), self.height)
        if right <= max(left, x) or bottom <= max(top, y):
            return np.zeros((0, 0, 3), np.uint8), (left, top)
        if self._bgr is not None:
            return self._bgr[top:bottom, left:right], (left, top)
        return self._convert(left, top, right, bottom), (left, top)

    def _convert(self, left: int, top: int, right: int, bottom: int) -> Image:
        luma = self.y[top:bottom, left:right]
        if self.u is None or self.v is None:
            return np.asarray(cv2.cvtColor(luma, cv2.COLOR_GRAY2BGR))
        rows, columns = luma.shape
        half = np.s_[top // 2 : (bottom + 1) // 2, left // 2 : (right + 1) // 2]
        if self.full_range:
            cr, cb = (cv2.resize(plane[half], None, fx=2, fy=2)[:rows, :columns] for plane in (self.v, self.u))
            return np.asarray(cv2.cvtColor(cv2.merge([luma, cr, cb]), cv2.COLOR_YCrCb2BGR))
        even = cv2.copyMakeBorder(luma, 0, rows % 2, 0, columns % 2, cv2.BORDER_REPLICATE)
        image = cv2.cvtColorTwoPlane(even, cv2.merge([self.u[half], self.v[half]]), cv2.COLOR_YUV2BGR_NV12)
        return np.ascontiguousarray(image[:rows, :columns])
