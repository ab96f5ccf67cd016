"""One place under one light, in which any set of actors can be rendered at any moment."""

import math
import random
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats
from training import raster, scenery
from training.solids import COLOUR, IN_BOX, KIND, LAMP, OWNER, RADIUS, Model, grey, placed
from training.traffic import Actor, Role
from training.view import View, log_uniform

FINE = 2  # Actors are drawn with this many samples across a pixel.


class Shot(NamedTuple):
    image: Floats  # blue, green and red; 1 is white, and lamps are brighter
    owners: Array  # for each sample, the number of the actor seen there, from 1
    boxes: Floats  # each actor's left, top, right and bottom, with its hidden parts


class Stage:
    def __init__(self, chance: random.Random, view: View, way: float, night: bool, thermal: bool) -> None:
        self.view, self._thermal = view, thermal
        self._ground, self._furniture = scenery.backdrop(chance, view, way), scenery.furniture(chance, view)
        self._texture = scenery.texture(chance.randrange(scenery.TEXTURES))
        direction = np.array([chance.gauss(0, 1), chance.gauss(-0.6, 0.7), chance.gauss(0.5, 0.5)])
        self._light = direction / np.linalg.norm(direction) * chance.uniform(0.15, 1.0)
        # Each shadow's reach across and along, its depth and its blur. The first is the shade right under things.
        self._shadows = [(0.0, 0.0, chance.uniform(0.05, 0.7), chance.uniform(0.5, 3))]
        for _ in range(0 if thermal else chance.choice((0, 0, 1, 1, 1, 2))):
            length, angle = log_uniform(chance, 0.3, 2.5), chance.uniform(0, math.tau)
            self._shadows.append(
                (
                    length * math.cos(angle),
                    length * math.sin(angle),
                    chance.uniform(0.1, 0.85),
                    log_uniform(chance, 0.4, 5),
                )
            )
        self._gloss = chance.uniform(0.08, 0.45) * (chance.random() < 0.25), chance.uniform(0.6, 3)
        self._ambient = chance.choice((log_uniform(chance, 0.04, 0.3), chance.uniform(0.3, 0.8))) if night else 1.0
        self._actor_gain = log_uniform(chance, 0.3, 2.0) if night else log_uniform(chance, 0.7, 1.4)
        self._glare, self._halo = (
            log_uniform(chance, 0.9, 3.5 if night else 1.5),
            log_uniform(chance, 0.04, 1.1 if night else 0.2),
        )
        self._beam = (
            log_uniform(chance, 0.25, 4) if night else chance.uniform(0, 0.3),
            chance.uniform(4, 18),
            chance.random(),
        )
        # A camera that is balanced for sodium lamps sees headlamps as blue.
        self._lamplight = np.array(
            [1, 1, 1] if not night else chance.choice(([1, 1, 1], [1, 0.6, 0.45], [0.7, 0.9, 1])), np.float32
        )
        self._wet = chance.uniform(0.1, 0.8) * (chance.random() < 0.3)

    def render(self, actors: list[Actor], seconds: float) -> Shot:
        view, (width, height) = self.view, self.view.size
        posed = [(actor.parts(seconds, k + 1), actor.role) for k, actor in enumerate(actors)]
        parts = np.concatenate([self._furniture, *(each for each, role in posed if role is not Role.SHADOW)])
        casting = np.concatenate([parts, *(each for each, role in posed if role is Role.SHADOW)])
        if self._thermal:
            warm = parts[:, OWNER] > 0
            parts[warm, COLOUR : COLOUR + 3] = 0.75 + 0.4 * parts[warm, COLOUR + 1 : COLOUR + 2]
        fine, depth, owners, extents = self._draw(parts, FINE)
        layer = cv2.resize(fine, view.size, interpolation=cv2.INTER_AREA)
        ground = self._ground * self._ambient
        for sun_x, sun_y, darkness, blur in self._shadows:
            flattened = raster.shadows(casting if sun_x or sun_y else parts, sun_x, sun_y)
            cover = np.ascontiguousarray(self._draw(flattened, 1)[0][..., 3])
            ground *= (1 - darkness * cv2.GaussianBlur(cover, (0, 0), blur))[..., None]
        if self._gloss[0]:
            mirrored = parts.copy()
            mirrored[:, 2:12:3] *= -1
            mirror = self._gloss[0] * cv2.GaussianBlur(self._draw(mirrored, 1)[0], (0, 0), self._gloss[1])
            ground = ground * (1 - mirror[..., 3:]) + self._ambient * mirror[..., :3]
        lamps = parts[parts[:, KIND] == LAMP]
        if len(lamps):
            ground += self._beams(lamps, actors)
        image = np.ascontiguousarray(
            ground * (1 - layer[..., 3:]) + layer[..., :3] * (self._ambient * self._actor_gain)
        )
        self._shine(lamps, depth, image)
        boxes = np.tile([np.inf, np.inf, -np.inf, -np.inf], (len(actors) + 1, 1))
        whose = (parts[:, OWNER] * parts[:, IN_BOX]).astype(int)
        np.minimum.at(boxes[:, :2], whose, extents[:, :2] / FINE)
        np.maximum.at(boxes[:, 2:], whose, extents[:, 2:] / FINE)
        return Shot(image, owners, boxes[1:].clip(0, (width, height, width, height)))

    def _draw(self, parts: Floats, fine: int) -> tuple[Floats, Floats, Array, Floats]:
        shape = self.view.size[1] * fine, self.view.size[0] * fine
        image, depth, owners = (
            np.zeros((*shape, 4), np.float32),
            np.full(shape, np.inf, np.float32),
            np.zeros(shape, np.uint8),
        )
        projection, focal = self.view.scaled(fine), self.view.focal * fine
        return (
            image,
            depth,
            owners,
            raster.draw(parts, projection, focal, self._light, self._texture, image, depth, owners),
        )

    def _beams(self, lamps: Floats, actors: list[Actor]) -> Floats:
        """The pools of light on the road ahead of the headlamps."""
        strength, reach, haze = self._beam
        pools = []
        for lamp in lamps[lamps[:, COLOUR] > 0.5]:
            model = Model()
            for start, end, level in ((1.0, 0.5, 1.0), (0.5 * reach, 1.0, 0.55), (reach, 1.6, 0.2)):
                near, far = 0.4 + 0.1 * start, 0.4 + 0.12 * end * reach
                model.panel(
                    ((start, -near, 0), (start, near, 0), (end * reach, far, 0), (end * reach, -far, 0)), grey(level, 0)
                )
            pools.append(placed(model.parts(), lamp[0], lamp[1], actors[int(lamp[OWNER]) - 1].heading, 0))
        if not pools:
            return np.zeros_like(self._ground)
        light = cv2.GaussianBlur(self._draw(np.concatenate(pools), 1)[0][..., :3], (0, 0), 1 + 3 * haze)
        pool: Floats = strength * light * (self._ground * (1 - haze) + 0.4 * haze) * self._lamplight
        return pool

    def _shine(self, lamps: Floats, depth: Floats, image: Floats) -> None:
        for lamp, (x, y, z) in zip(lamps, raster.project(lamps, self.view.projection)[:, 0].tolist(), strict=True):
            row, column = int(y * FINE), int(x * FINE)
            if z > 1 and 0 <= row < depth.shape[0] and 0 <= column < depth.shape[1] and z < depth[row, column] + 0.7:
                size, colour = max(lamp[RADIUS] * self.view.focal / z * self._glare, 0.7), lamp[COLOUR : COLOUR + 3]
                size = min(float(size), 12.0)
                raster.glow(image, x, y, size, size, 2.5 * colour)
                raster.glow(image, x, y, 3.5 * size, 3.5 * size, self._halo * colour * self._lamplight)
                if self._wet:
                    raster.glow(image, x, y + 8 * size, 1.3 * size, 6 * size, np.float32(self._wet) * colour)
