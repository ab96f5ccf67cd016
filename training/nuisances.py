"""What changes a picture and is no object: leaves, weather, doors, screens, light, shake and the camera itself.

Each function alters `images` in place: the present picture, the one a moment earlier, and the background.
"""

import random

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from training import raster
from training.scenery import any_texture, smooth_field
from training.view import log_uniform

NOW, EARLIER, BACKGROUND = range(3)


def _size(images: list[Floats]) -> tuple[int, int]:
    return images[NOW].shape[1], images[NOW].shape[0]


def leaves(chance: random.Random, images: list[Floats], free: Image) -> None:
    """A patch that sways or ripples. It lies behind the actors, where `free` is set."""
    size, sway, knots = _size(images), log_uniform(chance, 0.4, 5), chance.randrange(4, 30)
    level = float(images[NOW].mean()) * chance.uniform(0.4, 1.3)
    foliage = level * (1 + chance.uniform(0.15, 0.7) * any_texture(chance, size, chance.uniform(0.3, 1.2))).clip(0)
    foliage *= np.array([chance.uniform(0.5, 1), 1, chance.uniform(0.6, 1)], np.float32)
    outline = smooth_field(chance, size, 3) + 0.4 * any_texture(chance, size, 0.6)[..., :1] - chance.uniform(0.3, 1.2)
    layer, places = (
        np.concatenate([foliage, outline], 2),
        np.mgrid[: size[1], : size[0]][::-1].transpose(1, 2, 0).astype(np.float32),
    )
    for index, image in enumerate(images):
        bend = np.concatenate([smooth_field(chance, size, knots) for _ in range(2)], 2)
        moved = cv2.remap(
            layer,
            places + bend * sway * (0.4 if index == EARLIER else 1),
            None,
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_REFLECT,
        )
        if index == BACKGROUND:
            moved = cv2.GaussianBlur(moved, (0, 0), 0.3 + sway * chance.random())
        cv2.copyTo(np.ascontiguousarray(moved[..., :3]), (moved[..., 3] > 0).view(np.uint8) & free, image)


def bough(chance: random.Random, images: list[Floats], free: Image) -> None:
    """Single leaves near the lens, which swing together and flutter apart."""
    (width, height), rng = _size(images), np.random.default_rng(chance.getrandbits(30))
    length, level = log_uniform(chance, 3, 14), float(images[NOW].mean()) * log_uniform(chance, 0.35, 1.8)
    extent = rng.uniform(0.15, 0.7, 2) * (width, height)
    count = int(min(log_uniform(chance, 0.5, 5) * extent.prod() / length**2, 400)) + 4
    spread = rng.uniform(-0.5, 0.5, (count, 2)) if chance.random() < 0.5 else rng.normal(0, 0.27, (count, 2))
    rest, angles = spread * extent + rng.random(2) * (width, height), rng.uniform(0, 180, count)
    tint = np.array([chance.uniform(0.3, 0.9), 1, chance.uniform(0.5, 1.1)])
    colours = (level * tint * rng.uniform(1 - chance.uniform(0.2, 0.7), 1.5, (count, 1))).tolist()
    swing, flutter = log_uniform(chance, 0.7, 8), log_uniform(chance, 0.05, 0.5) * length
    axes = length, length * chance.uniform(0.25, 0.8)

    def drawn(image: Floats, offset: Floats) -> Floats:
        layer = np.zeros((2 * height, 2 * width, 4), np.float32)
        centres = 2 * (rest + offset + rng.normal(0, flutter, (count, 2)))
        for centre, angle, colour in zip(centres.tolist(), angles + rng.normal(0, 15, count), colours, strict=True):
            cv2.ellipse(layer, (centre, (2 * axes[0], 2 * axes[1]), angle), (*colour, 1), -1)
        over = cv2.resize(layer, (width, height), interpolation=cv2.INTER_AREA) * free[..., None]
        return np.asarray(image * (1 - over[..., 3:]) + over[..., :3], np.float32)

    offsets = rng.normal(0, swing, (7, 2)) * (1, 0.5)
    images[NOW][:] = drawn(images[NOW], offsets[0])
    images[EARLIER][:] = drawn(images[EARLIER], offsets[0] + 0.6 * offsets[1])
    poses = offsets[2 : chance.choice((3, 5, 7, 7))]  # A background that has watched for long holds their mean.
    images[BACKGROUND][:] = np.mean([drawn(images[BACKGROUND], offset) for offset in poses], 0)


