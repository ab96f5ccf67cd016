import numpy as np
import pytest

from edgetrackers.filters.boosting import OnlineBoosting

SAMPLES = np.random.default_rng(0).integers(0, 8, (2000, 4), np.uint8)


def accuracy(classifier, labels):
    return np.mean((classifier.scores(SAMPLES.T) > 0) == labels)


def test_the_first_selector_is_the_log_odds_of_the_best_feature():
    classifier, labels = OnlineBoosting(4, 8, selectors=1), SAMPLES[:, 2] + SAMPLES[:, 0] // 3 > 4
    classifier.learn(SAMPLES, labels)
    (feature,), (vote,) = classifier.choices()
    negatives, positives = (1 + np.bincount(SAMPLES[labels == label, 2], minlength=8) for label in (False, True))
    assert feature == 2
    assert classifier.scores(SAMPLES.T) == pytest.approx(vote / 2 * np.log(positives / negatives)[SAMPLES[:, 2]])


def test_later_selectors_take_up_what_the_first_gets_wrong():
    labels, alone, chain = (SAMPLES[:, 0] > 2) & (SAMPLES[:, 3] > 2), OnlineBoosting(4, 8, 1), OnlineBoosting(4, 8)
    for classifier in (alone, chain):
        classifier.learn(SAMPLES, labels)
    assert set(chain.choices()[0][:2]) == {0, 3}
    assert accuracy(alone, labels) < 0.8
    assert accuracy(chain, labels) > 0.97


def test_it_changes_feature_when_another_comes_to_tell_more():
    classifier = OnlineBoosting(4, 8)
    classifier.learn(SAMPLES, SAMPLES[:, 0] > 3)
    for batch in np.split(SAMPLES, 20):
        classifier.learn(batch, batch[:, 1] > 3, forgetting=0.3)
    assert classifier.choices()[0][0] == 1
    assert accuracy(classifier, SAMPLES[:, 1] > 3) > 0.97
