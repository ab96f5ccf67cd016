import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.filters.particle import ONE_PASS_RESAMPLING, ParticleFilter, residual, systematic

weight_lists = st.lists(st.integers(0, 1000), min_size=1, max_size=30).filter(any).map(lambda w: np.array(w) / sum(w))


@given(weight_lists, st.integers(1, 50))
def test_resampling_gives_each_particle_its_due(weights, count):
    random, due = np.random.default_rng(0), weights * count
    copies = {pick: np.bincount(pick(weights, count, random), minlength=len(due)) for pick in (systematic, residual)}
    assert np.abs(copies[systematic] - due).max() < 1 + 1e-9
    assert (copies[residual] >= np.floor(due)).all()
    assert all(made.sum() == count and not made[weights == 0].any() for made in copies.values())


@pytest.mark.parametrize("name", ONE_PASS_RESAMPLING)
def test_on_a_linear_gaussian_problem_it_agrees_with_the_kalman_filter(name):
    particles, mean, variance = ParticleFilter(5000, resampling=name), 0.0, 0.0
    particles.reset(np.zeros(1))
    for measured in [1.5, 1.0, 3.5, 3.0, 2.5, 5.0]:
        particles.predict(np.ones(1), drift=0.5)
        particles.update(lambda states, z=measured: -((states[:, 0] - z) ** 2) / (2 * 0.5))
        gain = (variance + 1) / (variance + 1.5)
        mean, variance = mean + 0.5 + gain * (measured - mean - 0.5), (1 - gain) * (variance + 1)
        assert (particles.mean()[0], particles.spread()[0]) == pytest.approx((mean, variance**0.5), abs=0.06)
        particles.resample()


def test_it_resamples_only_when_few_particles_carry_the_weight():
    particles = ParticleFilter(4)
    particles.reset(np.arange(4.0)[:, None])
    particles.weigh(np.log([3, 2, 2, 3]))
    particles.resample()
    assert particles.weights == pytest.approx([0.3, 0.2, 0.2, 0.3])
    particles.weigh(np.array([-1e6, -1e6, -1e3, -1e6]))
    particles.resample()
    assert particles.states.ravel().tolist() == [2, 2, 2, 2]


def test_drawing_by_other_chances_keeps_the_posterior():
    particles = ParticleFilter(5000)
    particles.reset(np.linspace(0, 1, 5000)[:, None])
    chances = 0.2 + particles.states[:, 0]
    particles.resample_by(chances / chances.sum())
    assert particles.states.mean() > 0.6
    assert particles.mean()[0] == pytest.approx(0.5, abs=0.005)


def test_evolution_finds_a_sharp_peak_in_the_priors_tail():
    def error_and_size(resampling, seed):
        particles = ParticleFilter(40, seed, resampling)
        particles.reset(np.zeros(2))
        particles.predict(np.ones(2))
        particles.update(lambda states: -((states - (2.2, 0.5)) ** 2).sum(axis=1) / (2 * 0.2**2))
        return np.hypot(*(particles.mean() - (2.2, 0.5))), particles.effective_size()

    plain, bred = (
        np.mean([error_and_size(name, seed) for seed in range(20)], axis=0) for name in ("systematic", "evolutionary")
    )
    assert bred[0] < plain[0] / 2
    assert bred[1] > 10 * plain[1]
