"""A scripted scene: its pictures, and the truth about them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import count, takewhile
from typing import Literal

import cv2
import numpy as np

from edgetrack.frame import Frame
from edgetrack.messages import Point
from edgetrack.simulator import backdrops, figures
from edgetrack.simulator.actors import Actor, Kind, TrueCrossing
from edgetrack.simulator.effects import Effect, Noise, apply
from edgetrack.simulator.sprites import Placed
from edgetrackers.arrays import Box, Floats, Image, Integers
from edgetrackers.picture import Picture


@dataclass(frozen=True)
class Occluder:
    """Something that stands on the bottom edge of `box`, and hides whoever's feet are higher in the picture."""

    box: Box  # in fractions of the frame
    look: Literal["wall", "lamp", "tree"] = "wall"


@dataclass(frozen=True)
class Truth:
    """Columns, with a row for each actor whose box reaches into the picture. `Shake` does not move the boxes."""

    ids: Integers  # from 1, in the order of the scene's actors
    boxes: Floats  # left, top, width, height in pixels, around the whole figure, seen or not
    visibility: Floats  # the share of the figure that is neither hidden nor outside the picture
    kinds: tuple[Kind, ...]


@dataclass
class Scene:
    """The same scene gives the same pictures, which may be asked for in any order."""

    actors: Sequence[Actor] = ()
    _: KW_ONLY
    seconds: float = 10.0
    size: tuple[int, int] = (480, 270)
    fps: float = 15.0
    occluders: Sequence[Occluder] = ()
    effects: Sequence[Effect] = field(default_factory=lambda: [Noise()])
    perspective: float = 0.0  # figures at the bottom are this share larger than halfway down, and at the top smaller
    shadow: tuple[float, float] | None = None  # from a figure's feet to its shadow's tip, in its own heights
    backdrop: Image | None = None  # any BGR picture; none: mottled paving
    seed: int = 0

    def cast(self, start: float, end: float) -> list[tuple[int, Actor]]:
        """The actors, with their ids, who exist at some time from `start` to `end`."""
        return [(id_, actor) for id_, actor in enumerate(self.actors, 1) if actor.start <= end and start <= actor.end]

    def times(self) -> Iterator[float]:
        return takewhile(lambda seconds: seconds < self.seconds, (index / self.fps for index in count()))

    def images(self) -> Iterator[Image]:
        return map(self.image, self.times())

    def frames(self) -> Iterator[Frame]:
        return map(self.frame, self.times())

    def frame(self, seconds: float) -> Frame:
        return Frame(
            round(seconds * self.fps) + 1, seconds, seconds, self.size, Picture.from_image(self.image(seconds))
        )

    def image(self, seconds: float) -> Image:
        """What the camera sees, in BGR."""
        image = self._empty.copy()
        actors = [placed for _, _, placed in self._place(seconds)]
        if self.shadow:
            for placed in actors:
                placed.cast_shadow(image, self.shadow)
        # The empty scene has the furniture in it already: draw again only what stands before an actor.
        nearer = [item for item in self._furniture if any(_may_hide(item, actor) for actor in actors)]
        for placed in sorted(actors + nearer, key=lambda placed: placed.y):
            placed.draw(image)
        return apply(self.effects, image, seconds)

    def truth(self, seconds: float) -> Truth:
        rows = self._place(seconds)
        layers = [(0, item) for item in self._furniture] + [(id_, placed) for id_, _, placed in rows][::-1]
        clear, visibility = np.ones(self.size[::-1], np.float32), {}
        for id_, placed in sorted(layers, key=lambda layer: -layer[1].y):
            window, alpha, area = placed.cover(clear.shape)
            seen = clear[window] * alpha / 255
            visibility[id_] = min(float(seen.sum()) / area, 1.0)
            clear[window] -= seen
        rows = [row for row in rows if _overlap(row[2].box, (0, 0, *self.size))]
        return Truth(
            np.array([id_ for id_, _, _ in rows], np.int64),
            np.array([placed.box for _, _, placed in rows]).reshape(-1, 4),
            np.array([visibility[id_] for id_, _, _ in rows]),
            tuple(actor.kind for _, actor, _ in rows),
        )

    def crossings(self, line: Sequence[Point]) -> list[TrueCrossing]:
        """Every crossing of `line` by someone's feet, in order. It comes from the scripts, and not from any frame."""
        if not math.isfinite(self.seconds):
            raise ValueError("An endless scene has endless crossings. Give it `seconds`.")
        return sorted(
            TrueCrossing(seconds, direction, id_, actor.kind)
            for id_, actor in self.cast(0, self.seconds)
            for seconds, direction in actor.crossings(line)
            if 0 <= seconds < self.seconds
        )

    def _place(self, seconds: float) -> list[tuple[int, Actor, Placed]]:
        width, height = self.size
        rows = []
        for id_, actor in self.cast(seconds, seconds):
            pose = actor.pose(seconds, width / height)
            tall = actor.height * height * max(1 + self.perspective * (2 * pose.y - 1), 0.05)
            strides = pose.travelled / actor.height / figures.STRIDE_HEIGHTS
            sprite = figures.figure(actor.kind, (self.seed, id_), actor.colour, pose, tall, strides)
            rows.append((id_, actor, Placed(sprite, pose.x * width, pose.y * height, tall)))
        return rows

    @cached_property
    def _furniture(self) -> list[Placed]:
        placed = []
        for occluder in self.occluders:
            x, y, w, h = (np.array(occluder.box) * (self.size * 2)).tolist()
            placed.append(Placed(figures.furniture(occluder.look, w / h, math.ceil(h)), x + w / 2, y + h, h))
        return sorted(placed, key=lambda item: item.y)

    @cached_property
    def _empty(self) -> Image:
        image = (
            backdrops.ground(self.size, self.seed) if self.backdrop is None else cv2.resize(self.backdrop, self.size)
        )
        for item in self._furniture:
            if self.shadow:
                item.cast_shadow(image, self.shadow)
            item.draw(image)
        return image


def _may_hide(item: Placed, actor: Placed) -> bool:
    return item.y >= actor.y and _overlap(item.box, actor.box)


def _overlap(a: Box, b: Box) -> bool:
    return all(a[axis] < b[axis] + b[axis + 2] and b[axis] < a[axis] + a[axis + 2] for axis in (0, 1))