def flakes(chance: random.Random, images: list[Floats]) -> None:
    """Snow, or a few insects, out of focus. Both go many times their size in a moment."""
    (width, height), rng = _size(images), np.random.default_rng(chance.getrandbits(30))
    count = int(log_uniform(chance, 1, 100))
    radii = log_uniform(chance, 0.9, 1.6 + 2 / count**0.5) * rng.uniform(0.4, 1.2, count)
    places, opacity = rng.random((count, 2)) * (width, height), chance.uniform(0.3, 0.9)
    steps = rng.normal(0, 14, (count, 2)) if count < 8 else rng.normal((0, 5), 1.5, (count, 2)) * radii[:, None]
    for image, centres in (images[NOW], places), (images[EARLIER], places - steps):
        cover = np.zeros((height, width), np.uint8)
        for (x, y), radius in zip((16 * centres).astype(int).tolist(), radii, strict=True):
            cv2.circle(cover, (x, y), int(16 * radius * chance.uniform(0.7, 1.2)), 255, -1, cv2.LINE_AA, 4)
        image += (1 - image) * (cover * np.float32(opacity / 255))[..., None]


def weather(chance: random.Random, images: list[Floats]) -> None:
    """Streaks of rain, or of insects under a slow shutter."""
    (width, height), count = _size(images), int(log_uniform(chance, 1, 200))
    length, thickness = log_uniform(chance, 0.5, 40), log_uniform(chance, 0.8, 2 + 12 / count)
    slant, scatter, strength = chance.gauss(1.57, 0.3), 3.0 if count < 10 else 0.1, log_uniform(chance, 0.08, 0.9)
    for image in images[:BACKGROUND]:
        layer = np.zeros((height, width), np.uint8)
        for _ in range(count):
            x, y, angle, reach = (
                chance.randrange(width),
                chance.randrange(height),
                chance.gauss(slant, scatter),
                length * chance.uniform(0.4, 1),
            )
            end = int(x + reach * np.cos(angle)), int(y + reach * np.sin(angle))
            cv2.line(
                layer,
                (x, y),
                end,
                chance.randrange(80, 256),
                max(round(thickness * chance.uniform(0.4, 1)), 1),
                cv2.LINE_AA,
            )
        image += (cv2.GaussianBlur(layer, (0, 0), 0.3 + 0.25 * thickness) * np.float32(strength / 255))[..., None]


