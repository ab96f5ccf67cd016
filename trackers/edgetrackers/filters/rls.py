"""Forecasts of a velocity, by recursive least squares on an autoregressive model (Parrilla et al. 2011).

The state is one array, so that a kernel can keep a predictor for each of many tracks.
"""

import math

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.kernel import brief, inner

ORDER = 2
FORGETTING = 0.99
WARM_UP_SAMPLES = 7
# The coefficients start at "the same as last time", with this variance. Steady motion says nothing about most of them:
# the paper's first matrix is then singular, and forgetting would blow their variance up. It never grows past its start.
FIRST_VARIANCE = 10.0
# A model fitted to noise can be unstable, so a forecast may exceed the fastest recent sample by this factor at most.
MOST_GAIN = 1.5
PEAK_MEMORY = 0.95

# Rows of the state: the past samples c, newest first; P c; the peak and the number of samples; the coefficients a of
# each signal; and P.
PAST, LEANING, TOTALS, COEFFICIENTS = range(4)
PEAK, SAMPLES = range(2)


def state_shape(signals: int, order: int = ORDER) -> tuple[int, int]:
    return COEFFICIENTS + signals + signals * order, max(signals * order, 2)


@brief
def start(state: Floats, signals: int) -> None:
    state[:] = 0
    for signal in range(signals):
        state[COEFFICIENTS + signal, signal] = 1
    for term in range(len(state) - COEFFICIENTS - signals):
        state[COEFFICIENTS + signals + term, term] = FIRST_VARIANCE


@brief
def forecast(state: Floats, sample: Floats) -> None:
    """Write the next sample."""
    squares = 0.0
    for signal in range(len(sample)):
        sample[signal] = _dot(state, PAST, COEFFICIENTS + signal)
        squares += sample[signal] ** 2
    most = MOST_GAIN * state[TOTALS, PEAK]
    for signal in range(len(sample) if squares > most**2 else 0):
        sample[signal] *= most / math.sqrt(squares)


@brief
def add(state: Floats, sample: Floats, forgetting: float) -> None:
    """Learn from a measured sample, which has a number for each signal (equations 19 and 29)."""
    covariance = COEFFICIENTS + len(sample)
    terms, squares = len(state) - covariance, 0.0
    if state[TOTALS, SAMPLES] * len(sample) >= terms:
        for term in range(terms):
            state[LEANING, term] = _dot(state, PAST, covariance + term)
        scale, trace = forgetting + _dot(state, PAST, LEANING), 0.0
        for row in range(COEFFICIENTS, len(state)):
            is_coefficient = row < covariance
            error = (
                sample[row - COEFFICIENTS] - _dot(state, PAST, row)
                if is_coefficient
                else -state[LEANING, row - covariance]
            )
            for term in range(terms):
                state[row, term] += state[LEANING, term] * error / scale
            trace += 0.0 if is_coefficient else state[row, row - covariance]
        for row in range(covariance, len(state) if trace < forgetting * FIRST_VARIANCE * terms else 0):
            for term in range(terms):
                state[row, term] /= forgetting
    for signal in range(len(sample)):
        squares += sample[signal] ** 2
    state[TOTALS, SAMPLES] += 1
    state[TOTALS, PEAK] = max(PEAK_MEMORY * state[TOTALS, PEAK], math.sqrt(squares))
    skip(state, sample)


@brief
def skip(state: Floats, sample: Floats) -> None:
    """Move on by a sample that was wholly or partly a forecast, and so has nothing to teach."""
    for term in range(len(state) - COEFFICIENTS - len(sample) - 1, -1, -1):
        state[PAST, term] = sample[term] if term < len(sample) else state[PAST, term - len(sample)]


@inner
def _dot(state: Floats, row: int, other: int) -> float:
    total = 0.0
    for term in range(state.shape[1]):
        total += state[row, term] * state[other, term]
    return total


class RlsPredictor:
    """Predicts the next sample of one signal, or of several coupled ones, each from the past of them all.

    Samples should be of the order of 1, as pixels a frame are.
    """

    def __init__(self, signals: int = 1, order: int = ORDER, forgetting: float = FORGETTING) -> None:
        self._signals, self._forgetting = signals, forgetting
        self._state = np.empty(state_shape(signals, order))
        start(self._state, signals)
        # a, with a column for each signal; and P
        self.coefficients = self._state[COEFFICIENTS : COEFFICIENTS + signals, : signals * order].T
        self._covariance = self._state[COEFFICIENTS + signals :, : signals * order]

    @property
    def ready(self) -> bool:
        """Whether it has seen enough for its forecast to overrule a measurement."""
        return bool(self._state[TOTALS, SAMPLES] >= WARM_UP_SAMPLES)

    def forecast(self) -> Floats:
        sample = np.empty(self._signals)
        forecast(self._state, sample)
        return sample

    def add(self, sample: Floats) -> None:
        add(self._state, np.ascontiguousarray(sample, np.float64), self._forgetting)

    def skip(self, sample: Floats) -> None:
        skip(self._state, np.ascontiguousarray(sample, np.float64))
