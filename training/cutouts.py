"""Flat shapes that slide over a place. They keep the voter from knowing nothing but people and vehicles."""

import math
import random
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from training.solids import any_surface
from training.stage import FINE, Shot, Stage
from training.view import log_uniform


class Cutout(NamedTuple):
    pixels: Image  # blue, green, red and opacity, with FINE samples across a pixel
    x: float  # of its middle
    y: float
    across: float  # pixels a second
    down: float
    is_belt: bool = False

    def at_rest(self) -> "Cutout | None":
        return self if self.is_belt else None


class CutoutStage:
    def __init__(self, chance: random.Random, stage: Stage) -> None:
        self.view, self._ground = stage.view, stage.render([], 0).image
        self._chance, self._way = chance, chance.choice((0, 1, 2, 3, chance.uniform(0, 4))) * math.pi / 2

    def populate(self) -> list[Cutout]:
        """Alone, in pairs that touch, or in a file, as on a belt."""
        chance, (width, height) = self._chance, self.view.size
        side, cast = log_uniform(chance, 7, 0.4 * height), list[Cutout]()
        if chance.random() < 0.3:
            return self._full_belt(side)
        if chance.random() < 0.4:
            return self._cars_from_above(side)
        for _ in range(chance.randrange(1, 2 + int(90 / side))):
            seed, is_cart, stretch = chance.getrandbits(30), chance.random() < 0.25, log_uniform(chance, 0.55, 1.7)
            x, y, speed = chance.uniform(0, width), chance.uniform(0, height), side * log_uniform(chance, 0.5, 6)
            way = chance.choice((0, math.pi)) if is_cart else self._way + chance.choice((0, 0, math.pi))
            step = chance.choice(((1, 0), (0, 1)))
            for index in range(1 if is_cart else chance.choice((1, 1, 2, 2, 2, 5))):
                shape = random.Random(seed + index * (seed % 3 > 0))
                pixels = _cart(shape, side) if is_cart else _shape(shape, side * stretch, side / stretch, seed % 2 == 0)
                new = Cutout(pixels, x, y, speed * math.cos(way), speed * math.sin(way))
                if not any(_collide(new, other) for other in cast):
                    cast.append(new)
                spacing = chance.uniform(0.88, 1.1) if seed % 2 == 0 else chance.uniform(1.1, 1.6)
                x, y = x + step[0] * spacing * side * stretch, y + step[1] * spacing * side / stretch
        return cast

    def _cars_from_above(self, side: float) -> list[Cutout]:
        """Their windows lie across them as gaps lie across a belt, and yet each is one object."""
        chance, (width, height), cast = self._chance, self.view.size, list[Cutout]()
        upright = chance.random() < 0.6
        for _ in range(chance.randrange(1, 2 + int(70 / side))):
            pixels, speed = _banded(chance, side), chance.choice((-1, 1)) * side * log_uniform(chance, 0.7, 9)
            place = chance.uniform(0, width), chance.uniform(0, height), speed * (not upright), speed * upright
            new = Cutout(pixels if upright else pixels.transpose(1, 0, 2), *place)
            if not any(_collide(new, other) for other in cast):
                cast.append(new)
        return cast

    def _full_belt(self, side: float) -> list[Cutout]:
        """Goods from one end to the other, so that the belt shows only in the gaps."""
        chance, (width, height), upright = self._chance, self.view.size, self._chance.random() < 0.4
        x, y = width * chance.uniform(0.2, 0.8), height * chance.uniform(0.2, 0.8)
        length, breadth = side * log_uniform(chance, 0.7, 1.4), side * log_uniform(chance, 0.7, 1.4)
        speed, gap = chance.choice((-1, 1)) * side * log_uniform(chance, 0.5, 4), log_uniform(chance, 0.15, 0.9)
        seed, alike, is_round = chance.getrandbits(30), chance.random() < 0.7, chance.random() < 0.25
        rows = round(FINE * breadth * chance.choice((1, chance.uniform(1, 1.5))))
        band = np.full((rows, 4 * FINE * width, 4), _paint(chance), np.uint8)
        cast = [Cutout(band.transpose(1, 0, 2) if upright else band, x, y, 0, 0, True)]
        along, unevenness = -min(1.2 * width, 20 * length), chance.choice((0, 0.3, 0.7))
        while along < 1.2 * width and len(cast) < 50:
            pixels = _shape(random.Random(seed + len(cast) * (not alike)), length, breadth, is_round)
            pixels[..., :3] = (pixels[..., :3] * chance.uniform(0.8, 1.2)).clip(0, 255)
            place = (x, y + along, 0, speed) if upright else (x + along, y, speed, 0)
            cast.append(Cutout(pixels.transpose(1, 0, 2) if upright else pixels, *place))
            along += length * (1 + gap * (1 + chance.uniform(-unevenness, 2 * unevenness)))
        return cast

    def render(self, cast: list[Cutout], seconds: float) -> Shot:
        width, height = self.view.size
        layer = np.zeros((FINE * height, FINE * width, 4), np.uint8)
        owners, boxes = np.zeros(layer.shape[:2], np.uint8), np.zeros((len(cast), 4))
        for index, (pixels, x, y, across, down, is_belt) in enumerate(cast):
            rows, columns = pixels.shape[:2]
            left, top = int(FINE * (x + across * seconds) - columns / 2), int(FINE * (y + down * seconds) - rows / 2)
            seen = pixels[max(-top, 0) : max(len(layer) - top, 0), max(-left, 0) : max(layer.shape[1] - left, 0)]
            window = np.s_[max(top, 0) : max(top, 0) + seen.shape[0], max(left, 0) : max(left, 0) + seen.shape[1]]
            solid = seen[..., 3] > 0
            layer[window][solid], owners[window][solid] = seen[solid], 0 if is_belt else index + 1
            boxes[index] = 0 if is_belt else (left, top, left + columns, top + rows)
        over: Floats = cv2.resize(layer, (width, height), interpolation=cv2.INTER_AREA) / np.float32(255)
        image = self._ground * (1 - over[..., 3:]) + over[..., :3]
        return Shot(image, owners, (boxes / FINE).clip(0, (width, height, width, height)))


