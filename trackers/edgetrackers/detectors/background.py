"""The default detector: whatever differs from an adaptive model of the empty scene."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.backend import twin
from edgetrackers.detectors.background_model import FREE, LIMIT, SPREADS, BackgroundModel
from edgetrackers.detectors.detector import SQUARES, Detector
from edgetrackers.detectors.ghosts import dismiss_ghosts, drop_still, order_held, peel_ghosts
from edgetrackers.detectors.grid import NO_COLOUR
from edgetrackers.detectors.lighting import Lighting, surviving_edges
from edgetrackers.detectors.scene import LIGHT_CHANGE
from edgetrackers.detectors.shift import ShiftFinder
from edgetrackers.picture import Picture

# The least change that counts, as a share of the picture's mean brightness: contrast scales with the light.
FLOOR_SHARE = 0.125
LEAST_FLOOR, MOST_FLOOR = 3.0, 14.0  # levels
SHAKE_REACH = 0.02  # of the picture's longer side
LEARN_EVERY_SECONDS = 0.25
YOUNG_SECONDS = 2.0  # A new model learns from every frame.
LANDMARKS_EVERY_SECONDS = 2.0
LANDMARK_UNREST = 2.5  # times the usual limit
IDLE_LOOK_SECONDS = 2.0  # An empty, still scene is looked at in full this often, to keep up with the light.
STIRRING_PROBES = 4
# When this share of the picture differs, yet its edges still show, the cause is light of a kind that no gain explains.
RELIT_SHARE, RELIT_EDGES = 0.2, 0.6
RELIT_SECONDS = 0.5  # With under twice that share, it may be a passer-by and their shadow: wait this long.
SATURATED_SHARE = 0.05  # This much is enough after a jump of gain or colour: burnt-out white has no gain to measure.
GREY_LEVELS = 0.6  # A picture with less colour than this is in black and white, as infrared is.
SUDDEN_SHARE = 0.6  # Nobody fills this much more of the picture from one frame to the next.
# A picture is blank when it has lost this much of its contrast, and with it its likeness and its edges.
BLANK_CONTRAST, BLANK_LIKENESS, BLANK_EDGES = 0.4, 0.8, 0.3


class BackgroundDetector(Detector):
    """Steadies the picture, allows for the light, compares, and drops ghosts; then learns."""

    sees_standstill = True

    def __init__(self, size: tuple[int, int], backend: str = "cpu") -> None:
        super().__init__(size)
        shape = self.grid.shape
        self._model = twin(BackgroundModel, backend)(shape)
        self._light = Lighting(shape)
        self._shake = ShiftFinder(shape, SHAKE_REACH)
        self._earlier = [np.zeros(shape, np.uint8) for _ in range(2)]  # the brightness of two past frames, oldest first
        self._copied = -math.inf
        self._shift = 0.0, 0.0
        self._orders = np.zeros(shape, np.uint8)
        self._suspected = math.inf  # since when
        self._inherited: Image | None = None
        self._started = self._learned = self._looked = self._landmarked = -math.inf
        self._floor, self._noise, self._filled, self._gain = MOST_FLOOR, 1.0, 0.0, 1.0
        # Needed seldom, but then at once: have it compiled now.
        surviving_edges(self.grid.cells, self._model.reference, self.mask, 0)

    def carry_on(self, other: Detector) -> None:
        super().carry_on(other)
        if isinstance(other, BackgroundDetector) and other._started > -math.inf:
            self._inherited = np.array(
                [cv2.resize(plane, self.grid.shape[::-1]) for plane in other._model.reference[:3]]
            )

    def _look(self, picture: Picture, seconds: float, held: Floats) -> None:
        young = seconds - self._started < YOUNG_SECONDS
        idle = not (young or self._filled or self._stillness.changes >= STIRRING_PROBES)
        if idle and seconds - self._looked < IDLE_LOOK_SECONDS:
            return
        self._stillness.keep()
        self._looked = seconds
        self.grid.fill(picture)
        if self._started == -math.inf:
            self._start(seconds, held, self._inherited)
            self._inherited = None
        self._find_motion(picture, seconds, held)
        self._label()
        if self._is_usable(seconds, held):
            due = young or seconds - self._learned >= LEARN_EVERY_SECONDS
            self._drop_ghosts(due, held)
            if due:
                self._learn(seconds, held)

    def _is_usable(self, seconds: float, held: Floats) -> bool:
        """Look for trouble with the whole picture, and start afresh if the model no longer fits it."""
        gain, _, _, contrast, old_contrast, colour, old_colour, likeness = self._light.summary.tolist()
        planes = self.grid.cells, self._model.reference, self.mask
        faded = contrast < BLANK_CONTRAST * old_contrast and likeness < BLANK_LIKENESS
        blank = faded and not surviving_edges(*planes, 0) > BLANK_EDGES
        self.scene += self._watch.lens(seconds, blank)
        before, self._filled = self._filled, self.blobs.area / self.mask.size
        last_gain, self._gain = self._gain, gain
        if blank:
            if self._watch.covered or before < RELIT_SHARE:
                self._clear()
            return False
        suspected = self._filled > RELIT_SHARE and surviving_edges(*planes, 1) > RELIT_EDGES
        self._suspected = min(self._suspected, seconds) if suspected else math.inf
        least, most = sorted((colour, gain * old_colour))
        recoloured = least < GREY_LEVELS < most / 3
        jumped = recoloured or abs(math.log((gain + 0.01) / (last_gain + 0.01))) > LIGHT_CHANGE
        relit = (
            self._filled - before > SUDDEN_SHARE
            or (jumped and self._filled > SATURATED_SHARE)
            or (suspected and self._filled > 2 * RELIT_SHARE)
            or seconds - self._suspected >= RELIT_SECONDS
        )
        self.scene += self._watch.light(seconds, gain, relit or recoloured)
        if relit:
            black = np.array([0, NO_COLOUR, NO_COLOUR])[:, None, None]
            scale = np.array([gain, *[colour / (old_colour + 0.1)] * 2], np.float32)[:, None, None]
            relighted = ((self._model.reference[:3] - black) * scale + black).clip(0, 255).astype(np.uint8)
            self._start(seconds, held, relighted)
        return not relit

    def _drop_ghosts(self, learning: bool, held: Floats) -> None:
        if learning:
            self._orders.fill(FREE)
        blobs, planes, gain = self.blobs, (self.grid.cells, self._model.reference), self._light.summary[0]
        blobs.count = dismiss_ghosts(*planes, gain, blobs.runs, blobs.table, blobs.count, self.mask, self._orders)
        if learning:
            peel_ghosts(*planes, blobs.runs, blobs.table, blobs.count, self._orders)
        blobs.count = drop_still(*planes, self._earlier[0], held, self.grid.cell, blobs.runs, blobs.table, blobs.count)

    def _clear(self) -> None:
        self.mask.fill(0)
        self.blobs.count, self._filled, self._suspected = 0, 0.0, math.inf

    def _start(self, seconds: float, held: Floats, old: Image | None) -> None:
        """Take this frame as the background; but keep the `old` one behind tracks, lest they leave ghosts."""
        cells = self.grid.cells
        if old is not None:
            self._orders.fill(FREE)
            order_held(held, self.grid.cell, self._orders)
            cells = np.where(self._orders == FREE, cells, old)
        self._set_floor(float(self.grid.cells[0].mean()))
        self._model.reset(cells, self._floor, self._noise)
        self._take_landmarks(seconds)
        self._started = self._learned = seconds
        self._gain = 1.0
        self._clear()

    def _find_motion(self, picture: Picture, seconds: float, held: Floats) -> None:
        grid, model, light = self.grid, self._model, self._light
        # A camera that was knocked stays where it came to rest, also while the light hides the landmarks.
        dx, dy = self._shift = self._shake.find(grid.cells[0]) or self._shift
        shift = round(dx * grid.cell), round(dy * grid.cell)
        if shift != (0, 0):
            grid.fill(picture, shift, margin=model.reference[:3])
        light.measure(grid.cells, model.reference, self.mask)
        _, self.brightness, self._noise, *_ = light.summary.tolist()
        self._set_floor(self.brightness)
        model.compare(grid.cells, light.gains, light.offsets, self.mask)

    def _learn(self, seconds: float, held: Floats) -> None:
        light, elapsed = self._light, min(seconds - self._learned, IDLE_LOOK_SECONDS)
        order_held(held, self.grid.cell, self._orders)
        self._model.learn(self.grid.cells, light.gains, light.offsets, self.mask, self._orders, elapsed, self._floor)
        self._learned = seconds
        if seconds - self._copied >= LEARN_EVERY_SECONDS:
            self._earlier.reverse()
            self._earlier[1][:], self._copied = self.grid.cells[0], seconds
        if seconds - self._landmarked >= LANDMARKS_EVERY_SECONDS:
            self._take_landmarks(seconds)

    def _take_landmarks(self, seconds: float) -> None:
        reference = self._model.reference
        self._shake.set_reference(reference[0], reference[LIMIT], LANDMARK_UNREST * self._stillness.limit)
        self._landmarked = seconds
        limits = cv2.resize(reference[LIMIT, ::4, ::4], (SQUARES, SQUARES), interpolation=cv2.INTER_AREA)
        self.unrest = cv2.dilate(limits, None) / max(float(np.sort(limits, axis=None)[limits.size // 3]), 1.0)

    def _set_floor(self, brightness: float) -> None:
        self._floor = min(max(FLOOR_SHARE * brightness, LEAST_FLOOR), MOST_FLOOR)
        self._stillness.limit = math.hypot(self._floor, SPREADS * self._noise)
