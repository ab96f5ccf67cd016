"""People on foot and on two wheels, and animals. The same seed gives the same individual at any phase of its stride."""

import math
import random

from training.solids import Model, Surface, Vector, any_surface, grey


def person(seed: int, phase: float, stride: float, alike: Surface | None = None) -> Model:
    """`stride` is 0 for someone who stands and 1 at a brisk walk. A crowd may be dressed `alike`."""
    chance, model = random.Random(seed), Model()
    top, legwear = any_surface(chance), any_surface(chance, 0.55)
    if alike and chance.random() < 0.6:
        top = alike._replace(start=top.start)
    tone, build = chance.uniform(0.25, 0.95), chance.uniform(0.85, 1.4)
    skin = Surface(0.62 * tone, 0.72 * tone, tone, 0.15, 60)
    shoes, shins = any_surface(chance, 0.65), skin if chance.random() < 0.15 else legwear
    spread, hip = chance.uniform(0.0, 0.12), 0.9 - 0.03 * stride * math.sin(phase) ** 2
    for side in (-1, 1):
        swing = 0.45 * stride * side * math.sin(phase) + chance.gauss(0, 0.05)
        bend = swing - stride * (0.1 + 0.75 * max(side * math.cos(phase + 0.5), 0) ** 2)
        knee = 0.44 * math.sin(swing), side * (0.09 + spread / 3), hip - 0.44 * math.cos(swing)
        ankle = knee[0] + 0.41 * math.sin(bend), side * (0.07 + spread / 2), max(knee[2] - 0.41 * math.cos(bend), 0.05)
        model.capsule((0, side * 0.085, hip), knee, 0.095 * build, 0.066 * build, legwear)
        model.capsule(knee, ankle, 0.064 * build, 0.048, shins)
        model.capsule(ankle, (ankle[0] + 0.16, ankle[1], max(ankle[2] - 0.04, 0.04)), 0.05, 0.042, shoes)
    lean = chance.gauss(0.03, 0.05) + chance.uniform(0, 0.3) * (chance.random() < 0.12) + 0.02 * math.sin(phase / 2)
    _upper_body(model, chance, (0, 0, hip), lean, build, top, skin, stride * math.sin(phase))
    if chance.random() < 0.3:
        coat, hem = top if chance.random() < 0.7 else legwear, chance.uniform(0.3, 0.75)
        for side in (-1, 1):
            model.capsule((0, side * 0.05, hip + 0.1), (0, side * 0.07, hem + 0.12), 0.13 * build, 0.15 * build, coat)
    _belongings(model, chance, hip)
    return model


def _upper_body(
    model: Model,
    chance: random.Random,
    hip: Vector,
    lean: float,
    build: float,
    top: Surface,
    skin: Surface,
    swing: float,
) -> None:
    x, z = hip[0] + lean, hip[2] + 0.5 - lean**2
    twist = chance.gauss(0, 0.03) + 0.02 * swing
    sleeve, forearm = top if chance.random() < 0.85 else any_surface(chance), top if chance.random() < 0.65 else skin
    for side in (-1, 1):
        model.capsule(
            (hip[0], side * 0.055, hip[2] + 0.07), (x, side * 0.075, z - 0.07), 0.115 * build, 0.12 * build, top
        )
        shoulder = x + side * twist, side * 0.185 * build**0.6, z
        model.capsule((x, 0, z + 0.02), shoulder, 0.075, 0.062, top)
        raised, out = -0.4 * side * swing + chance.gauss(0, 0.12), abs(chance.gauss(0.04, 0.05))
        raised += chance.uniform(0.4, 1.5) * (chance.random() < 0.08)
        bent = raised + (chance.uniform(0.8, 2.4) if chance.random() < 0.3 else 0.3)
        elbow = shoulder[0] + 0.29 * math.sin(raised), shoulder[1] + side * out, z - 0.29 * math.cos(raised)
        hand = elbow[0] + 0.28 * math.sin(bent), elbow[1] + chance.gauss(0, 0.05), elbow[2] - 0.28 * math.cos(bent)
        model.capsule(shoulder, elbow, 0.058 * build, 0.048 * build, sleeve)
        model.capsule(elbow, hand, 0.045 * build, 0.036, forearm)
        model.ball(hand, 0.045, skin)
    if chance.random() < 0.25:  # an open jacket
        model.capsule((hip[0] + 0.09, 0, hip[2] + 0.1), (x + 0.09, 0, z - 0.04), 0.06, 0.06, any_surface(chance, 0.1))
    hair = chance.choice(
        [grey(chance.uniform(0.03, 0.15))] * 4 + [Surface(0.15, 0.25, 0.35), skin, any_surface(chance)]
    )
    head, turn = (x + 0.4 * lean + chance.uniform(0, 0.07), chance.gauss(0, 0.015), z + 0.22), chance.gauss(0, 0.5)
    model.capsule((x, 0, z), head, 0.055, 0.05, skin)
    model.capsule((head[0] + 0.01, head[1], head[2] - 0.05), head, 0.075, 0.088, skin)
    crown = head[0] - 0.022 * math.cos(turn), head[1] - 0.022 * math.sin(turn), head[2] + 0.028
    model.ball(crown, chance.uniform(0.09, 0.112), hair)
    if chance.random() < 0.3:  # long hair, or a hood
        model.capsule(
            crown, (x - 0.09, 0, z - chance.uniform(-0.05, 0.15)), 0.09, 0.085, chance.choice((hair, hair, top))
        )
    if chance.random() < 0.22:
        pack, size = any_surface(chance), chance.uniform(0.11, 0.17)
        model.capsule((x - 0.19, 0, z - 0.12), (hip[0] - 0.2, 0, z - 0.34), size, size, pack)


