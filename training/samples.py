"""Training samples: a picture, its background as a box would have learned it, an earlier picture, and the truth."""

import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.voting.layers import CELL
from training import fixtures, nuisances, traffic
from training.cutouts import CutoutStage
from training.scenery import smooth_field
from training.stage import FINE, Shot, Stage
from training.traffic import Actor
from training.view import View, log_uniform

AnyStage = Stage | CutoutStage
SAMPLES_A_STAGE = 3
# An object that is smaller or more hidden than this is neither demanded nor forbidden.
LEAST_SIDE_PX, LEAST_SEEN_SHARE = 4.0, 0.11


class Sample(NamedTuple):
    planes: Image  # Y, U and V now; the same of the background; and the earlier Y
    owners: Image  # for each cell, the number of the box that it should vote for, from 1
    boxes: Floats  # left, top, right, bottom, and whether it is demanded


def samples(seed: int, size: tuple[int, int], close_up: bool, flat: bool) -> Iterator[Sample]:
    """Endless. The same seed gives the same samples."""
    chance = random.Random(seed)
    while True:
        stage: AnyStage
        populate: Callable[[], list[Any]]
        stage, populate = _any_stage(chance, size, close_up)
        if flat:
            stage = CutoutStage(chance, stage)
            populate = stage.populate
        casts: list[list[Any]] = [populate() for _ in range(SAMPLES_A_STAGE)]
        shots, empty = [stage.render(cast, 0) for cast in casts], stage.render([], 0).image
        for cast, shot in zip(casts, shots, strict=True):
            yield _sample(chance, stage, cast, shot, empty, [other.image for other in shots if other is not shot])


