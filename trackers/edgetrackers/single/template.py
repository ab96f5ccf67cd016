"""Template matching, with a probe line that rides on the target (Goszczyńska and Kowalczyk, 2011).

The box neither turns nor changes size, so the probe keeps its length and its readings can be compared.
"""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.density import density_along
from edgetrackers.cues.sampling import in_frame
from edgetrackers.cues.similarity import MEASURES
from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method
from edgetrackers.tracks import Shape

TEMPLATE_PIXELS = 1000
SHORTEST_SIDE_PX, LONGEST_SIDE_PX = 6, 100
FAR_PENALTY = 0.3  # A match at the limit of the search must be this much better than one where the target was.
# The first template is never forgotten, so that a faulty match cannot replace the target for good.
FIRST_SHARE = 0.5
# Confidence runs from an ordinary place in the search area (0) to a perfect match (1).
LOST_BELOW = 0.45
REGAIN_ABOVE = 0.55  # Among a few thousand places, frame after frame, chance alone reaches about 0.5.
LEARN_ABOVE = 0.6
LEAST_CONTRAST = 0.5  # Grey levels. A flatter template matches everywhere.


class Template(Method):
    """`measure` names the similarity. `reach` is how far the target may move in a frame, in its own sizes; more also
    lets in more look-alikes. `learning_rate` is each reliable match's share in the template. `probe` is a line, x1, y1,
    x2, y2 in fractions of the box, along which the density is measured.
    """

    def __init__(
        self,
        seed: int = 0,
        measure: str = "normalised-correlation",
        reach: float = 0.75,
        learning_rate: float = 0.1,
        probe: tuple[float, float, float, float] | None = None,
    ) -> None:
        self._measure = MEASURES[options.choice("measure", measure, MEASURES)]
        self._reach = options.number("reach", reach, 0.25, 2.5)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._probe = None if probe is None else np.reshape(options.numbers("probe", probe, 4, -2, 3), (2, 2))
        if self._probe is not None and np.array_equal(*self._probe):
            raise ValueError(f"the option probe must have two different ends, not {probe!r}")
        # A video's own brightness plane has its black at 16, which would bend the probe's logarithm.
        self.uses_colour = probe is not None
        self._density: float | None = None
        self._centre: Floats

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        step = max(math.sqrt(box[2] * box[3] / TEMPLATE_PIXELS), 1.0)
        self._cells = np.clip(np.rint(self._size / step), SHORTEST_SIDE_PX, LONGEST_SIDE_PX).astype(int)
        self._margin = math.ceil(self._reach * math.sqrt(self._cells.prod()))
        offsets = np.linspace(-1, 1, 2 * self._margin + 1) ** 2
        self._nearness = 1 - FAR_PENALTY * np.minimum(offsets[:, None] + offsets, 1)
        self._first = self._recent = self._look(image, 0)
        self._confidence, self._found = 1.0, True
        self._density = self._read_probe(image)

    def locate(self, image: Image) -> Match:
        template = FIRST_SHARE * self._first + (1 - FIRST_SHARE) * self._recent
        scores = self._measure.scores(self._look(image, self._margin), template)
        ordinary, perfect = float(np.median(scores)), float(self._measure.scores(template, template)[0, 0])
        row, column = np.unravel_index(np.argmax((scores - ordinary) * self._nearness), scores.shape)
        match = min(float(scores[row, column]), perfect) - ordinary
        distinct = match > 0 and template.std() > LEAST_CONTRAST
        self._confidence = self._measure.as_correlation(match, perfect - ordinary) if distinct else 0.0
        # Refined on the plain scores, since the penalty would draw the peak towards the middle.
        first = np.maximum([column - 2, row - 2], 0)
        peak = first + peak_of(scores[first[1] : row + 3, first[0] : column + 3])[0]
        centre = self._centre + (peak - self._margin) * self._size / self._cells
        found = self._confidence >= (LOST_BELOW if self._found else REGAIN_ABOVE) and in_frame(centre, image)
        self._found = found
        if found:
            self._centre = centre
        self._density = self._read_probe(image) if found else None
        left, top = self._centre - self._size / 2
        return Match((left, top, *self._size), self._confidence, found)

    def move_to(self, box: Box) -> None:
        self._size = np.array(box[2:], float)
        self._centre = box[:2] + self._size / 2

    def learn(self, image: Image, box: Box) -> None:
        if self._confidence >= LEARN_ABOVE:
            self.move_to(box)
            self._recent = self._recent + self._learning_rate * (self._look(image, 0) - self._recent)

    def shape(self) -> Shape | None:
        return None if self._density is None else Shape(density=self._density)

    def _look(self, image: Image, margin: int) -> Floats:
        """The box's brightness on the template's grid, with `margin` more cells on every side."""
        cells = self._cells + 2 * margin
        window = cut_window(image, self._centre, self._size * cells / self._cells, *cells.tolist())
        return np.asarray(cv2.cvtColor(window, cv2.COLOR_BGR2GRAY) if window.ndim == 3 else window, np.float32)

    def _read_probe(self, image: Image) -> float | None:
        return None if self._probe is None else density_along(image, self._centre + (self._probe - 0.5) * self._size)
