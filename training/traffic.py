"""Who is in a scene, and where they are going: strollers, couples, crowds, lanes of traffic and queues."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

from edgetrackers.arrays import Floats
from training import people, vehicles
from training.solids import Model, Surface, any_surface, placed
from training.view import View, log_uniform

MOST_ACTORS = 70
STRIDE_METRES = 1.4  # two steps


class Role(Enum):
    OBJECT = auto()
    FIXTURE = auto()  # It moves, and is not counted.
    SHADOW = auto()  # Only its shadow shows, as of someone on a bridge or behind the camera.


@dataclass(slots=True)
class Actor:
    x: float
    y: float
    heading: float
    speed: float
    radius: float  # of the ground that it takes up
    shape: Floats | Callable[[float], Model]  # its parts; or its model at a phase of its stride
    scale: float = 1.0
    phase: float = 0.0
    turning: float = 0.0  # radians a second
    role: Role = Role.OBJECT
    shut: tuple[float, float, float] | None = None  # a fixture's place and heading in the empty scene

    def at_rest(self) -> "Actor | None":
        return self.shut and replace(self, x=self.shut[0], y=self.shut[1], heading=self.shut[2])

    def parts(self, seconds: float, owner: int) -> Floats:
        gone = self.speed * seconds
        parts = self.shape(self.phase + math.tau * gone / STRIDE_METRES).parts() if callable(self.shape) else self.shape
        x, y = self.x + gone * math.cos(self.heading), self.y + gone * math.sin(self.heading)
        return placed(
            parts, x, y, self.heading + self.turning * seconds, owner * (self.role is Role.OBJECT), self.scale
        )


def walker(
    chance: random.Random, x: float, y: float, heading: float, speed: float, alike: Surface | None = None
) -> Actor:
    seed, stride = chance.getrandbits(30), min(speed / 1.4, 1.4)
    scale = chance.gauss(1.0, 0.055) if chance.random() < 0.94 else chance.uniform(0.6, 0.85)
    shape = partial(people.person, seed, stride=stride, alike=alike)
    return Actor(x, y, heading, speed, 0.22, shape, scale, chance.uniform(0, 7), chance.gauss(0, 0.3))


def _add(actors: list[Actor], actor: Actor) -> None:
    apart = all(math.hypot(actor.x - a.x, actor.y - a.y) > actor.radius + a.radius for a in actors)
    if apart and len(actors) < MOST_ACTORS:
        actors.append(actor)


def strollers(chance: random.Random, view: View, groups: int, lit: bool) -> list[Actor]:
    actors: list[Actor] = []
    way = chance.uniform(0, math.tau)
    for _ in range(groups):
        (x, y), kind, seed = view.any_place(chance), chance.random(), chance.getrandbits(30)
        heading = chance.choice((way, way + math.pi, chance.uniform(0, math.tau))) + chance.gauss(0, 0.2)
        if kind < 0.05:
            _add(actors, Actor(x, y, heading, chance.uniform(1, 6), 0.8, partial(people.rider, seed, lit=lit)))
        elif kind < 0.075:
            _add(actors, Actor(x, y, heading, chance.uniform(0.5, 3), 0.6, partial(people.animal, seed)))
        else:
            speed = chance.choice(
                (0.0, chance.uniform(0.1, 0.8), chance.uniform(0.8, 2.8), *[chance.uniform(0.9, 1.7)] * 5)
            )
            side = heading + math.pi / 2 + chance.choice((0, 0, 0, math.pi / 2)) + chance.gauss(0, 0.3)
            for _ in range(chance.choice((1, 1, 1, 1, 2, 2, 2, 3, 4))):
                _add(actors, walker(chance, x, y, heading + chance.gauss(0, 0.1), speed * chance.gauss(1, 0.05)))
                gap, side = chance.uniform(0.46, 0.9), side + chance.gauss(0, 0.4)
                x, y = x + gap * math.cos(side), y + gap * math.sin(side)
    return actors


def crowd(chance: random.Random, view: View) -> list[Actor]:
    """Packed round one place, and mostly going one way."""
    actors: list[Actor] = []
    (x, y), way, pace = view.any_place(chance), chance.uniform(0, math.tau), log_uniform(chance, 0.12, 1.3)
    count, alike = chance.randrange(6, 45), any_surface(chance) if chance.random() < 0.5 else None
    spread, disorder = math.sqrt(count) * log_uniform(chance, 0.15, 0.5), chance.choice((0.2, 0.5, 2.0))
    for _ in range(2 * count):
        at = chance.gauss(x, spread), chance.gauss(y, spread)
        if len(actors) < count and view.sees(*at, 1.5):
            _add(actors, walker(chance, *at, way + chance.gauss(0, disorder), pace * chance.uniform(0.3, 1.4), alike))
    return actors


def queue(chance: random.Random, view: View) -> list[Actor]:
    """One close behind another, mostly towards the camera or away from it, so that each hides much of the next."""
    actors: list[Actor] = []
    (x, y), pace = view.any_place(chance), log_uniform(chance, 0.15, 1.4)
    way = chance.choice((*[chance.gauss(-math.pi / 2, 0.3)] * 2, chance.gauss(math.pi / 2, 0.3), chance.uniform(0, 7)))
    alike, gap = any_surface(chance, 0.7) if chance.random() < 0.5 else None, chance.uniform(0.5, 1.1)
    along = -gap * chance.uniform(0, 4)
    for _ in range(chance.randrange(2, 10)):
        along, aside = along + gap * chance.uniform(0.8, 1.4), chance.gauss(0, 0.22)
        at = x + along * math.cos(way) - aside * math.sin(way), y + along * math.sin(way) + aside * math.cos(way)
        _add(actors, walker(chance, *at, way + chance.gauss(0, 0.25), pace * chance.uniform(0.5, 1.3), alike))
    return actors


def shadows(chance: random.Random, view: View) -> list[Actor]:
    return [replace(actor, role=Role.SHADOW) for actor in strollers(chance, view, chance.choice((1, 1, 2)), False)]


def road(chance: random.Random, view: View, way: float, lit: bool) -> list[Actor]:
    actors: list[Actor] = []
    (x, y), lanes, width = view.any_place(chance), chance.randrange(1, 8), chance.uniform(2.7, 3.8)
    spacing, heavy, reverse_from = log_uniform(chance, 2, 50), chance.choice((0.03, 0.1, 0.3)), chance.randrange(8)
    for lane in range(lanes):
        heading, offset = way + math.pi * (lane >= reverse_from), (lane - lanes // 2) * width
        gap = spacing * log_uniform(chance, 0.5, 2)
        speed, along = min(gap * chance.uniform(0.3, 1.5), chance.uniform(8, 28)), min(view.farthest, 120)
        end = -along
        while along > end and len(actors) < MOST_ACTORS:
            aside, seed = offset + chance.gauss(0, 0.25), chance.getrandbits(30)
            at = (
                x + along * math.cos(heading) - aside * math.sin(way),
                y + along * math.sin(heading) + aside * math.cos(way),
            )
            length = 4.5
            if view.sees(*at, 7):
                pace, course = speed * chance.gauss(1, 0.08), heading + chance.gauss(0, 0.04)
                if chance.random() < 0.08:
                    actors.append(Actor(*at, course, pace, 0.8, partial(people.rider, seed, lit=lit)))
                else:
                    model, length = vehicles.vehicle(seed, lit, heavy)
                    actors.append(Actor(*at, course, pace, 2.0, model.parts()))
            along -= length + 1.0 + chance.expovariate(1 / gap)
    return actors


def loose_vehicles(chance: random.Random, view: View, count: int, lit: bool) -> list[Actor]:
    """As at a junction or in a yard: each has a heading of its own."""
    actors: list[Actor] = []
    way = chance.choice((0.0, math.pi, chance.uniform(0, math.tau)))
    for _ in range(count):
        model, length = vehicles.vehicle(chance.getrandbits(30), lit, 0.25 if count < 3 else 0.08)
        parts, heading = model.parts(), way + chance.gauss(0, 0.1 if count < 3 else 0.6)
        parts[:, 0:12:3] += length / 2
        _add(actors, Actor(*view.any_place(chance), heading, chance.uniform(0.5, 12), 0.45 * length, parts))
    return actors


def kerbside(chance: random.Random, view: View, lit: bool) -> list[Actor]:
    """One or two vehicles that pass close by, side on. They may be longer than the picture is wide."""
    actors: list[Actor] = []
    x, y = view.any_place(chance)
    for lane in range(chance.choice((1, 1, 2))):
        (model, length), heading = vehicles.vehicle(chance.getrandbits(30), lit, 0.45), chance.choice((0, math.pi))
        parts = model.parts()
        parts[:, 0:12:3] += length * chance.uniform(0.2, 0.8)
        at = x + lane * chance.gauss(0, 5), y + lane * chance.uniform(3, 6)
        actors.append(Actor(*at, heading + chance.gauss(0, 0.04), chance.uniform(1, 14), 2.0, parts))
    return actors


def belt(chance: random.Random, view: View, count: int) -> list[Actor]:
    actors: list[Actor] = []
    way, speed, seed = chance.uniform(0, math.tau), chance.uniform(0.5, 4), chance.getrandbits(30)
    alike, in_file, (x, y) = chance.random() < 0.5, chance.random() < 0.5, view.any_place(chance)
    gap = chance.uniform(1.55, 2.6)
    for index in range(20 if in_file else count):
        parts, along = vehicles.goods(seed + index * (not alike)).parts(), (index - 10) * gap
        at = (x + along * math.cos(way), y + along * math.sin(way)) if in_file else view.any_place(chance)
        _add(actors, Actor(*at, way + chance.gauss(0, 0.1), speed, 0.75, parts))
    return actors
