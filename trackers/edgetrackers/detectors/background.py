"""The default detector: whatever differs from an adaptive model of the empty scene."""

import math

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.detectors import lighting
from edgetrackers.detectors.background_model import FREE, SPREADS, BackgroundModel
from edgetrackers.detectors.detector import Detector
from edgetrackers.detectors.ghosts import dismiss_ghosts, order_held
from edgetrackers.detectors.shift import ShiftFinder
from edgetrackers.detectors.stillness import Stillness
from edgetrackers.picture import Picture

# The least change that counts, as a share of the picture's mean brightness: contrast scales with the light.
FLOOR_SHARE = 0.09
FLOOR_LEVELS = 3.0, 12.0
SHAKE_REACH = 0.02  # of the picture's longer side
LEARN_EVERY_SECONDS = 0.25
YOUNG_SECONDS = 2.0  # A new model learns from every frame.
LANDMARKS_EVERY_SECONDS = 2.0
IDLE_LOOK_SECONDS = 2.0  # An empty, still scene is looked at in full this often, to keep up with the light.
STIRRING_PROBES = 4


class BackgroundDetector(Detector):
    """Steadies the picture, allows for the light, compares, and drops ghosts; then learns."""

    def __init__(self, size: tuple[int, int], model: BackgroundModel | None = None) -> None:
        super().__init__(size)
        shape = self.grid.shape
        self._model = model or BackgroundModel(shape)
        self._light = lighting.Lighting(shape)
        self._shake = ShiftFinder(shape, SHAKE_REACH)
        self._stillness = Stillness(size, self.grid.cell)
        self._orders = np.zeros(shape, np.uint8)
        self._started = self._learned = self._looked = self._landmarked = -math.inf
        self._floor, self._noise, self._gain = FLOOR_LEVELS[1], 1.0, 1.0

    def _look(self, picture: Picture, seconds: float, held: Floats) -> None:
        self.scene = ()
        changes, _ = self._stillness.glance(picture, self._floor + SPREADS * self._noise)
        idle = not self.blobs.count and changes < STIRRING_PROBES and seconds - self._started > YOUNG_SECONDS
        if idle and seconds - self._looked < IDLE_LOOK_SECONDS:
            return
        self._stillness.keep()
        self._looked = seconds
        self.grid.fill(picture)
        if self._started == -math.inf:
            self._start(seconds)
            return
        self._find_motion(picture, seconds, held)
        self._label()
        blobs, model = self.blobs, self._model
        due = seconds - self._learned >= LEARN_EVERY_SECONDS or seconds - self._started < YOUNG_SECONDS
        if due:
            self._orders.fill(FREE)
        blobs.count = dismiss_ghosts(
            self.grid.cells, model.reference, self._gain, blobs.runs, blobs.table, blobs.count, self.mask, self._orders
        )
        if due:
            self._learn(seconds, held)

    def _start(self, seconds: float) -> None:
        self._set_floor(float(self.grid.cells[0].mean()))
        self._model.reset(self.grid.cells, self._floor, self._noise)
        self._shake.set_reference(self.grid.cells[0])
        self._started = self._learned = self._landmarked = seconds
        self.mask.fill(0)
        self.blobs.count, self._gain = 0, 1.0

    def _find_motion(self, picture: Picture, seconds: float, held: Floats) -> None:
        grid, model, light = self.grid, self._model, self._light
        dx, dy = self._shake.find(grid.cells[0])
        shift = round(dx * grid.cell), round(dy * grid.cell)
        if shift != (0, 0):
            grid.fill(picture, shift, margin=model.reference[:3])
        light.measure(grid.cells, model.reference, self.mask)
        self._gain, self.brightness, self._noise, *_ = light.summary.tolist()
        self._set_floor(self.brightness)
        model.compare(grid.cells, light.gains, light.offsets, self.mask)

    def _learn(self, seconds: float, held: Floats) -> None:
        light, elapsed = self._light, min(seconds - self._learned, IDLE_LOOK_SECONDS)
        order_held(held, self.grid.cell, self._orders)
        self._model.learn(self.grid.cells, light.gains, light.offsets, self.mask, self._orders, elapsed, self._floor)
        self._learned, self._gain = seconds, 1.0
        if seconds - self._landmarked >= LANDMARKS_EVERY_SECONDS:
            self._shake.set_reference(self._model.reference[0])
            self._landmarked = seconds

    def _set_floor(self, brightness: float) -> None:
        self._floor = min(max(FLOOR_SHARE * brightness, FLOOR_LEVELS[0]), FLOOR_LEVELS[1])