def _belongings(model: Model, chance: random.Random, hip: float) -> None:
    model.in_box = False
    kind, side, surface = chance.random(), chance.choice((-1, 1)), any_surface(chance)
    if kind < 0.22:
        height, size = chance.uniform(0.4, hip + 0.1), chance.uniform(0.08, 0.15)
        model.capsule((-0.08, side * 0.3, height), (0.08, side * 0.3, height - 0.06), size, size, surface)
    elif kind < 0.26:
        model.capsule((-0.65, side * 0.3, 0.18), (-0.42, side * 0.3, 0.52), 0.17, 0.17, surface)
    elif kind < 0.29:  # a pram or a trolley
        model.block((0.5, chance.uniform(1.0, 1.3)), 0.25, (0.25, chance.uniform(0.6, 0.95)), surface)
        for along, across in ((0.55, 0.22), (0.55, -0.22), (1.0, 0.22), (1.0, -0.22)):
            model.ball((along, across, 0.1), 0.1, grey(0.06))
    elif kind < 0.305:  # an umbrella
        for rib in range(8):
            a, b = rib * math.pi / 4, (rib + 1) * math.pi / 4
            rim = [(0.1 + 0.5 * math.cos(angle), 0.5 * math.sin(angle), 1.78) for angle in (a, b)]
            model.panel((rim[0], rim[1], (0.1, 0, 2.0), (0.1, 0, 2.0)), surface)


def rider(seed: int, phase: float, lit: bool) -> Model:
    """On a bicycle or a motorbike, which is part of the box."""
    chance, model = random.Random(seed), Model()
    motor, frame, legwear = chance.random() < 0.6, any_surface(chance), any_surface(chance, 0.6)
    tyre, tank = (0.07, 0.21) if motor else (0.025, 0.03)
    for axle in (-0.58, 0.58):
        rim = [(axle + 0.3 * math.cos(k * math.pi / 4), 0.0, 0.33 + 0.3 * math.sin(k * math.pi / 4)) for k in range(9)]
        for k in range(8):
            model.capsule(rim[k], rim[k + 1], tyre, tyre, grey(0.06))
        model.capsule((axle, 0, 0.33), (0.6 * axle, 0, 0.95), 0.03, 0.03, frame)
    model.capsule((-0.55, 0, 0.62), (0.4, 0, 0.62), tank, tank, frame)
    model.capsule((0.38, -0.3, 1.05), (0.38, 0.3, 1.05), 0.025, 0.025, frame)
    for side in (-1, 1):
        pedal = 0 if motor else 0.15 * side * math.sin(phase)
        knee = 0.15, side * 0.18, 0.75 + pedal
        model.capsule((-0.2, side * 0.1, 0.92), knee, 0.09, 0.07, legwear)
        model.capsule(knee, (0.0, side * 0.18, 0.32 + pedal), 0.06, 0.05, legwear)
    _upper_body(model, chance, (-0.2, 0, 0.92), chance.uniform(0.1, 0.3), 1.1, any_surface(chance), grey(0.6), 0)
    if lit and motor:
        model.lamp((0.75, 0, 0.85), 0.1, Surface(1, 1, 1))
        model.lamp((-0.9, 0, 0.75), 0.05, Surface(0.1, 0.1, 0.7))
    return model


def animal(seed: int, phase: float) -> Model:
    chance, model = random.Random(seed), Model()
    coat, height, length = any_surface(chance), chance.uniform(0.35, 1.1), chance.uniform(0.35, 0.65)
    girth, reach = height * chance.uniform(0.2, 0.36), length * height
    model.capsule((-reach, 0, height), (reach, 0, height), girth, girth, coat)
    model.capsule(
        (reach, 0, height), (reach + 0.5 * height, 0, height * chance.uniform(0.9, 1.5)), 0.7 * girth, 0.5 * girth, coat
    )
    for end, side in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        foot = end * reach + 0.3 * height * end * side * math.sin(phase), 0.6 * side * girth, 0.03
        model.capsule((end * reach, 0.6 * side * girth, height), foot, 0.4 * girth, 0.2 * girth, coat)
    return model
