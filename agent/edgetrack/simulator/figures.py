"""The looks of walkers, cars and street furniture. Figures are built in 3-D and seen from a camera on a pole."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from edgetrack.simulator.actors import Colour, Kind, Pose
from edgetrack.simulator.sprites import Easel, Sprite, tint
from edgetrackers.arrays import Floats

# Rows of (ahead, to the right, up) become rows of (x, y in the picture, nearness to the camera).
View = Callable[[Sequence[Sequence[float]] | Floats], Floats]

GROUND_FORESHORTENING = 0.3  # the sine of the camera's pitch
STRIDE_HEIGHTS = 0.85  # two steps
PHASES = 16  # poses in a stride
HEADINGS = 16
MAX_SPRITE_PIXELS = 384  # a larger figure is too near the lens to be in focus

_COATS = [(52, 58, 196), (168, 92, 36), (44, 150, 226), (86, 128, 44), (128, 62, 116), (62, 52, 46), (140, 132, 24)]
_TROUSERS = [(84, 56, 40), (44, 42, 42), (112, 78, 52), (58, 74, 92), (70, 66, 64)]
_SKINS = [(150, 182, 226), (112, 150, 200), (72, 102, 150), (52, 70, 104)]
_HAIRS = [(28, 28, 34), (36, 56, 84), (72, 132, 172), (120, 120, 126)]
_PAINTS = [(46, 44, 188), (172, 104, 38), (228, 228, 226), (48, 184, 236), (110, 140, 50), (200, 178, 150)]
_GLASS, _RUBBER, _STEEL = (66, 52, 42), (26, 26, 28), (176, 174, 172)


def figure(
    kind: Kind, look: tuple[int, int], colour: Colour | None, pose: Pose, height: float, strides: float
) -> Sprite:
    """The sprite for an actor that is `height` pixels high. `look` seeds its clothes or its paint."""
    # Sizes go in half-octaves, so that a sprite is drawn seldom and never shrunk enough to alias.
    unit = min(math.ceil(2 ** (math.ceil(2 * math.log2(max(height, 8))) / 2)), MAX_SPRITE_PIXELS)
    heading = round(pose.heading / math.tau * HEADINGS) % HEADINGS
    if kind == "car":
        return _car(look, colour, heading, unit)
    return _walker(look, colour, heading, unit, int(strides * PHASES) % PHASES if pose.moving else None)


def _view(heading: int) -> View:
    cos, sin = math.cos(heading * math.tau / HEADINGS), math.sin(heading * math.tau / HEADINGS)
    down = GROUND_FORESHORTENING
    matrix = np.array([[cos, sin * down, sin], [-sin, cos * down, cos], [0, -1, down]])
    return lambda points: np.asarray(points) @ matrix


def _dress(look: tuple[int, int], *wardrobes: Sequence[Colour]) -> tuple[np.random.Generator, list[Colour]]:
    """One colour from each wardrobe. Neighbours in the cast never share the first."""
    random = np.random.default_rng(look)
    first = wardrobes[0][sum(look) % len(wardrobes[0])]
    return random, [first, *(choices[int(random.integers(len(choices)))] for choices in wardrobes[1:])]


@lru_cache(maxsize=256)
def _walker(look: tuple[int, int], colour: Colour | None, heading: int, unit: int, phase: int | None) -> Sprite:
    random, (coat, trousers, skin, hair, bag) = _dress(look, _COATS, _TROUSERS, _SKINS, _HAIRS, _TROUSERS + _COATS)
    coat = colour or coat
    view, easel = _view(heading), Easel(unit, (-0.35, -1.05, 0.35, 0.13))
    strokes: list[tuple[float, Floats, float, Sequence[float]]] = []

    def add(nearness: float, width: float, paint: Sequence[float], *points: Sequence[float]) -> None:
        strokes.append((nearness, view(points)[:, :2], width, paint))

    for side in (-1, 1):
        angle = 0.0 if phase is None else math.tau * phase / PHASES + (side > 0) * math.pi
        swing, lift = math.sin(angle), 0.0 if phase is None else max(math.cos(angle), 0.0)
        near = float(view([(0, side, 0)])[0, 2])
        light, leg, arm = 0.92 + 0.12 * near, 0.048 * side, 0.118 * side
        ankle = (0.17 * swing, leg, 0.03 + 0.04 * lift)
        knee = (0.1 * swing + 0.06 * lift, leg, 0.27)
        add(near * 0.01 - 2, 0.076, tint(trousers, light), (0, leg, 0.5), knee, (ankle[0], leg, ankle[2] + 0.03))
        add(near * 0.01 - 1.999, 0.045, _RUBBER, (ankle[0] - 0.01, *ankle[1:]), (ankle[0] + 0.05, *ankle[1:]))
        hand = (0.03 - 0.13 * swing, arm, 0.51)
        add(near - 0.001, 0.046, skin, hand, (hand[0], arm, 0.48))
        add(near, 0.056, tint(coat, light * 0.84), (0, arm * 0.85, 0.79), (-0.07 * swing, arm, 0.65), hand)
        add(0, 0.135, coat, (0, 0.035 * side, 0.77), (0, 0.028 * side, 0.53))
    ahead = float(view([(1, 0, 0)])[0, 2])
    if random.random() < 0.4:
        add(-ahead * 0.5 - 0.01, 0.11, bag, (-0.09, 0, 0.75), (-0.09, 0, 0.63))
    add(2, 0.115, hair, (-0.006, 0, 0.942), (-0.014, 0, 0.915))
    add(2 + ahead + 0.3, 0.09, skin, (0.018, 0, 0.915), (0.016, 0, 0.885))
    for _, points, width, paint in sorted(strokes, key=lambda stroke: stroke[0]):
        easel.stroke(points, width, paint)
    return easel.finish(random.normal(1, 0.11, (22, 12)))


@lru_cache(maxsize=32)
def _car(look: tuple[int, int], colour: Colour | None, heading: int, unit: int) -> Sprite:
    random, (paint,) = _dress(look, _PAINTS)
    paint = colour or paint
    view, easel = _view(heading), Easel(unit, (-1.7, -1.5, 1.7, 0.6))
    tail = -1.3 if random.random() < 0.4 else -0.95  # an estate or a saloon

    def panel(corners: Sequence[Sequence[float]] | Floats, outward: Sequence[float], fill: Sequence[float]) -> None:
        if view([outward])[0, 2] > 0.01:
            easel.polygon(view(corners)[:, :2], fill)

    def across(front: tuple[float, float], back: tuple[float, float], near: float, far: float) -> Floats:
        return np.array([(x, side * y, z) for side, y, (x, z) in
                         ((1, near, front), (-1, near, front), (-1, far, back), (1, far, back))])  # fmt: skip

    def glazed(corners: Floats, outward: Sequence[float], light: float) -> None:
        panel(corners, outward, tint(paint, light))
        panel(corners + 0.17 * (corners.mean(axis=0) - corners), outward, _GLASS)

    ring = [(math.cos(angle), math.sin(angle)) for angle in np.linspace(0, math.tau, 16, endpoint=False)]
    easel.polygon(view(across((1.4, 0.06), (-1.4, 0.06), 0.5, 0.5))[:, :2], _RUBBER)
    for end, lamp in ((1, (214, 240, 250)), (-1, (36, 36, 200))):
        panel(across((1.5 * end, 0.15), (1.48 * end, 0.52), 0.56, 0.56), (end, 0, 0), tint(paint, 0.74))
        panel(across((1.5 * end, 0.22), (1.5 * end, 0.34), 0.26, 0.26), (end, 0, 0), _RUBBER)
        for y in (-0.4, 0.4):
            panel(across((1.5 * end, 0.38), (1.5 * end, 0.48), 0.12, 0.12) + np.array([0, y, 0]), (end, 0, 0), lamp)
        panel(across((1.48 * end, 0.52), (0.7 * end, 0.62), 0.56, 0.56), (0, 0, 1), tint(paint, 1.1))
    flank = [(1.5, 0.15), (1.48, 0.52), (0.7, 0.62), (-0.7, 0.62), (-1.48, 0.52), (-1.5, 0.15)]
    for side in (-1, 1):
        out, y = (0, side, 0), 0.56 * side
        panel([(x, y, z) for x, z in flank], out, tint(paint, 0.86))
        panel([(1.5, y, 0.15), (1.5, y, 0.22), (-1.5, y, 0.22), (-1.5, y, 0.15)], out, tint(paint, 0.5))
        for x, lamp in ((1.39, (214, 240, 250)), (-1.39, (36, 36, 200))):
            panel([(x + 0.1 * cos, y, 0.44 + 0.045 * sin) for cos, sin in ring], out, lamp)
        for x in (-0.92, 0.92):
            for radius, fill in ((0.235, _RUBBER), (0.13, _STEEL), (0.04, _GLASS)):
                panel([(x + radius * cos, y, 0.235 + radius * sin) for cos, sin in ring], out, fill)
        for low, high in ((0.75, 0.3), (tail, tail + 0.3)):
            corners = [(low, y, 0.58), (high, y * 0.82, 1), (-0.2, y * 0.82, 1), (-0.2, y, 0.58)]
            glazed(np.array(corners), (0, side, 0.2), 0.92)
    glazed(across((0.75, 0.6), (0.3, 1), 0.56, 0.46), (1, 0, 1.1), 1.0)
    glazed(across((tail, 0.58), (tail + 0.3, 1), 0.56, 0.46), (-1, 0, 0.7), 1.0)
    panel(across((0.3, 1), (tail + 0.3, 1), 0.46, 0.46), (0, 0, 1), tint(paint, 1.14))
    return easel.finish(random.normal(1, 0.045, (16, 26)), stand_on_box=True)


@lru_cache(maxsize=16)
def furniture(look: str, aspect: float, unit: int) -> Sprite:
    """A "wall", a "lamp" or a "tree" that is `aspect` times as wide as high."""
    random, half = np.random.default_rng(unit), aspect / 2
    easel = Easel(unit, (-half - 0.02, -1.02, half + 0.02, 0.02))
    if look == "wall":
        easel.polygon([(-half, 0), (-half, -1), (half, -1), (half, 0)], (96, 108, 132))
    elif look == "lamp":
        iron = (58, 54, 50)
        easel.stroke([(0, -0.01), (0, -0.9)], 0.016, iron)
        easel.stroke([(0, -0.02), (0, -0.14)], 0.036, iron)
        easel.polygon([(-half / 2, -0.88), (-half, -0.96), (half, -0.96), (half / 2, -0.88)], (190, 232, 244))
        easel.polygon([(-half, -0.96), (0, -1), (half, -0.96)], iron)
    else:
        easel.stroke([(0, -0.02), (0, -0.55)], 0.045, (48, 66, 88))
        for depth in np.linspace(0, 1, 260):
            angle, reach = random.uniform(0, math.tau), math.sqrt(random.random()) * (1 - 0.25 * depth)
            x, y = reach * math.cos(angle), reach * math.sin(angle)
            light = 0.62 + 0.45 * depth - 0.2 * (x + y) + random.normal(0, 0.05)
            easel.disc((x * (half - 0.04), -0.68 + 0.28 * y), 0.04, tint((62, 134, 88), light))
    return easel.finish(random.normal(1, 0.06, (unit // 5 + 2, round(unit * aspect) // 5 + 2)))
