import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.voting.votes import count_votes, favour_size, read_votes

PERSON, BESIDE, FOOT = (10, 10, 10, 30), (20, 10, 10, 30), (12, 33, 6, 6)


def ballots(*rows):
    """Each row is a box, its score, and how many cells vote so."""
    return np.array([(*box, score, 16) for box, score, cells in rows for _ in range(cells)], float).reshape(-1, 6)


def strong(votes):
    boxes, scores = count_votes(votes)
    return sorted(map(tuple, boxes[scores >= 0.5].round().tolist()))


@pytest.mark.parametrize("scale", [1.0, 2.0])
def test_a_cell_votes_for_a_box_about_its_own_place(scale):
    outputs, active = np.zeros((4, 8, 5), np.float32), np.zeros((4, 8), np.uint8)
    outputs[2, 5], active[2, 5] = (0, 0.25, -0.5, np.log(2), np.log(4)), 1
    (vote,) = read_votes(outputs, active, scale)
    assert vote == pytest.approx([14 * scale, -54 * scale, 32 * scale, 64 * scale, 0.5, 16 * scale**2])


def test_votes_that_agree_make_one_box_and_neighbours_stay_two():
    votes = ballots((PERSON, 0.7, 4), ((12, 10, 10, 30), 0.7, 4), (BESIDE, 0.6, 8))
    assert strong(votes) == [(11, 10, 10, 30), BESIDE]


def test_a_part_of_a_surer_box_and_a_large_box_with_one_vote_start_nothing():
    assert strong(ballots((PERSON, 0.8, 8), (FOOT, 0.6, 2), ((60, 0, 90, 90), 0.6, 1))) == [PERSON]


@pytest.mark.parametrize(("hint", "any_way_up"), [((10, 30), False), ((30, 10), True)])
def test_a_hint_of_the_size_splits_a_pair(hint, any_way_up):
    votes = ballots(((9, 9, 24, 32), 0.6, 14), (PERSON, 0.45, 8), (BESIDE, 0.45, 8))
    assert len(strong(votes.copy())) == 1
    favour_size(votes, *hint, any_way_up)
    assert strong(votes) == [PERSON, BESIDE]


@given(st.integers(0, 999), st.floats(0, 30))
def test_any_outputs_give_sound_boxes(seed, spread):
    outputs = np.random.default_rng(seed).normal(0, spread, (20, 20, 5)).astype(np.float32)
    boxes, scores = count_votes(read_votes(outputs, np.ones((20, 20), np.uint8), 1.0))
    assert np.isfinite(boxes).all() and (boxes[:, 2:] > 0).all() and ((scores > 0) & (scores <= 1)).all()
