import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.filters.rls import FIRST_VARIANCE, MOST_GAIN, RlsPredictor


def trained(samples, **settings):
    predictor = RlsPredictor(len(samples[0]), **settings)
    for sample in samples:
        predictor.add(np.array(sample, float))
    return predictor


def forecasts(predictor, count):
    made = []
    for _ in range(count):
        made.append(predictor.forecast())
        predictor.skip(made[-1])
    return np.array(made)


@pytest.mark.parametrize("signals", [1, 2])
def test_the_recursion_agrees_with_weighted_least_squares(signals):
    samples = np.random.default_rng(0).standard_normal((60, signals))
    pasts, weights = np.hstack([samples[1:-1], samples[:-2]]), 0.95 ** np.arange(58)[::-1]
    prior = 0.95**58 / FIRST_VARIANCE * np.eye(2 * signals)
    expected = np.linalg.solve(
        pasts.T * weights @ pasts + prior, pasts.T * weights @ samples[2:] + prior @ np.eye(2 * signals, signals)
    )
    assert trained(samples, forgetting=0.95).coefficients == pytest.approx(expected, abs=5e-3)


def test_it_continues_a_turn():
    angles = 0.08 * np.arange(50)
    velocities = 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert forecasts(trained(velocities[:35]), 15) == pytest.approx(velocities[35:], abs=0.05)


@pytest.mark.parametrize("speed", [0.0, 2.0])
def test_a_long_steady_motion_neither_winds_it_up_nor_stops_it_learning(speed):
    predictor = trained([[speed]] * 3000, forgetting=0.7)
    assert forecasts(predictor, 20) == pytest.approx(speed)
    for _ in range(10):
        predictor.add(np.array([-1.0]))
    assert predictor.forecast() == pytest.approx(-1, abs=0.1)


@given(st.lists(st.tuples(st.floats(-50, 50), st.floats(-50, 50)), min_size=1, max_size=30))
def test_no_forecast_runs_away(samples):
    fastest = np.hypot(*np.transpose(samples)).max()
    assert np.hypot(*forecasts(trained(samples), 50).T).max() <= MOST_GAIN * fastest + 1e-9