def _collide(first: Cutout, second: Cutout) -> bool:
    rows, columns = (0.42 * (first.pixels.shape[axis] + second.pixels.shape[axis]) / FINE for axis in range(2))
    return bool(abs(first.x - second.x) < columns and abs(first.y - second.y) < rows)


def _paint(chance: random.Random) -> tuple[int, ...]:
    if chance.random() < 0.4:
        return *(chance.choice((20, 40, 120, 200, 230)) for _ in range(3)), 255
    return *(int(255 * level) for level in any_surface(chance, 0.25)[:3]), 255


def _shape(chance: random.Random, width: float, height: float, is_round: bool) -> Image:
    """Plain, speckled, or with marks on it."""
    pixels = np.zeros((round(FINE * height), round(FINE * width), 4), np.uint8)
    (rows, columns), paint = pixels.shape[:2], _paint(chance)
    pixels[:] = paint
    for _ in range(chance.choice((0, 0, 1, 2, 4))):
        x, y, reach = chance.uniform(0.2, 0.8) * columns, chance.uniform(0.2, 0.8) * rows, chance.uniform(0.05, 0.25)
        mark = chance.choice((_paint(chance), (*(0.6 * level for level in paint[:3]), 255)))
        if chance.random() < 0.5:
            cv2.circle(pixels, (int(x), int(y)), int(reach * min(rows, columns)), mark, -1)
        else:
            cv2.rectangle(
                pixels, (int(x - reach * columns), int(y)), (int(x + reach * columns), int(y + 0.2 * rows)), mark, -1
            )
    if chance.random() < 0.4:
        knots = np.random.default_rng(chance.getrandbits(30)).normal(
            0, chance.uniform(5, 50), (chance.randrange(2, 16),) * 2
        )
        pixels[..., :3] = (pixels[..., :3] + cv2.resize(knots, (columns, rows))[..., None]).clip(0, 255)
    if is_round:
        y_off, x_off = np.abs(np.linspace(-1, 1, rows))[:, None], np.abs(np.linspace(-1, 1, columns))
        power = chance.uniform(1.3, 2.6)
        pixels[x_off**power + y_off**power > 1] = 0
    return pixels


def _banded(chance: random.Random, width: float) -> Image:
    pixels = np.full((round(FINE * width * chance.uniform(1.4, 2.8)), round(FINE * width), 4), _paint(chance), np.uint8)
    (rows, columns), glass = pixels.shape[:2], [chance.randrange(15, 90)] * 3
    inset = round(columns * chance.uniform(0, 0.15))
    for middle in chance.uniform(0.2, 0.4), chance.uniform(0.65, 0.88):
        half = chance.uniform(0.04, 0.1)
        pixels[round(rows * (middle - half)) : round(rows * (middle + half)), inset : columns - inset, :3] = glass
    return pixels


def _cart(chance: random.Random, side: float) -> Image:
    """A body on wheels, from the side; or two that a bar joins."""
    heights = [max(side * chance.uniform(0.5, 1.2), 6) for _ in range(chance.choice((1, 2)))]
    bodies = [_shape(chance, height * chance.uniform(1.6, 4), height, False) for height in heights]
    radius, gap = max(int(FINE * side * chance.uniform(0.1, 0.2)), 1), int(FINE * side * chance.uniform(0.1, 0.35))
    axle, left, dark = max(len(body) for body in bodies), 0, (20, 20, 20, 255)
    pixels = np.zeros((axle + radius, sum(body.shape[1] + gap for body in bodies) - gap, 4), np.uint8)
    pixels[axle - radius : axle - radius // 2] = dark
    for body in bodies:
        rows, columns = body.shape[:2]
        pixels[axle - rows : axle, left : left + columns] = body
        for x in range(left + radius, left + columns - 3 * radius, 4 * radius) if chance.random() < 0.6 else ():
            pixels[axle - rows * 7 // 8 : axle - rows * 3 // 5, x : x + 3 * radius] = 55, 50, 45, 255
        for x in left + 2 * radius, left + columns - 2 * radius:
            cv2.circle(pixels, (x, axle), radius, dark, -1)
            cv2.circle(pixels, (x, axle), radius // 2, (*[60 + 37 * radius % 140] * 3, 255), -1)
        left += columns + gap
    return pixels
