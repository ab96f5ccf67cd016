import numpy as np
import pytest

from edgetrackers.filters.reliability import Reliability
from tests.trackers.single.scenes import film, follow, line, target


def test_motion_keeps_the_target_when_its_twin_passes_the_other_way():
    clip = film(target(line((60, 80), (170, 80), 45)), in_front=[target(line((170, 80), (60, 80), 45))])
    assert all(follow("colour-motion-pf", clip, seed=seed).held for seed in range(3))
    assert all(follow("colour-pf", clip, seed=seed).lost for seed in range(3))
    assert follow("mean-shift", clip).lost


def test_colour_keeps_the_target_when_it_turns_back():
    path = np.vstack([line((60, 80), (130, 80), 20), line((130, 80), (60, 80), 20)])
    assert follow("colour-motion-pf", film(target(path))).overlaps.min() > 0.4


def after(reliability, residuals, frames):
    for _ in range(frames):
        reliability.record(np.array(residuals))
    return reliability.weights


def test_a_cue_that_strays_loses_its_weight_and_earns_it_back():
    reliability = Reliability(2)
    assert after(reliability, (0.02, 0.4), 1)[1] < 0.05
    assert after(reliability, (0.02, 0.02), 10) == pytest.approx([0.5, 0.5])
    assert after(reliability, (0.4, 0.02), 1)[0] > 0.45
    assert after(reliability, (0.4, 0.02), 9)[0] < 0.05


def test_an_unreliable_cue_keeps_a_share_of_the_particles_while_the_target_matches_well():
    reliability = Reliability(2)
    after(reliability, (0.02, 0.4), 50)
    assert reliability.resampling_shares(np.array([0.95, 0.9]))[1] > 0.4
    assert reliability.resampling_shares(np.array([0.9, 0.2]))[1] < 0.1
