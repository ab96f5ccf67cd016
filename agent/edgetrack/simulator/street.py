"""The demo's scene: an endless street with cars, and a square that people cross."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgetrack.config.camera import CameraConfig, LineConfig, ZoneConfig
from edgetrack.simulator import backdrops
from edgetrack.simulator.actors import Actor, car, walker
from edgetrack.simulator.scene import Occluder, Scene

# Someone sets out in every turn: two walkers, then a car. The street is empty at first, as a detector likes it.
TURN_SECONDS = 1.4
FIRST_SECONDS = 0.2
LONGEST_VISIT_SECONDS = 16.0
_LANES = (0.505, 0.375)  # rightwards, leftwards
_WALKS = (0.72, 0.95, 0.84, 0.7, 0.93)

_FURNITURE = (
    Occluder((0.045, 0.0, 0.11, 0.275), "tree"),
    Occluder((0.545, 0.0, 0.11, 0.275), "tree"),
    Occluder((0.875, 0.0, 0.11, 0.275), "tree"),
    Occluder((0.11, 0.23, 0.02, 0.34), "lamp"),
    Occluder((0.87, 0.23, 0.02, 0.34), "lamp"),
)


@dataclass(kw_only=True)
class Street(Scene):
    seconds: float = math.inf
    size: tuple[int, int] = (960, 540)
    perspective: float = 0.5
    shadow: tuple[float, float] | None = (0.2, -0.1)

    def __post_init__(self) -> None:
        self.occluders = [*self.occluders, *_FURNITURE]
        if self.backdrop is None:
            self.backdrop = backdrops.street(self.size)

    def cast(self, start: float, end: float) -> list[tuple[int, Actor]]:
        turns = range(max(int((start - LONGEST_VISIT_SECONDS) / TURN_SECONDS), 0), int(end / TURN_SECONDS) + 1)
        passers = [(len(self.actors) + turn + 1, _passer(self.seed, turn)) for turn in turns]
        present = [(id_, actor) for id_, actor in passers if actor.start <= end and start <= actor.end]
        return super().cast(start, end) + present


@lru_cache(maxsize=64)
def _passer(seed: int, turn: int) -> Actor:
    random = np.random.default_rng([seed, turn])
    round_, place = divmod(turn, 3)
    start = FIRST_SECONDS + turn * TURN_SECONDS
    if place == 0:
        lane, (x0, x1) = _LANES[round_ % 2], (1.13, -0.13) if round_ % 2 else (-0.13, 1.13)
        return car((start, x0, lane), (start + random.uniform(4.2, 4.8), x1, lane), height=0.115)
    x0, x1 = (-0.05, 1.05) if place == 1 else (1.05, -0.05)
    y0 = _WALKS[(2 * round_ + place) % len(_WALKS)]
    y1 = float(np.clip(y0 + random.uniform(-0.07, 0.07), 0.68, 0.96))
    seconds, height = random.uniform(9, 12), random.uniform(0.125, 0.145)
    return walker((start, x0, y0), (start + seconds, x1, y1), height=height)


def demo_camera() -> CameraConfig:
    """The street's camera, with a line across the road, one across the square, and a zone."""
    return CameraConfig(
        source="sim://street",
        lines={
            "road": LineConfig(points=((0.42, 0.56), (0.43, 0.3))),
            "square": LineConfig(points=((0.3, 1.0), (0.33, 0.62))),
        },
        zones={"terrace": ZoneConfig(points=((0.62, 0.64), (0.82, 0.64), (0.88, 0.88), (0.64, 0.88)))},
    )
