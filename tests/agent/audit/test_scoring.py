import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from edgetrack.audit.count_log import Counted
from edgetrack.audit.scoring import Score, TrueCrossing, match, score

FPS = 10
lines, directions, frames = st.sampled_from("ab"), st.sampled_from(["in", "out"]), st.integers(1, 60)
trues = st.builds(
    lambda line, frame, length, *rest: TrueCrossing(line, frame, frame + length, *rest),
    *(lines, frames, st.integers(0, 15), directions, st.booleans()),
)


def fits(true, counted):
    return true.frame - FPS <= counted.frame <= true.until + FPS and (true.line, true.direction) == (
        counted.line,
        counted.direction,
    )


@settings(max_examples=150)
@given(st.lists(trues, max_size=25), st.lists(st.builds(Counted, lines, directions, frames), max_size=25))
def test_the_score_is_that_of_the_best_assignment(truth, counted):
    worth = np.array([[fits(true, each) * (1 + true.required) for each in counted] for true in truth])
    worth = worth.reshape(len(truth), len(counted))
    best = worth[linear_sum_assignment(worth, maximize=True)]
    right, matched = int((best == 2).sum()), match(truth, counted, FPS)
    expected = Score(right, len(counted) - int((best > 0).sum()), sum(true.required for true in truth) - right)
    assert Score.total(score(truth, counted, matched, "ab").values()) == expected
    assert all(fits(truth[true], counted[place]) for place, true in matched.items())


def test_of_two_true_crossings_the_one_that_was_not_counted_is_the_missed_one():
    truth = [TrueCrossing("a", frame, frame, "in") for frame in (15, 20, 25)]
    assert match(truth, [Counted("a", "in", 20)], FPS) == {0: 1}


@pytest.mark.parametrize(("people", "miss_rate", "false_rate"), [(20, 0.02, 0.02), (50, 0.2, 0.01), (300, 0.05, 0.1)])
def test_the_interval_holds_the_true_error_about_95_times_in_100(people, miss_rate, false_rate):
    random = np.random.default_rng(0)
    draws = zip(random.binomial(people, miss_rate, 3000), random.poisson(people * false_rate, 3000), strict=True)
    intervals = np.array([Score(people - missed, false, missed).interval for missed, false in draws])
    covered = ((intervals[:, 0] <= false_rate - miss_rate) & (false_rate - miss_rate <= intervals[:, 1])).mean()
    assert 0.93 <= covered <= (0.97 if people >= 50 else 1)


def test_a_count_with_no_mistake_still_has_an_interval_and_one_with_no_crossing_has_none():
    assert Score(100, 0, 0).error_text() == ("0.0%", "-3.7% to +3.8%")
    assert Score(0, 2, 0).error_text() == ("-", "-")