def door(chance: random.Random, images: list[Floats], free: Image) -> None:
    """Two leaves that slide apart within their frame, or a screen whose picture changes."""
    width, height = _size(images)
    w, h = int(width * chance.uniform(0.15, 0.5)) // 2 * 2, int(height * chance.uniform(0.12, 0.6))
    x, y, level = (
        chance.randrange(width - w),
        chance.choice((0, chance.randrange(height - h))),
        float(images[NOW].mean()),
    )
    leaf = level * chance.uniform(0.4, 1.6) * (1 + chance.uniform(0, 0.3) * any_texture(chance, (w // 2, h), 3))
    cv2.rectangle(leaf, (0, 0), (w // 2 - 1, h - 1), [level * chance.uniform(0.1, 2)] * 3, chance.randrange(1, 6))
    opening, is_screen = chance.random(), chance.random() < 0.25
    for image, share in zip(images, (opening, opening + chance.gauss(0, 0.15), chance.choice((0, 0, 1))), strict=True):
        window, shown = image[y : y + h, x : x + w], round(w // 2 * (1 - min(max(share, 0), 1)))
        drawn = window.copy()
        if is_screen:
            drawn = level * (1 + 0.5 * any_texture(chance, (w, h), 2))
        elif shown:
            drawn[:, :shown], drawn[:, w - shown :] = leaf[:, -shown:], leaf[:, :shown]
        np.copyto(window, drawn, where=free[y : y + h, x : x + w, None] > 0)


def changing_light(chance: random.Random, images: list[Floats]) -> None:
    """Clouds and exposure, patches of sun, and a torch or headlamp that sweeps past."""
    size = _size(images)
    field = smooth_field(chance, size, chance.randrange(2, 6))
    if chance.random() < 0.3:
        field = np.tanh(chance.uniform(2, 20) * (field + 0.3 * any_texture(chance, size, 2)[..., :1]))
    change = log_uniform(chance, 0.01, 0.25) * field + chance.gauss(0, 0.03)
    images[BACKGROUND] *= (1 + change) * np.array([chance.gauss(1, 0.012) for _ in range(3)], np.float32)
    images[EARLIER] *= 1 + change * chance.choice((0, 0.1, 0.1, 0.7))
    if chance.random() < 0.15:
        x, y, across, down = (
            chance.uniform(0, size[0]),
            chance.uniform(0, size[1]),
            chance.uniform(6, 40),
            chance.uniform(6, 30),
        )
        strength = np.full(3, chance.uniform(-0.5, 1.5), np.float32)
        for image in images[:BACKGROUND]:
            gain = np.ones_like(image)
            raster.glow(gain, x + chance.gauss(0, 5), y + chance.gauss(0, 3), across, down, strength)
            image *= gain


def shake(chance: random.Random, images: list[Floats]) -> None:
    """What is left of it after the picture has been steadied."""
    size, amount = _size(images), log_uniform(chance, 0.1, 1.5)
    for index, share in ((EARLIER, chance.uniform(0, 0.7)), (BACKGROUND, 1.0)):
        move = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), chance.gauss(0, 0.4 * amount * share), 1)
        move[:, 2] += chance.gauss(0, amount * share), chance.gauss(0, amount * share)
        images[index] = cv2.warpAffine(images[index], move, size, borderMode=cv2.BORDER_REPLICATE)


def record(chance: random.Random, images: list[Floats]) -> list[Image]:
    """Through a lens, a sensor and an encoder, to planes of Y, U and V."""
    size, rng = _size(images), np.random.default_rng(chance.getrandbits(30))
    exposure = chance.choice(
        (*[log_uniform(chance, 0.8, 1.6)] * 8, log_uniform(chance, 1.5, 3), log_uniform(chance, 0.08, 0.6))
    )
    veil = chance.choice((0.0, 0.03, chance.uniform(0, 0.15), chance.uniform(0, 0.45))) * min(exposure, 1)
    saturation, balance = chance.choice((0.0, 0.4, 0.7, 1.0, 1.0, 1.3)), [chance.gauss(1, 0.07) for _ in range(3)]
    mixing = (saturation * np.eye(3) + (1 - saturation) / 3) * np.array(balance if saturation else [1, 1, 1])[:, None]
    mixing = 255 * np.column_stack([mixing * exposure * (1 - veil), np.full(3, veil)])
    blur, sharpening = log_uniform(chance, 0.25, 1.0), chance.choice((0, 0, chance.uniform(0, 1)))
    noise, quality = (
        log_uniform(chance, 0.3, 3.5) * min(exposure + 0.3, 1),
        chance.choice((98, 92, chance.randrange(45, 92))),
    )
    bars, caption = (
        chance.random() < 0.06 and chance.uniform(0.03, 0.3),
        chance.random() < 0.12 and (chance.randrange(size[0] // 2), chance.randrange(8, size[1])),
    )
    planes, knee = [], chance.choice((255, chance.uniform(140, 230)))
    for index, image in enumerate(images):
        levels = cv2.GaussianBlur(cv2.transform(image, mixing), (0, 0), blur).clip(0)
        levels = np.minimum(levels, knee + 0.25 * (levels - knee)).clip(max=255)
        if sharpening:
            levels += sharpening * (levels - cv2.GaussianBlur(levels, (0, 0), 1.2))
        levels += rng.standard_normal((size[1], size[0], 1), np.float32) * (noise * (0.4 if index == BACKGROUND else 1))
        picture = levels.clip(0, 255).astype(np.uint8)
        if caption:
            cv2.putText(
                picture,
                f"2031-04-17 08:15:{chance.randrange(60):02}",
                caption,
                0,
                0.25,
                (255, 255, 255),
                1,
                cv2.LINE_AA,
            )
        if bars:
            picture[:, : int(bars * size[0])] = 0
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, quality))[1], cv2.IMREAD_COLOR)
        luma, red, blue = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb))
        planes.append(np.array([cv2.convertScaleAbs(luma, alpha=219 / 255, beta=16), blue, red]))
    return planes
