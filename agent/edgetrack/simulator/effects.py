"""What light, weather and a failing camera do to a picture. Each works on any BGR image, simulated or real.

An effect is called with an image and its time, and leaves that image as it was. It acts from `start` to `end`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache

import cv2
import numpy as np

from edgetrack.simulator.sprites import SHADOW_SPREAD_HEIGHTS, shaded
from edgetrackers.arrays import Box, Floats, Image

_GRAIN_SIGMA = 32  # of the stored noise, so that four sigmas fit in a byte
_GRAIN_MARGIN = 128  # pixels by which the stored noise outgrows the picture; each frame takes another window on it
_SUBPIXEL_BITS = 4


@dataclass
class Effect(ABC):
    _: KW_ONLY
    start: float = 0.0
    end: float = math.inf
    seed: int = 0

    def __call__(self, image: Image, seconds: float) -> Image:
        return self._apply(image, seconds - self.start) if self.start <= seconds < self.end else image

    @abstractmethod
    def _apply(self, image: Image, elapsed: float) -> Image: ...

    def _random(self, moment: float = 0.0) -> np.random.Generator:
        return np.random.default_rng([self.seed, round(moment * 1000)])

    def _sway(self, elapsed: float, hertz: float, count: int) -> Floats:
        """`count` smooth, unrelated wobbles in x and y, between -1 and 1."""
        rates, phases = self._random().random((2, 3, count, 2))
        return np.asarray(np.sin(math.tau * (hertz * (0.5 + rates) * elapsed + phases)).mean(axis=0))


def apply(effects: Iterable[Effect], image: Image, seconds: float) -> Image:
    for effect in effects:
        image = effect(image, seconds)
    return image


@dataclass
class Noise(Effect):
    """Sensor noise: 2 grey levels by day, 10 at night."""

    sigma: float = 2.0

    def _apply(self, image: Image, elapsed: float) -> Image:
        top, left = self._random(elapsed).integers(_GRAIN_MARGIN, size=2)
        grain = _grain(image.shape)[top : top + image.shape[0], left : left + image.shape[1]]
        weight = self.sigma / _GRAIN_SIGMA
        return np.asarray(cv2.addWeighted(image, 1, grain, weight, -128 * weight))


@lru_cache(maxsize=4)
def _grain(shape: tuple[int, ...]) -> Image:
    # Most of what is left of a sensor's noise after demosaicing is common to the three colours.
    random, rows, columns = np.random.default_rng(0), shape[0] + _GRAIN_MARGIN, shape[1] + _GRAIN_MARGIN
    common, own = (random.standard_normal((rows, columns, channels), np.float32) for channels in (1, 3))
    return np.asarray(np.clip(128.5 + _GRAIN_SIGMA * (0.9 * common + 0.436 * own), 0, 255), np.uint8)


@dataclass
class Gain(Effect):
    """A lamp or auto-exposure; with a `ramp` of some seconds, a cloud or dusk."""

    factor: float = 1.5
    ramp: float = 0.0

    def _apply(self, image: Image, elapsed: float) -> Image:
        share = min(elapsed / self.ramp, 1) if self.ramp else 1
        return np.asarray(cv2.convertScaleAbs(image, alpha=1 + (self.factor - 1) * share))


@dataclass
class Dim(Effect):
    """Night: little light, and the noise that comes with it."""

    factor: float = 0.25
    sigma: float = 5.0

    def _apply(self, image: Image, elapsed: float) -> Image:
        return Noise(self.sigma, seed=self.seed + 1)(Gain(self.factor)(image, elapsed), elapsed)


@dataclass
class Flicker(Effect):
    """Mains lighting beating against the shutter."""

    depth: float = 0.1
    hertz: float = 3.1

    def _apply(self, image: Image, elapsed: float) -> Image:
        return Gain(1 + self.depth * math.sin(math.tau * self.hertz * elapsed))(image, elapsed)


@dataclass
class Infrared(Effect):
    """The switch to night vision: no colour, other shades, and a lamp that lights the middle best."""

    def _apply(self, image: Image, elapsed: float) -> Image:
        grey = cv2.transform(image, np.array([[-0.1, 0.3, 0.7, 25]]))
        return np.asarray(cv2.cvtColor(cv2.multiply(grey, _beam(grey.shape), scale=1 / 255), cv2.COLOR_GRAY2BGR))


@lru_cache(maxsize=4)
def _beam(shape: tuple[int, ...]) -> Image:
    y, x = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    return np.asarray(255 / (1 + 0.5 * (x * x + y * y)), np.uint8)


@dataclass
class Rain(Effect):
    """Streaks, which fall too fast to be seen twice."""

    drops: int = 150

    def _apply(self, image: Image, elapsed: float) -> Image:
        rows, columns = image.shape[:2]
        random, wet = self._random(elapsed), image.copy()
        tops = random.uniform(-0.05, 1, (self.drops, 2)) * (columns, rows)
        ends = tops + random.uniform(0.02, 0.08, (self.drops, 1)) * rows * np.array([0.2, 1])
        streaks = np.stack([tops, ends], axis=1).astype(np.int32)
        cv2.polylines(wet, list(streaks), False, (235, 230, 225), max(1, rows // 400), cv2.LINE_AA)
        return np.asarray(cv2.addWeighted(image, 0.55, wet, 0.45, 0))


@dataclass
class Snow(Effect):
    """Flakes, which drift down slowly enough to be followed. The near ones are larger and faster."""

    flakes: int = 120

    def _apply(self, image: Image, elapsed: float) -> Image:
        x, y, nearness = np.random.default_rng([self.seed, 1, 1]).random((3, self.flakes))
        nearness = nearness**3
        fallen = y + elapsed * (0.12 + 0.4 * nearness)
        drift = 0.03 * self._sway(elapsed, 0.5, self.flakes)[:, 0] + 0.31 * np.floor(fallen) + 0.1 * fallen
        return _spots(image, (x + drift) % 1, fallen % 1, 0.002 + 0.007 * nearness, 0.8)


@dataclass
class Insects(Effect):
    """Bright blurs that dart about in the light of the camera's own lamp."""

    count: int = 3
    radius: float = 0.015  # in frame heights

    def _apply(self, image: Image, elapsed: float) -> Image:
        x, y = (0.5 + 0.9 * self._sway(elapsed, 0.45, self.count) + 0.12 * self._sway(elapsed, 3, self.count)).T
        return _spots(image, x, y, self.radius * self._random(elapsed).uniform(0.6, 1.3, self.count), 0.7)


