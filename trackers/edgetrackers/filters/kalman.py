"""A Kalman filter for a value and its rate of change. Independent axes each take a row of five numbers."""

import math

from edgetrackers.arrays import Floats
from edgetrackers.kernel import inner

VALUE, RATE, VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)
STATE_LENGTH = 5


@inner
def start(state: Floats, value: float, noise: float, rate_noise: float) -> None:
    """Begin at rest. Noises are standard deviations."""
    state[VALUE], state[RATE] = value, 0.0
    state[VARIANCE], state[COVARIANCE], state[RATE_VARIANCE] = noise * noise, 0.0, rate_noise * rate_noise


@inner
def predict(state: Floats, seconds: float, wander: float, rate_wander: float) -> None:
    """x = F x and P = F P F' + Q. In a second the value strays by `wander`, and the rate by `rate_wander`."""
    q = rate_wander * rate_wander * seconds
    state[VALUE] += seconds * state[RATE]
    state[VARIANCE] += seconds * (2 * state[COVARIANCE] + seconds * (state[RATE_VARIANCE] + q / 3) + wander * wander)
    state[COVARIANCE] += seconds * (state[RATE_VARIANCE] + q / 2)
    state[RATE_VARIANCE] += q


@inner
def correct(state: Floats, measured: float, noise: float) -> None:
    """K = P H' / (H P H' + R), x += K (z - H x) and P = (I - K H) P."""
    total = state[VARIANCE] + noise * noise
    gain, rate_gain, surprise = state[VARIANCE] / total, state[COVARIANCE] / total, measured - state[VALUE]
    state[VALUE] += gain * surprise
    state[RATE] += rate_gain * surprise
    state[RATE_VARIANCE] -= rate_gain * state[COVARIANCE]
    state[COVARIANCE] *= 1 - gain
    state[VARIANCE] *= 1 - gain


@inner
def correct_rate(state: Floats, measured: float, noise: float) -> None:
    """The same for a measurement of the rate."""
    total = state[RATE_VARIANCE] + noise * noise
    gain, rate_gain, surprise = state[COVARIANCE] / total, state[RATE_VARIANCE] / total, measured - state[RATE]
    state[VALUE] += gain * surprise
    state[RATE] += rate_gain * surprise
    state[VARIANCE] -= gain * state[COVARIANCE]
    state[COVARIANCE] *= 1 - rate_gain
    state[RATE_VARIANCE] *= 1 - rate_gain


@inner
def expect_jump(state: Floats, jump: float, rate_jump: float) -> None:
    """Admit that the value and the rate may just have changed by this much, so that the next correction follows."""
    state[VARIANCE] += jump * jump
    state[COVARIANCE] += jump * rate_jump
    state[RATE_VARIANCE] += rate_jump * rate_jump


@inner
def doubt(state: Floats) -> float:
    """The standard deviation of the value."""
    return math.sqrt(state[VARIANCE])
