"""A world in metres, for cameras that measure it: flat cut-outs that face the camera, in front of a wall and a floor.

Axes are the left camera's: x right, y down, z ahead.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import cv2
import numpy as np

from edgetrack.frame import Frame
from edgetrack.simulator.actors import Pose
from edgetrack.simulator.effects import Noise
from edgetrack.simulator.figures import STRIDE_HEIGHTS, figure
from edgetrack.simulator.sprites import Paint, Placed, Sprite
from edgetrackers.arrays import Floats, Image
from edgetrackers.geometry.lens import Lens
from edgetrackers.picture import Picture
from edgetrackers.stereo.rig import Rig

Point = tuple[float, float, float]
Path = Callable[[float], Point | None]  # where a thing's bottom centre is at a time; None while it is away

FOCAL_WIDTHS = 0.8  # 64 degrees across
_TEXTURE_METRES = 0.02  # the finest grain of cloth, plaster and paving
_MOMENT = 0.05  # seconds over which a heading is taken


@dataclass(frozen=True)
class Thing:
    path: Path
    width: float
    height: float
    shape: Literal["person", "box", "disc", "shadow"] = "box"
    paint: Paint = (96, 108, 132)
    grain: float = 0.12  # of its texture; 0 is blank


def standing(x: float, y: float, z: float) -> Path:
    return lambda _: (x, y, z)


def straight(start: Point, end: Point, since: float, until: float) -> Path:
    def path(seconds: float) -> Point | None:
        share = (seconds - since) / (until - since)
        x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
        return (x, y, z) if 0 <= share <= 1 else None

    return path


@dataclass(frozen=True)
class Space:
    things: Sequence[Thing]
    size: tuple[int, int] = (640, 480)
    fps: float = 15.0
    baseline: float = 0.12
    wall: float = 8.0  # how far ahead the backdrop is; for a pair that looks down, it is the floor
    floor: float | None = 1.2  # how far below the cameras
    seed: int = 0

    @cached_property
    def rig(self) -> Rig:
        lens = Lens.ideal(self.size, FOCAL_WIDTHS * self.size[0])
        return Rig(lens, lens, np.eye(3), np.array([-self.baseline, 0.0, 0.0]))

    def frames(self, seconds: float) -> Iterator[Frame]:
        return (self.frame(index / self.fps) for index in range(round(seconds * self.fps)))

    def frame(self, seconds: float) -> Frame:
        left, right = (Picture.from_image(self.image(seconds, view)) for view in (0, 1))
        return Frame(round(seconds * self.fps) + 1, seconds, seconds, self.size, left, right)

    def image(self, seconds: float, view: int) -> Image:
        image = self._backdrops[view].copy()
        present = [(point, index) for index, thing in enumerate(self.things) if (point := thing.path(seconds))]
        for _, index in sorted(present, key=lambda entry: -entry[0][2]):
            self.placed(index, seconds, view).draw(image)
        return Noise(2, seed=2 * self.seed + view)(image, seconds)

    def placed(self, index: int, seconds: float, view: int = 0) -> Placed:
        thing = self.things[index]
        point = thing.path(seconds)
        assert point is not None
        x, y, z = point
        scale = self.rig.left.focal / z
        pixels, look = thing.height * scale, (self.seed, index)
        if thing.shape == "person":
            before, after = thing.path(seconds - _MOMENT) or point, thing.path(seconds + _MOMENT) or point
            heading = math.atan2(before[2] - after[2], after[0] - before[0])
            strides = seconds * 1.2 / (STRIDE_HEIGHTS * thing.height)
            sprite = figure("person", look, None, Pose(0, 0, heading, 0, before != after), pixels, strides)
        else:
            unit = math.ceil(2 ** (math.ceil(2 * math.log2(max(pixels, 8))) / 2))
            sprite = _cut_out(thing.shape, thing.width, thing.height, tuple(thing.paint), thing.grain, look, unit)
        return Placed(
            sprite, self.size[0] / 2 + scale * (x - view * self.baseline), self.size[1] / 2 + scale * y, pixels
        )

    @cached_property
    def _backdrops(self) -> list[Image]:
        width, height = self.size
        # At twice the size, so that the distant floor is averaged and not aliased.
        across, down = (np.mgrid[: 2 * height, : 2 * width][::-1] + 0.5) / 2 - np.array([[[width]], [[height]]]) / 2
        across, down = across / self.rig.left.focal, down / self.rig.left.focal
        on_floor = down * self.wall > (math.inf if self.floor is None else self.floor)
        depth = np.where(on_floor, (self.floor or 0.0) / np.maximum(down, 1e-6), self.wall)
        paint = np.where(on_floor[..., None], (150, 160, 168), (196, 204, 206)).astype(np.float32)
        texture, images = _texture(np.random.default_rng(self.seed), (512, 512), 0.07), []
        for view in (0, 1):
            metres = np.dstack([across * depth + view * self.baseline, np.where(on_floor, depth, down * depth)])
            cells = (metres / (self.wall / 4 * _TEXTURE_METRES) + 256).astype(np.float32)
            gains = cv2.remap(texture, cells, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
            small = cv2.resize(gains[..., None] * paint, self.size, interpolation=cv2.INTER_AREA)
            images.append(small.clip(0, 255).astype(np.uint8))
        return images


def _texture(random: np.random.Generator, size: tuple[int, int], grain: float) -> Floats:
    """Gains near 1, mottled at several scales."""
    layers = [random.normal(0, 0.6 * grain, (size[1] // cell + 2, size[0] // cell + 2)) for cell in (1, 3, 9)]
    return np.asarray(1 + sum(cv2.resize(layer.astype(np.float32), size) for layer in layers))


@lru_cache(maxsize=64)
def _cut_out(
    shape: str, width: float, height: float, paint: Paint, grain: float, look: tuple[int, int], unit: int
) -> Sprite:
    cells = math.ceil(width / _TEXTURE_METRES), math.ceil(height / _TEXTURE_METRES)
    size = columns, rows = max(round(unit * width / height), 1), unit
    gains = cv2.resize(_texture(np.random.default_rng(look), cells, grain), size)
    y, x = np.ogrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]
    alpha = np.ones((rows, columns)) if shape == "box" else np.clip((1 - np.hypot(x, y)) * rows / 2, 0, 1)
    colours = gains[..., None] * paint
    if shape == "shadow":
        alpha, colours = 0.55 * alpha, 0 * colours
    pixels = (np.dstack([colours.clip(0, 255), np.full_like(alpha, 255)]) * alpha[..., None]).astype(np.uint8)
    return Sprite(np.pad(pixels, ((1, 1), (1, 1), (0, 0))), (1 + columns / 2, 1 + rows), unit, (1, 1, columns, rows))
