"""Forecasts of a velocity, by recursive least squares on an autoregressive model (Parrilla et al. 2011)."""

import numpy as np

from edgetrackers.arrays import Floats

ORDER = 2
FORGETTING = 0.99
WARM_UP_SAMPLES = 7
# The coefficients start at "the same as last time", with this variance. Steady motion says nothing about most of them:
# the paper's first matrix is then singular, and forgetting would blow their variance up. It never grows past its start.
FIRST_VARIANCE = 10.0
# A model fitted to noise can be unstable, so a forecast may exceed the fastest recent sample by this factor at most.
MOST_GAIN = 1.5
PEAK_MEMORY = 0.95


class RlsPredictor:
    """Predicts the next sample of one signal, or of several coupled ones, each from the past of them all.

    Samples should be of the order of 1, as pixels a frame are.
    """

    def __init__(self, signals: int = 1, order: int = ORDER, forgetting: float = FORGETTING) -> None:
        self._signals, self._order, self._forgetting = signals, order, forgetting
        self._past = np.zeros(signals * order)  # c, the newest first
        self.coefficients = np.eye(signals * order, signals)  # a, with a column for each signal
        self._covariance = FIRST_VARIANCE * np.eye(signals * order)  # P
        self._peak = 0.0
        self._samples = 0

    @property
    def ready(self) -> bool:
        """Whether it has seen enough for its forecast to overrule a measurement."""
        return self._samples >= WARM_UP_SAMPLES

    def forecast(self) -> Floats:
        forecast: Floats = self._past @ self.coefficients
        length, most = float(forecast @ forecast) ** 0.5, MOST_GAIN * self._peak
        return forecast if length <= most else forecast * (most / length)

    def add(self, sample: Floats) -> None:
        """Learn from a measured sample, which has a number for each signal (equations 19 and 29)."""
        if self._samples >= self._order:
            leaning = self._covariance @ self._past
            scale = self._forgetting + self._past @ leaning
            self.coefficients += leaning[:, None] * ((sample - self._past @ self.coefficients) / scale)
            self._covariance -= leaning[:, None] * leaning / scale
            if self._covariance.trace() < self._forgetting * FIRST_VARIANCE * len(self._past):
                self._covariance /= self._forgetting
        self._samples += 1
        self._peak = max(PEAK_MEMORY * self._peak, float(sample @ sample) ** 0.5)
        self.skip(sample)

    def skip(self, sample: Floats) -> None:
        """Move on by a sample that was wholly or partly a forecast, and so has nothing to teach."""
        self._past = np.concatenate([sample, self._past[: -self._signals]])
