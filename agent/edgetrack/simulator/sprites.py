"""Cut-out figures: drawn once, then laid on any picture at any size and to a fraction of a pixel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image

Paint = Sequence[float]  # blue, green, red
Window = tuple[slice, slice]

# A cut-out has no depth, but a body has: a shadow that falls sideways spreads this far up and down the picture.
SHADOW_SPREAD_HEIGHTS = 0.04
_SUPERSAMPLING = 2
_SHADOW_LIGHT = 0.6  # the share of daylight that comes from the sky, and so reaches into a shadow


@dataclass(frozen=True)
class Sprite:
    pixels: Image  # BGRA, with the colours already multiplied by alpha
    foot: tuple[float, float]  # the point that stands on the ground
    unit: float  # pixels to the figure's height
    box: Box  # around the pixels that are at least half opaque


class Easel:
    """Draws a sprite in units of the figure's height, from its foot, with y downwards."""

    def __init__(self, unit: int, reach: tuple[float, float, float, float]) -> None:
        left, top, right, bottom = reach
        self._scale = unit * _SUPERSAMPLING
        self._origin = np.array([-left, -top]) * self._scale
        rows, columns = (math.ceil(span * unit) * _SUPERSAMPLING for span in (bottom - top, right - left))
        self._canvas = np.zeros((rows, columns, 4), np.uint8)

    def polygon(self, points: Floats | Sequence[Sequence[float]], paint: Paint) -> None:
        cv2.fillPoly(self._canvas, [self._pixels(points)], (*paint, 255))

    def stroke(self, points: Floats | Sequence[Sequence[float]], width: float, paint: Paint) -> None:
        cv2.polylines(self._canvas, [self._pixels(points)], False, (*paint, 255), max(1, round(width * self._scale)))

    def disc(self, centre: Floats | Sequence[float], radius: float, paint: Paint) -> None:
        cv2.circle(self._canvas, self._pixels(centre).tolist(), round(radius * self._scale), (*paint, 255), -1)

    def finish(self, texture: Floats, *, stand_on_box: bool = False) -> Sprite:
        """`texture` is a small grid of gains near 1. It is stretched over the figure, and moves with it."""
        small = cv2.resize(self._canvas, None, None, 1 / _SUPERSAMPLING, 1 / _SUPERSAMPLING, cv2.INTER_AREA)
        gains = cv2.resize(texture.astype(np.float32), small.shape[1::-1])
        small = cv2.multiply(small, cv2.merge([gains, gains, gains, np.ones_like(gains)]), dtype=cv2.CV_8U)
        x, y, w, h = cv2.boundingRect((small[..., 3] >= 128).view(np.uint8))
        foot_x, foot_y = (x + w / 2, y + h) if stand_on_box else self._origin / _SUPERSAMPLING
        left, top = max(x - 2, 0), max(y - 2, 0)
        pixels = small[top : y + h + 2, left : x + w + 2].copy()
        return Sprite(pixels, (foot_x - left, foot_y - top), self._scale / _SUPERSAMPLING, (x - left, y - top, w, h))

    def _pixels(self, points: object) -> Image:
        return np.asarray(np.rint(np.asarray(points) * self._scale + self._origin - 0.5).astype(np.int32))


@dataclass(frozen=True)
class Placed:
    """A sprite with its foot at `x`, `y` and its figure `height` high, all in the picture's pixels."""

    sprite: Sprite
    x: float
    y: float
    height: float

    @property
    def box(self) -> Box:
        scale, (foot_x, foot_y), (x, y, w, h) = self.height / self.sprite.unit, self.sprite.foot, self.sprite.box
        return self.x + (x - foot_x) * scale, self.y + (y - foot_y) * scale, w * scale, h * scale

    def draw(self, image: Image) -> None:
        window, pixels = self._warp(self.sprite.pixels, (0, -1), image.shape)
        if pixels.size:
            behind = cv2.cvtColor(255 - pixels[..., 3], cv2.COLOR_GRAY2BGR)
            kept = cv2.multiply(image[window], behind, scale=1 / 255)
            image[window] = cv2.add(kept, cv2.cvtColor(pixels, cv2.COLOR_BGRA2BGR))

    def cast_shadow(self, image: Image, tip: tuple[float, float]) -> None:
        """Darken the ground from the foot to `tip`, which is in heights of the figure."""
        spread = round(SHADOW_SPREAD_HEIGHTS * self.height * min(abs(tip[0]), 1))
        window, alpha = self._warp(cv2.extractChannel(self.sprite.pixels, 3), tip, image.shape, spread)
        if alpha.size:
            image[window] = shaded(image[window], cv2.dilate(alpha, np.ones((2 * spread + 1, 1), np.uint8)))

    def cover(self, shape: Sequence[int]) -> tuple[Window, Image, float]:
        """Where in a picture of `shape` the figure falls, its opacity there, and its whole area in pixels."""
        alpha = cv2.extractChannel(self.sprite.pixels, 3)
        return *self._warp(alpha, (0, -1), shape), float(alpha.sum()) / 255 * (self.height / self.sprite.unit) ** 2

    def _warp(self, pixels: Image, up: tuple[float, float], shape: Sequence[int], pad: int = 0) -> tuple[Window, Image]:
        scale = self.height / self.sprite.unit
        linear = scale * np.array([[1, -up[0]], [0, -up[1]]])
        shift = np.array([self.x, self.y]) - linear @ self.sprite.foot
        rows, columns = pixels.shape[:2]
        corners = np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) @ linear.T + shift
        left, top = np.maximum(np.floor(corners.min(axis=0)) - pad, 0).astype(int).tolist()
        right, bottom = np.minimum(np.ceil(corners.max(axis=0)) + pad, (shape[1], shape[0])).astype(int).tolist()
        if right <= left or bottom <= top:
            return np.s_[:0, :0], pixels[:0, :0]
        # Our coordinates are those of pixels' corners, and OpenCV's those of their centres.
        matrix = np.column_stack([linear, shift - (left, top) + linear.sum(axis=1) / 2 - 0.5])
        return np.s_[top:bottom, left:right], cv2.warpAffine(pixels, matrix, (right - left, bottom - top))


def shaded(image: Image, shadow: Image) -> Image:
    """`image` with the sun kept off it where `shadow` is 255. Its hue and its texture stay."""
    light = cv2.convertScaleAbs(cv2.blur(shadow, (3, 3)), alpha=_SHADOW_LIGHT - 1, beta=255)
    return np.asarray(cv2.multiply(image, cv2.cvtColor(light, cv2.COLOR_GRAY2BGR), scale=1 / 255))


def tint(paint: Paint, gain: float) -> Paint:
    return [min(255.0, channel * gain) for channel in paint]
