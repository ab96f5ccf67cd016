import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from edgetrackers.multi.assignment import assign


@settings(max_examples=200)
@given(st.integers(0, 25), st.integers(0, 25), st.floats(0, 1), st.booleans(), st.integers(0, 999))
def test_it_gains_as_much_as_scipy(rows, columns, forbidden, ties, seed):
    gains = np.random.default_rng(seed).random((rows, columns)) - forbidden
    gains = gains.round(1) if ties else gains
    chosen = assign(gains)
    matched = np.flatnonzero(chosen >= 0)
    ours, allowed = gains[matched, chosen[matched]], gains.clip(0)
    assert len(set(chosen[matched])) == len(matched) and (ours > 0).all()
    assert ours.sum() == pytest.approx(allowed[linear_sum_assignment(-allowed)].sum())


def test_the_best_pair_gives_way_to_a_better_whole():
    assert assign(np.array([[0.9, 0.8], [0.7, 0.0]])).tolist() == [1, 0]


def test_nan_never_pairs():
    assert assign(np.array([[np.nan, 0.2], [np.nan, np.nan]])).tolist() == [1, -1]
