"""What stands still: the ground, the clutter behind it, and the posts and walls in front."""

import math
import random
from functools import cache

import cv2
import numpy as np

from edgetrackers.arrays import Floats
from training.solids import COLUMNS, Model, any_surface, placed
from training.view import View, log_uniform

TEXTURES = 200


@cache
def texture(index: int) -> Floats:
    """Overlapping shapes of all sizes, whose statistics are much like a photograph's. Mean 0, deviation 1."""
    chance, image = random.Random(index), np.full((256, 256, 3), 128, np.uint8)
    straight, vivid, smallest = chance.random(), chance.choice((4, 10, 30)), log_uniform(chance, 1.5, 9)
    for _ in range(int(9000 / smallest**1.5)):
        x, y, level = chance.randrange(256), chance.randrange(256), chance.gauss(128, 45)
        size, colour = (
            min(smallest / (chance.random() + 1e-4) ** 0.55, 90),
            [chance.gauss(level, vivid) for _ in range(3)],
        )
        half = int(size * log_uniform(chance, 0.25, 2.5)), int(size * log_uniform(chance, 0.25, 2.5))
        if chance.random() < straight:
            cv2.rectangle(image, (x - half[0], y - half[1]), (x + half[0], y + half[1]), colour, -1)
        else:
            cv2.ellipse(image, (x, y), half, chance.uniform(0, 180), 0, 360, colour, -1)
    values = cv2.GaussianBlur(image.astype(np.float32), (0, 0), chance.uniform(0.4, 1.2))
    return np.asarray((values - values.mean()) / values.std(), np.float32)


def any_texture(chance: random.Random, size: tuple[int, int], zoom: float = 1.0) -> Floats:
    turn = cv2.getRotationMatrix2D(
        (chance.uniform(0, 256), chance.uniform(0, 256)), chance.choice((0, 90, chance.uniform(0, 360))), zoom
    )
    return np.asarray(cv2.warpAffine(texture(chance.randrange(TEXTURES)), turn, size, borderMode=cv2.BORDER_REFLECT))


def smooth_field(chance: random.Random, size: tuple[int, int], knots: int) -> Floats:
    """Random hills and hollows, of deviation about 1, with a last axis of length 1."""
    values = np.random.default_rng(chance.getrandbits(30)).standard_normal((knots, knots + 1), np.float32)
    return np.asarray(cv2.resize(values, size, interpolation=cv2.INTER_CUBIC))[..., None]


def _tint(chance: random.Random) -> Floats:
    level, vivid = chance.uniform(0.15, 0.8), chance.choice((0.08, 0.2, 0.5))
    return np.array([level * (1 - vivid * chance.random()) for _ in range(3)], np.float32)


def backdrop(chance: random.Random, view: View, way: float) -> Floats:
    """The empty scene, with levels from 0 to 1. Its markings run along `way`."""
    size, metres = view.size, view.farthest / 256 * log_uniform(chance, 0.2, 1)
    plan = _tint(chance) * (1 + log_uniform(chance, 0.01, 0.3) * texture(chance.randrange(TEXTURES)))
    paint = (_tint(chance) * chance.uniform(0.5, 2)).tolist()
    if chance.random() < 0.6:
        for row in range(0, 256, chance.randrange(8, 60)):
            dash = chance.choice((256, 5, 9))
            for start in range(0, 256, 3 * dash):
                cv2.line(plan, (start, row), (start + dash, row), paint, 1)
    if chance.random() < 0.25:
        plan[:, :: chance.randrange(5, 40)] = paint
    cos, sin = metres * math.cos(way), metres * math.sin(way)
    homography = view.from_ground @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    ground = cv2.warpPerspective(plan, homography, size, borderMode=cv2.BORDER_REFLECT)
    ground *= 1 + log_uniform(chance, 0.005, 0.12) * any_texture(chance, size, chance.uniform(0.4, 1))
    rows, columns = np.mgrid[: size[1], : size[0]].astype(np.float32)
    a, b, c = np.linalg.inv(view.from_ground)[2].tolist()
    beyond = a * columns + b * rows + c < 1 / view.farthest
    for patch in range(chance.randrange(1, 4)):
        clutter = _tint(chance) * (
            1 + chance.uniform(0.1, 0.6) * any_texture(chance, size, log_uniform(chance, 0.5, 3))
        )
        angle = chance.uniform(0, math.tau)
        aside = (columns - size[0] / 2) * math.cos(angle) + (rows - size[1] / 2) * math.sin(angle) > chance.uniform(
            0, 0.6
        ) * size[0]
        cv2.copyTo(clutter, (aside if patch else beyond).view(np.uint8), ground)
    return np.asarray(
        np.maximum(ground * (1 + chance.uniform(0, 0.2) * smooth_field(chance, size, 3)), 0.01), np.float32
    )


def furniture(chance: random.Random, view: View) -> Floats:
    """Posts, signs, rails and low walls."""
    parts = [np.zeros((0, COLUMNS), np.float32)]
    for _ in range(chance.choice((0, 0, 1, 2, 4))):
        model, surface, kind, height = Model(), any_surface(chance, 0.2), chance.random(), chance.uniform(1.5, 6)
        if kind < 0.6:
            radius = chance.uniform(0.03, 0.16)
            model.capsule((0, 0, 0), (0, 0, min(height, view.height - 0.8)), radius, radius, surface)
            if kind < 0.25:
                model.block((-0.4, 0.4), 0.05, (0.5 * height, 0.5 * height + 0.7), any_surface(chance, 0.1))
        elif kind < 0.75:
            model.capsule((-3, 0, 1), (3, 0, 1), 0.04, 0.04, surface)
        else:
            model.block((0, chance.uniform(0.4, 2.5)), chance.uniform(0.1, 0.5), (0, chance.uniform(0.4, 1.2)), surface)
        parts.append(placed(model.parts(), *view.any_place(chance), chance.uniform(0, math.tau), 0))
    return np.concatenate(parts)
