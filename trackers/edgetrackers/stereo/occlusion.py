"""Whether a body is hidden, by the fuzzy controller of each view (Parrilla et al. 2011, sections 3.2 and 4.2).

Where a body should be, the pictures show either the body, which moves as forecast, or an obstacle, which does not.
"""

import numpy as np

from edgetrackers.filters.fuzzy import FuzzyGate
from edgetrackers.stereo.coupled import FLOW_ERROR_PIXELS, SWAY_METRES_A_SECOND

Shift = tuple[float, float, float]  # of x, y and the disparity, in the pixels of the ideal left view

# A forecast overrules nothing before it has the paper's seven measurements behind it.
WARM_UP_SECONDS = 0.7
# On an obstacle's edge the windows hold two surfaces, and match neither. The last verdict stands for this long.
VERDICT_SECONDS = 0.25


class OcclusionControl:
    """For one body, from the time at which it was last in clear sight."""

    def __init__(self) -> None:
        self._gates = FuzzyGate(), FuzzyGate()
        self._age = 0.0
        self.hidden: bool | None = None  # none while the pictures do not tell

    def accepts(self, measured: Shift, forecast: Shift, pixels_a_metre: float, elapsed: float) -> bool:
        """Whether both views believe the measured motion."""
        floor = FLOW_ERROR_PIXELS + SWAY_METRES_A_SECOND * elapsed * pixels_a_metre
        in_left = np.array([measured[:2], forecast[:2]])
        in_right = in_left - [(measured[2], 0), (forecast[2], 0)]
        verdicts = [
            gate.accepts(found, expected, expected, floor)
            for gate, (found, expected) in zip(self._gates, (in_left, in_right), strict=True)
        ]
        return all(verdicts)

    def decide(self, hidden: bool | None, elapsed: float) -> None:
        self._age = self._age + elapsed if hidden is None else 0.0
        if hidden is not None or self._age > VERDICT_SECONDS:
            self.hidden = hidden