def _any_stage(chance: random.Random, size: tuple[int, int], close_up: bool) -> tuple[Stage, Callable[[], list[Actor]]]:
    kind = chance.choices(("street", "door", "road", "kerb", "belt"), (31, 28, 27, 9, 5))[0]
    night, way = chance.random() < {"road": 0.35, "kerb": 0.12}.get(kind, 0.06), chance.uniform(0, math.tau)
    if kind == "street":
        metre, pitch = (
            log_uniform(chance, *((30, 110) if close_up else (5.5, 50))),
            chance.choice((chance.uniform(0, 0.15), chance.uniform(0.1, 0.45), chance.uniform(0.2, 0.9))),
        )
    elif kind == "door":
        metre, pitch = (
            log_uniform(chance, *((50, 150) if close_up else (16, 70))),
            chance.choice((chance.uniform(0.7, 1.3), chance.uniform(1.2, 1.57))),
        )
    elif kind == "road":
        metre, pitch = (
            log_uniform(chance, *((9, 45) if close_up else (2.8, 16))),
            chance.choice((*[chance.uniform(0.08, 0.5)] * 3, chance.uniform(0.5, 1.57))),
        )
        way = chance.choice((way, chance.gauss(math.pi / 2, 0.35), chance.gauss(-math.pi / 2, 0.35)))
    elif kind == "kerb":
        metre, way = log_uniform(chance, *((10, 40) if close_up else (6, 24))), 0.0
        pitch = chance.choice((chance.uniform(0, 0.1), chance.uniform(0, 0.5)))
    else:
        metre, pitch = log_uniform(chance, 8, 60), chance.uniform(0.3, 1.57)
    view = View(
        chance,
        size,
        metre,
        pitch,
        {
            "street": chance.uniform(1.0, 2.0) + 2 * pitch,
            "door": chance.uniform(2.1, 2.6),
            "road": 2 + 4 * pitch,
            "kerb": 2,
            "belt": 3,
        }[kind],
    )
    room, busy = size[0] * size[1] / metre**2, chance.random()

    def populate() -> list[Actor]:
        few = max(round(log_uniform(chance, 0.6, min(2 + room / 4, 22)) * (0.4 + busy)), 0)
        if kind == "belt":
            return traffic.belt(chance, view, few + 1)
        if kind == "kerb":
            return traffic.kerbside(chance, view, night)
        if kind == "road":
            lit = night or busy < 0.15
            cast = (
                traffic.road(chance, view, way, lit)
                if busy < 0.75
                else traffic.loose_vehicles(chance, view, few // 2 + 1, lit)
            )
            return cast + traffic.strollers(chance, view, int(metre > 5 and chance.random() < 0.2), night)
        extras = fixtures.door(chance, view) if metre > 16 and chance.random() < 0.22 else []
        extras += traffic.shadows(chance, view) if chance.random() < 0.15 else []
        if busy > 0.72:
            return traffic.crowd(chance, view) + traffic.strollers(chance, view, few // 3, night) + extras
        if busy > 0.55:
            return traffic.queue(chance, view) + traffic.strollers(chance, view, few // 3, night) + extras
        cars = int(kind == "street" and metre < 25 and chance.random() < 0.15)
        return traffic.strollers(chance, view, few, night) + traffic.loose_vehicles(chance, view, cars, night) + extras

    return Stage(chance, view, way, night, not night and chance.random() < 0.03), populate


def _sample(
    chance: random.Random, stage: AnyStage, cast: list[Any], shot: Shot, empty: Floats, others: list[Floats]
) -> Sample:
    size, now = stage.view.size, shot.image.copy()
    earlier = stage.render(cast, -chance.uniform(0.1, 0.36)).image
    if chance.random() < 0.12:  # a slow shutter
        now = (now + stage.render(cast, -0.015).image + stage.render(cast, 0.015).image) / 3
    if resting := [still for each in cast if (still := each.at_rest())]:
        empty = stage.render(resting, 0).image
    # A box seldom has the true background: it holds those who stood there at the start, or a smear of a crowd.
    fault = chance.random() - 0.2 * (len(cast) > 12)
    if resting and isinstance(stage, CutoutStage) and fault < 0.6:  # A full belt is never seen bare.
        moments = [stage.render(cast, -chance.uniform(0.3, 3)).image for _ in range(chance.choice((1, 3, 5)))]
        background = np.array(chance.choice((np.mean, np.median))(moments, axis=0), np.float32)
    elif fault > 0.42:
        background = empty.copy()
    else:
        if fault > 0.27:
            stale = stage.render(cast, -log_uniform(chance, 0.3, 3)).image
        else:
            stale = (
                others[0]
                if fault > 0.15
                else earlier
                if fault > 0.11
                else (others[0] + others[1] + chance.choice((empty, earlier))) / 3
            )
        share = (
            chance.uniform(0.2, 1.5) + chance.uniform(0, 1) * smooth_field(chance, size, chance.randrange(3, 14))
        ).clip(0, 1)
        background = empty + share * (stale - empty)
    images = [now, earlier, background]
    free = (shot.owners[::FINE, ::FINE] == 0).view(np.uint8)
    if chance.random() < 0.09:
        nuisances.leaves(chance, images, free)
    if chance.random() < 0.09:
        nuisances.bough(chance, images, free)
    if chance.random() < 0.07:
        nuisances.flakes(chance, images)
    if chance.random() < 0.05:
        nuisances.door(chance, images, free)
    if chance.random() < 0.08:
        nuisances.weather(chance, images)
    nuisances.changing_light(chance, images)
    if chance.random() < 0.3:
        nuisances.shake(chance, images)
    present, past, learned = nuisances.record(chance, images)
    return Sample(np.concatenate([present, learned, past[:1]]), *_truth(shot, present[0]))


def _truth(shot: Shot, luma: Image) -> tuple[Image, Floats]:
    count, side = len(shot.boxes) + 1, CELL * FINE
    rows, columns = np.nonzero(shot.owners)
    shape = luma.shape[0] // CELL, luma.shape[1] // CELL
    places = (rows // side * shape[1] + columns // side) * count + shot.owners[rows, columns]
    seen = np.bincount(places, minlength=shape[0] * shape[1] * count).reshape(*shape, count)
    areas = (shot.boxes[:, 2:] - shot.boxes[:, :2]).clip(0).prod(1)
    demanded = (areas >= LEAST_SIDE_PX**2) & (seen.sum((0, 1))[1:] > LEAST_SEEN_SHARE * FINE**2 * areas)
    return seen.argmax(2).astype(np.uint8), np.column_stack([shot.boxes, demanded]).astype(np.float32)
