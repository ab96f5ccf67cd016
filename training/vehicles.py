"""Cars, vans, buses, lorries and what they tow; and goods of no particular kind."""

import random

from training.solids import Model, Quad, Surface, any_surface, grey


def vehicle(seed: int, lit: bool, heavy_share: float) -> tuple[Model, float]:
    """The model, whose front is at x = 0, and its length."""
    chance, model = random.Random(seed), Model()
    paint = any_surface(chance, 0.3, 0.15)._replace(scale=chance.uniform(4, 20))
    if chance.random() < 0.25:
        paint = grey(chance.uniform(0.75, 1.05))
    glass = grey(chance.choice((0.06, 0.1, 0.15, 0.25, 0.45)), 0.6)
    heavy, kind = chance.random() < heavy_share, chance.random()
    if heavy:
        length, half_width = (_bus if kind < 0.45 else _lorry)(model, chance, paint, glass)
    else:
        length, half_width = _car(model, chance, paint, glass, van=kind < 0.22)
    if chance.random() < (0.15 + 0.3 * heavy_share if heavy else 0.03 + 0.3 * heavy_share):
        gap, towed = chance.uniform(0.3, 1.0), chance.uniform(2.0, 9.0 if heavy else 6.0)
        model.capsule((-length, 0, 0.5), (-length - gap, 0, 0.5), 0.07, 0.07, grey(0.08))
        load = paint if chance.random() < 0.4 else any_surface(chance, 0.1)._replace(scale=8)
        along, height = (-length - gap - towed, -length - gap), chance.uniform(1.1, 3.8 if heavy else 2.8)
        _mark(model, chance, model.block(along, half_width, (0.45, height), load)[2:4], glass)
        spread = chance.uniform(0.08, 0.38)
        _wheels(model, [-length - gap - (0.5 + side * spread) * towed for side in (-1, 1)], half_width, 0.38)
        length += gap + towed
    if not lit and chance.random() < 0.1:  # the sun, on the windscreen
        model.lamp((-1.3, chance.uniform(-0.6, 0.6), 1.3), 0.12, Surface(0.5, 0.5, 0.5))
    if lit:
        white = Surface(1.0, chance.uniform(0.7, 1.0), chance.uniform(0.6, 1.1))
        for side in (-1, 1):
            model.lamp((0.1, side * (half_width - 0.25), 0.68), 0.13, white)
            model.lamp((-length - 0.1, side * (half_width - 0.2), 0.85), 0.09, Surface(0.1, 0.12, 0.7))
    return model, length


def _car(model: Model, chance: random.Random, paint: Surface, glass: Surface, van: bool) -> tuple[float, float]:
    length = chance.uniform(4.6, 6.2) if van else chance.uniform(3.6, 4.9)
    half_width, waist = chance.uniform(0.82, 0.95) + 0.08 * van, chance.uniform(0.8, 1.02) + 0.2 * van
    roof = chance.uniform(1.9, 2.6) if van else waist + chance.uniform(0.48, 0.7)
    bonnet, boot = chance.uniform(0.5, 0.8) if van else chance.uniform(0.8, 1.3), chance.choice((0.05, 0.1, 0.7))
    model.block((-length + 0.1, -0.1), half_width - 0.08, (0.15, 0.35), grey(0.07))
    body = model.block((-length, 0), half_width, (0.3, waist), paint, (0.08, chance.uniform(0.1, 0.45), 0.05))
    taper = (0.05, 0.7, 0.1) if van else (chance.uniform(0.3, 0.8), chance.uniform(0.6, 0.9), 0.18)
    cabin = model.block((-length + (0.05 if van else boot), -bonnet), half_width - 0.05, (waist, roof), paint, taper)
    model.inset(cabin[0], (0.04, 0.96), (0.03, 0.7 if van else 0.97), glass)
    if not van or chance.random() < 0.5:
        model.inset(cabin[1], (0.08, 0.92), (0.15, 0.75 if van else 0.92), glass)
    for index, face in enumerate(cabin[2:4]):
        windows = [(0.03, 0.25)] if van and paint.start % 2 < 1.3 else [(0.05, 0.48), (0.52, 0.93)]
        for start, end in windows:
            model.inset(face, (1 - end, 1 - start) if index else (start, end), (0.08, 0.7 if van else 0.88), glass)
    if chance.random() < 0.2:
        model.inset(cabin[4], (0.2, 0.8), (0.1, chance.uniform(0.4, 0.9)), chance.choice((glass, any_surface(chance))))
    _trim(model, chance, body)
    _wheels(model, [-0.8, -length + 0.85], half_width, 0.33)
    return length, half_width


