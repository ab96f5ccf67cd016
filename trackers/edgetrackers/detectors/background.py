"""The default detector: whatever differs from an adaptive model of the empty scene."""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.backend import twin
from edgetrackers.detections import Detections
from edgetrackers.detectors.background_model import FREE, HOLD, LIMIT, SPREADS, BackgroundModel
from edgetrackers.detectors.detector import Detector
from edgetrackers.detectors.grid import NO_COLOUR
from edgetrackers.detectors.lighting import Lighting, relight, surviving_edges
from edgetrackers.detectors.scene import LIGHT_CHANGE
from edgetrackers.detectors.steadying import Steadying
from edgetrackers.picture import Picture
from edgetrackers.voting.voter import SizeHint

# The least change that counts, as a share of the picture's mean brightness: contrast scales with the light.
FLOOR_SHARE = 0.125
LEAST_FLOOR, MOST_FLOOR = 3.0, 14.0  # levels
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
    """Steadies the picture, allows for the light, compares, and lets the changes vote; then learns."""

    sees_standstill = True

    def __init__(self, size: tuple[int, int], backend: str = "cpu", hint: SizeHint | None = None) -> None:
        super().__init__(size, hint)
        shape = self.grid.shape
        self._model = twin(BackgroundModel, backend)(shape)
        self._light = Lighting(shape)
        self._steadying = Steadying(shape)
        self._lit = np.zeros((3, *shape), np.uint8)
        self._orders = np.zeros(shape, np.uint8)
        self._suspected = math.inf  # since when
        self._inherited: Image | None = None
        self._started = self._learned = self._examined = self._landmarked = -math.inf
        self._floor, self._noise, self._filled, self._gain = MOST_FLOOR, 1.0, 0.0, 1.0
        # Needed seldom, but then at once: have it compiled now.
        surviving_edges(self.grid.cells, self._model.reference, self.mask, 0)

    def carry_on(self, other: Detector) -> None:
        super().carry_on(other)
        if isinstance(other, BackgroundDetector) and other._started > -math.inf:
            self._inherited = np.array(
                [cv2.resize(plane, self.grid.shape[::-1]) for plane in other._model.reference[:3]]
            )

    def _look(self, picture: Picture, seconds: float, held: Floats) -> Detections:
        young = seconds - self._started < YOUNG_SECONDS
        idle = self._voter.is_idle and not young and self._stillness.changes < STIRRING_PROBES
        if idle and seconds - self._examined < IDLE_LOOK_SECONDS:
            return Detections()
        self._stillness.keep()
        self._examined = seconds
        self.grid.fill(picture)
        if self._started == -math.inf:
            self._start(seconds, held, self._inherited)
            self._inherited = None
        self._compare()
        if not self._is_usable(seconds, held):
            return Detections()
        found = self._vote(self._lit, self._earlier(seconds))
        if young or seconds - self._learned >= LEARN_EVERY_SECONDS:
            self._learn(seconds, held)
        return found

    def _earlier(self, seconds: float) -> Image:
        """The brightness a moment ago, as it would be with the present exposure."""
        earlier, now = self._remember(seconds)[0], self.grid.cells[0]
        return np.asarray(cv2.convertScaleAbs(earlier, alpha=(cv2.mean(now)[0] + 1) / (cv2.mean(earlier)[0] + 1)))

    def _is_usable(self, seconds: float, held: Floats) -> bool:
        """Look for trouble with the whole picture, and start afresh if the model no longer fits it."""
        gain, _, _, contrast, old_contrast, colour, old_colour, likeness = self._light.summary.tolist()
        planes = self.grid.cells, self._model.reference, self.mask
        faded = contrast < BLANK_CONTRAST * old_contrast and likeness < BLANK_LIKENESS
        blank = faded and not surviving_edges(*planes, 0) > BLANK_EDGES
        self.scene += self._watch.lens(seconds, blank)
        before, self._filled = self._filled, cv2.countNonZero(self.mask) / self.mask.size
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

    def _clear(self) -> None:
        self.mask.fill(0)
        self._filled, self._suspected = 0.0, math.inf

    def _start(self, seconds: float, held: Floats, old: Image | None) -> None:
        """Take this frame as the background; but keep the `old` one behind tracks, lest they leave ghosts."""
        cells = self.grid.cells
        if old is not None:
            self._hold(held)
            cells = np.where(self._orders == FREE, cells, old)
        self._set_floor(float(self.grid.cells[0].mean()))
        self._model.reset(cells, self._floor, self._noise)
        self._take_landmarks(seconds)
        self._started = self._learned = seconds
        self._gain = 1.0
        self._past.clear()
        self._clear()

    def _compare(self) -> None:
        cells, model, light = self.grid.cells, self._model, self._light
        self._steadying.steady(cells, model.reference)
        light.measure(cells, model.reference, self.mask)
        _, brightness, self._noise, *_ = light.summary.tolist()
        self._set_floor(brightness)
        model.compare(cells, light.gains, light.offsets, self.mask)
        relight(cells, model.reference, light.gains, light.offsets, self._lit)

    def _learn(self, seconds: float, held: Floats) -> None:
        light, elapsed = self._light, min(seconds - self._learned, IDLE_LOOK_SECONDS)
        self._hold(held)
        self._model.learn(self.grid.cells, light.gains, light.offsets, self.mask, self._orders, elapsed, self._floor)
        self._learned = seconds
        drift = self._steadying.take_drift(elapsed)
        if drift is not None:
            self._model.move(drift)
        if drift is not None or seconds - self._landmarked >= LANDMARKS_EVERY_SECONDS:
            self._take_landmarks(seconds)

    def _hold(self, boxes: Floats) -> None:
        self._orders.fill(FREE)
        for x, y, w, h in (boxes / self.grid.cell).tolist():
            cv2.rectangle(self._orders, (int(x) - 1, int(y) - 1), (int(x + w) + 1, int(y + h) + 1), HOLD, -1)

    def _take_landmarks(self, seconds: float) -> None:
        reference = self._model.reference
        self._steadying.set_reference(reference[0], reference[LIMIT], LANDMARK_UNREST * self._stillness.limit)
        self._landmarked = seconds

    def _set_floor(self, brightness: float) -> None:
        self._floor = min(max(FLOOR_SHARE * brightness, LEAST_FLOOR), MOST_FLOOR)
        self._stillness.limit = math.hypot(self._floor, SPREADS * self._noise)
