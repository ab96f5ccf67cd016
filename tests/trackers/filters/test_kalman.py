import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.filters import kalman
from edgetrackers.filters.median import median


def started(value=0.0, noise=1.0, rate_noise=2.0):
    state = np.zeros(kalman.STATE_LENGTH)
    kalman.start(state, value, noise, rate_noise)
    return state


def test_it_agrees_with_the_matrix_form():
    random = np.random.default_rng(0)
    state, x, p, h = started(5.0), np.array([5.0, 0.0]), np.diag([1.0, 4.0]), np.array([1.0, 0.0])
    for dt, z in zip(random.uniform(0.02, 0.5, 30), random.normal(5, 3, 30), strict=True):
        kalman.predict(state, dt, 0.3, 0.7)
        kalman.correct(state, z, 0.5)
        f = np.array([[1, dt], [0, 1]])
        q = 0.7**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]) + np.diag([0.3**2 * dt, 0])
        x, p = f @ x, f @ p @ f.T + q
        gain = p @ h / (h @ p @ h + 0.5**2)
        x, p = x + gain * (z - h @ x), p - np.outer(gain, h) @ p
        assert state == pytest.approx([*x, p[0, 0], p[0, 1], p[1, 1]])


def test_an_expected_jump_is_followed_in_value_and_in_rate():
    state = started()
    kalman.expect_jump(state, 200.0, 600.0)
    kalman.correct(state, state[kalman.VALUE] + 200, 1.0)
    assert state[:2] - started()[:2] == pytest.approx([200, 600], rel=0.01)


def test_a_measured_rate_is_weighed_against_the_forecast_one():
    state = np.array([5.0, 2.0, 4.0, 1.0, 3.0])
    kalman.correct_rate(state, 6.0, 1.0)
    assert state == pytest.approx([6, 5, 3.75, 0.25, 0.75])


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=40))
def test_the_median_is_the_middle_value(values):
    assert median(np.array([*values, 99], np.float32), len(values)) == sorted(values)[len(values) // 2]
