import numpy as np
import pytest

from edgetrackers.filters.fuzzy import RULES, FuzzyGate, memberships, tolerance_factor


@pytest.mark.parametrize(("measuring", "factors"), [(False, [1, 0.5, 0.5]), (True, [0.5, 1, 0.5])])
def test_the_six_rules(measuring, factors):
    assert [tolerance_factor(growth, measuring) for growth in (-2, 0, 2)] == factors


@pytest.mark.parametrize("growth", [-0.7, -0.4, 0.3, 0.6])
@pytest.mark.parametrize("measuring", [False, True])
def test_the_factor_is_the_centre_of_the_summed_outputs(growth, measuring):
    k = np.linspace(0, 1.5, 3001)
    summed = sum(
        (1 - np.abs(k - RULES[measuring][label]) / 0.5).clip(0, strength)
        for label, strength in enumerate(memberships(growth))
    )
    assert tolerance_factor(growth, measuring) == pytest.approx(summed @ k / summed.sum(), abs=1e-4)


def verdicts(measured, forecast):
    gate, expected = FuzzyGate(), np.array([forecast, 0.0])
    return [gate.accepts(np.array([each, 0.0]), expected, expected, floor=0.5) for each in measured]


def test_the_stillness_of_an_obstacle_is_refused_until_the_target_is_out():
    assert verdicts([3, 2.8, 0, 0, 0.1, 0, 3.1, 3], forecast=3) == [True] * 2 + [False] * 4 + [True] * 2


def test_a_target_at_rest_may_jitter():
    assert verdicts([0, 0.2, -0.3, 0.1, 4], forecast=0) == [True] * 4 + [False]


def test_no_constant_tolerance_gives_the_verdicts_of_the_rules():
    assert verdicts([10, 8, 6, 4, 2, 1], forecast=10) == [True] * 6  # An error that grows slowly is no obstacle.
    assert verdicts([10, 3, 4, 4], forecast=10) == [True, False, False, False]  # A sudden one is, while it lasts.
    assert verdicts([10, -7, 2], forecast=10) == [True, False, True]  # It ends with a peak at the far edge.