def _bus(model: Model, chance: random.Random, paint: Surface, glass: Surface) -> tuple[float, float]:
    length, height = chance.uniform(5.5, 17), chance.uniform(2.2, 4.0)
    faces = model.block((-length, 0), 1.25, (0.3, height), paint, (0.1, 0.2, 0.05))
    for face in faces[:2]:
        model.inset(face, (0.05, 0.95), (0.4, 0.85), glass)
    count = int(length / chance.uniform(1.2, 2.0))
    for face in faces[2:4]:
        for window in range(count):
            model.inset(face, ((window + 0.08) / count, (window + 0.92) / count), (0.48, 0.85), glass)
        if paint.start % 2 < 1:
            model.inset(face, (0.1, 0.8), (0.12, 0.4), any_surface(chance, 0.1, 0.8)._replace(scale=12))
    for hatch in range(chance.randrange(4)):
        model.inset(faces[4], (0.25, 0.75), (0.1 + 0.3 * hatch, 0.22 + 0.3 * hatch), any_surface(chance, 0.1))
    _trim(model, chance, faces, 0.35)
    _wheels(model, [-2.2, -0.75 * length], 1.25, 0.48)
    return length, 1.25


def _lorry(model: Model, chance: random.Random, paint: Surface, glass: Surface) -> tuple[float, float]:
    length, cab_height = chance.uniform(6, 16), chance.uniform(2.3, 3.4)
    cab = model.block((-2.0, 0), 1.15, (0.4, cab_height), paint, (0, 0.25, 0.05))
    model.inset(cab[0], (0.05, 0.95), (0.52, 0.88), glass)
    for face in cab[2:4]:
        model.inset(face, (0.2, 0.8), (0.52, 0.85), glass)
    model.block((-length + 0.2, -1.0), 0.9, (0.45, 1.0), grey(0.08))
    load = chance.choice((paint, grey(0.9), any_surface(chance, 0.1)._replace(scale=8)))
    box = model.block((-length, -chance.uniform(2.1, 2.7)), 1.25, (1.0, chance.uniform(1.6, 4.0)), load)
    _mark(model, chance, box[1:4], None)
    _trim(model, chance, cab, 0.4)
    _wheels(model, [-1.2, -0.45 * length, -length + 1.2, -length + 2.3][: 2 + int(length / 6)], 1.2, 0.5)
    return length, 1.25


def _mark(model: Model, chance: random.Random, faces: list[Quad], glass: Surface | None) -> None:
    """A picture, lettering or a row of windows, which must not be taken for objects of their own."""
    kind, start, end = chance.random(), chance.uniform(0.03, 0.3), chance.uniform(0.45, 0.95)
    low, count, ink = chance.uniform(0.3, 0.6), chance.randrange(3, 12), any_surface(chance)
    for face in faces:
        if kind < 0.25:
            model.inset(face, (start, end), (0.35, 0.7), any_surface(chance, 0.1, 0.9)._replace(scale=12))
        for index in range(count if 0.25 < kind < 0.8 else 0):
            left, width = start + (end - start) * index / count, (end - start) / count
            if glass and kind > 0.55:
                model.inset(face, (left, left + 0.8 * width), (0.55, 0.88), glass)
                continue
            bar = low + chance.choice((0, 0.1, 0.2))
            model.inset(face, (left, left + 0.3 * width), (low, low + 0.25), ink)
            model.inset(face, (left, left + 0.75 * width), (bar, bar + 0.05), ink)


def _trim(model: Model, chance: random.Random, faces: list[Quad], height: float = 1.0) -> None:
    """The grille, number plates and unlit lamps."""
    model.inset(faces[0], (0.25, 0.75), (0.35 * height, 0.8 * height), grey(chance.uniform(0.04, 0.3)))
    for face, lens in ((faces[0], grey(0.85)), (faces[1], Surface(0.08, 0.08, 0.5))):
        model.inset(face, (0.37, 0.63), (0.1 * height, 0.3 * height), any_surface(chance, 0))
        for across in ((0.02, 0.22), (0.78, 0.98)):
            model.inset(face, across, (0.6 * height, 0.88 * height), lens)


def _wheels(model: Model, axles: list[float], half_width: float, radius: float) -> None:
    variety = 97 * axles[-1] % 1
    sunk, radius = (0.6, 0.6, -0.1)[int(3 * variety)] * radius, radius * (0.9 + 0.4 * (7 * variety % 1))
    for axle in axles:
        for side in (-1, 1):
            model.ball((axle, side * (half_width - sunk), radius), radius, grey(0.05))
            hub = side * (half_width - sunk + 0.6 * radius)
            model.ball((axle, hub, radius), 0.52 * radius, grey(0.15 + 0.6 * (31 * variety % 1)))


def goods(seed: int) -> Model:
    """A parcel, a sack or a heap of shapes, about a metre across: so that what is unlike a person or car counts too."""
    chance, model = random.Random(seed), Model()
    length, width, height = (chance.uniform(0.2, 0.75) for _ in range(3))
    surface = any_surface(chance, 0.2, 0.4)
    if chance.random() < 0.7:
        faces = model.block((-length, length), width, (0, 2 * height), surface)
        _mark(model, chance, faces if chance.random() < 0.4 else [], any_surface(chance))
        for face in chance.sample(faces, chance.randrange(4)):
            model.inset(face, (0.2, chance.uniform(0.4, 0.9)), (0.3, chance.uniform(0.5, 0.9)), any_surface(chance))
    else:
        for _ in range(chance.randrange(1, 4)):
            end = chance.uniform(-length, length), chance.uniform(-0.3, 0.3), width + chance.uniform(0, height)
            model.capsule((0, 0, width), end, width, width * chance.uniform(0.4, 1), surface)
    return model
