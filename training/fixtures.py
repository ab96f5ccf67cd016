"""Things that move and are not counted: doors and gates."""

import math
import random

from edgetrackers.arrays import Floats
from training.solids import Model, Quad, Surface, any_surface
from training.traffic import Actor, Role
from training.view import View


def door(chance: random.Random, view: View) -> list[Actor]:
    """One leaf or two, which swing or slide. They may stand open and still, where the background has them shut."""
    (x, y), heading = view.any_place(chance), chance.choice((0.0, chance.gauss(0, 0.5), chance.uniform(0, math.tau)))
    width, height = chance.uniform(0.5, 1.1), chance.choice((2.1, 2.1, chance.uniform(0.9, 1.2)))
    parts, swings, pace = _leaf(chance, width, height), chance.random() < 0.6, chance.uniform(0.2, 1.6)
    opening, way, leaves = chance.uniform(0.1, 1), chance.choice((-1, 1)), list[Actor]()
    pace *= chance.choice((1, 1, -1, 0))
    for side in (1, -1)[: chance.choice((1, 2, 2))]:
        reach, facing = side * width * (1 if swings else 1 + opening), heading + math.pi * (side < 0)
        leaf = Actor(x - reach * math.cos(heading), y - reach * math.sin(heading), facing, 0.0, 0.0, parts)
        if swings:
            leaf.heading, leaf.turning = facing + way * side * 1.6 * opening, way * side * pace
        else:
            leaf.speed = -0.5 * pace
        leaf.role = Role.FIXTURE
        leaf.shut = x - side * width * math.cos(heading), y - side * width * math.sin(heading), facing
        leaves.append(leaf)
    return leaves


def _leaf(chance: random.Random, width: float, height: float) -> Floats:
    """Hinged at the origin: solid, glazed in its upper part, or a frame round clear glass."""
    model, frame, kind = Model(), any_surface(chance, 0.55, 0.1), chance.random()
    stile = chance.uniform(0.03, 0.12)

    def board(left: float, right: float, low: float, high: float, surface: Surface) -> Quad:
        quad: Quad = (left, 0, low), (right, 0, low), (right, 0, high), (left, 0, high)
        model.panel(quad, surface)
        return quad

    for left in 0, width - stile:
        board(left, left + stile, 0, height, frame)
        model.capsule((left + stile / 2, 0, 0), (left + stile / 2, 0, height), 0.025, 0.025, frame)
    board(0, width, height - stile, height, frame)
    solid = height if kind < 0.4 else chance.uniform(0.1, 0.45) * height
    face = board(0, width, 0, solid, chance.choice((frame, any_surface(chance, 0.2, 0.2))))
    if kind < 0.25:
        model.inset(face, (0.2, 0.8), (chance.uniform(0.2, 0.55), 0.9), any_surface(chance, 0.4, 0.6))
    handle = (0.85 * width, 0.06, 0.45 * height), (chance.choice((0.85, 0.2)) * width, 0.06, 0.6 * height)
    model.capsule(*handle, 0.02, 0.02, any_surface(chance, 0.2))
    return model.parts()