def _spots(image: Image, x: Floats, y: Floats, radii: Floats, opacity: float) -> Image:
    rows, columns = image.shape[:2]
    spotted = image.copy()
    fine = np.column_stack([x * columns, y * rows, radii * rows]) * 2**_SUBPIXEL_BITS
    for column, row, radius in fine.astype(int).tolist():
        cv2.circle(spotted, (column, row), radius, (250, 250, 250), -1, cv2.LINE_AA, _SUBPIXEL_BITS)
    return np.asarray(cv2.addWeighted(image, 1 - opacity, spotted, opacity, 0))


@dataclass
class Leaves(Effect):
    """A bough that fills `box` (fractions of the frame) and sways by `reach` frame heights."""

    box: Box = (0.35, 0.0, 0.3, 0.35)
    reach: float = 0.03
    count: int = 140

    def _apply(self, image: Image, elapsed: float) -> Image:
        rows, columns = image.shape[:2]
        x, y, light, angle = np.random.default_rng([self.seed, 1, 1]).random((4, self.count))
        rest = (np.column_stack([x, y]) * self.box[2:] + self.box[:2]) * (columns, rows)
        flutter = self._sway(elapsed, 2, self.count)
        centres = rest + self.reach * rows * (self._sway(elapsed, 0.6, 1) * (1.5, 0.5) + 0.4 * flutter)
        leafy, axes = image.copy(), (0.04 * rows, 0.02 * rows)
        for centre, shade, degrees in zip(centres.tolist(), 0.5 + light, 180 * angle + 40 * flutter[:, 0], strict=True):
            cv2.ellipse(leafy, (centre, axes, degrees), (40 * shade, 110 * shade, 62 * shade), -1, cv2.LINE_AA)
        return leafy


@dataclass
class Shake(Effect):
    """Wind on the pole: the picture moves by up to `reach` frame heights, and rolls a little."""

    reach: float = 0.015
    hertz: float = 2.5

    def _apply(self, image: Image, elapsed: float) -> Image:
        rows, columns = image.shape[:2]
        shift, (roll, _) = self.reach * self._sway(elapsed, self.hertz, 2)
        matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), math.degrees(roll) / 5, 1)
        matrix[:, 2] += shift * rows
        return np.asarray(cv2.warpAffine(image, matrix, (columns, rows), borderMode=cv2.BORDER_REFLECT))


@dataclass
class LongShadows(Effect):
    """A low sun on real footage: whatever differs from `empty` casts a shadow. (A `Scene` has its own `shadow`.)"""

    empty: Image  # the view with nobody in it, such as the median of some frames
    tip: tuple[float, float] = (1.2, 0.25)  # from a figure's feet to its shadow's tip, in its own heights
    threshold: int = 30  # grey levels

    def _apply(self, image: Image, elapsed: float) -> Image:
        changed = cv2.cvtColor(cv2.absdiff(image, self.empty), cv2.COLOR_BGR2GRAY) > self.threshold
        figures = cv2.morphologyEx(
            cv2.medianBlur(changed.view(np.uint8), 3), cv2.MORPH_CLOSE, np.ones((7, 3), np.uint8)
        )
        shadow = np.zeros_like(figures)
        for contour in cv2.findContours(figures, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            x, y = contour[:, 0].T
            fallen = np.column_stack([x, np.full_like(y, y.max())]) + np.outer(y.max() - y, self.tip)
            outline, spread = [fallen.astype(np.int32)], round(SHADOW_SPREAD_HEIGHTS * np.ptp(y))
            cv2.fillPoly(shadow, outline, 255)
            cv2.polylines(shadow, outline, True, 255, 2 * spread + 1)
        shadow[figures > 0] = 0
        return shaded(image, shadow)


@dataclass
class Covered(Effect):
    """A hand or a bag over the lens: a dark blur. Put `Noise` after it, since the sensor still works."""

    level: float = 18.0

    def _apply(self, image: Image, elapsed: float) -> Image:
        glow = cv2.convertScaleAbs(cv2.resize(image, (4, 3), interpolation=cv2.INTER_AREA), alpha=0.04, beta=self.level)
        return np.asarray(cv2.resize(glow, image.shape[1::-1]))


@dataclass
class Frozen(Effect):
    """The camera repeats the first picture that it took after `start`. Put it last, since the noise freezes too."""

    _held: Image | None = field(default=None, init=False, repr=False, compare=False)

    def _apply(self, image: Image, elapsed: float) -> Image:
        if self._held is None:
            self._held = image.copy()
        return self._held.copy()
