import numpy as np
import pytest
from scipy.stats import multivariate_normal

from edgetrackers.single import ssim_hybrid
from edgetrackers.single.ssim_hybrid import SsimHybrid, log_corrections
from tests.trackers.single.scenes import film, follow, line, target


@pytest.fixture(scope="module")
def into_shadow():
    return film(target(line((40, 60), (160, 90), 35)), gains=np.interp(range(35), (10, 15), (1, 0.45)))


@pytest.mark.parametrize("name", ["dssim", "ssim-pf", "ssim-hybrid", "pisc"])
def test_structure_holds_through_a_change_of_light(into_shadow, name):
    run = follow(name, into_shadow)
    assert run.overlaps.min() > 0.7
    assert run.found.all()


@pytest.mark.parametrize("name", ["colour-pf", "mean-shift"])
def test_the_same_change_of_light_loses_colour(into_shadow, name):
    run = follow(name, into_shadow)
    assert run.overlaps[:10].min() > 0.7
    assert run.lost


def test_twenty_particles_hold_a_jerky_target_only_if_they_climb():
    clip = film(target(line((60, 60), (180, 100), 40) + np.random.default_rng(0).uniform(-7, 7, (40, 2))))
    assert all(follow("ssim-hybrid", clip, seed=seed, particles=20).held for seed in range(5))
    assert sum(follow("ssim-pf", clip, seed=seed, particles=20).held for seed in range(5)) <= 1
    assert follow("ssim-pf", clip, particles=300).held


def test_the_hybrids_weights_are_the_prior_over_the_mixture():
    surprises = np.array([[0, 0], [0.5, -1], [3, 2]])
    normal = multivariate_normal([0, 0]).pdf
    expected = normal(surprises) / (normal([0, 0]) / 2 + normal(surprises) / 2)
    assert np.exp(log_corrections(surprises)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["dssim", "ssim-pf", "ssim-hybrid", "pisc", "flow"])
@pytest.mark.parametrize("last_scale", [0.7, 1.4])
def test_the_box_follows_the_targets_size(name, last_scale):
    clip = film(target(line((90, 70), (130, 90), 40), size=(36, 44), scales=np.geomspace(1, last_scale, 40)))
    assert follow(name, clip).boxes[-1, 2:] == pytest.approx(clip.boxes[-1, 2:], rel=0.15)


@pytest.mark.parametrize("name", ["ssim-pf", "ssim-hybrid"])
def test_rotation_follows_a_target_that_turns(name):
    clip = film(target(line((80, 80), (140, 80), 45), size=(60, 24), angles=np.linspace(0, np.pi / 2, 45)))
    assert follow(name, clip, rotation=True).overlaps[-5:].min() > 0.8
    assert not follow(name, clip).held


@pytest.mark.parametrize("resampling", ["residual", "systematic"])
def test_either_resampling_tracks(into_shadow, resampling):
    assert follow("ssim-pf", into_shadow, resampling=resampling).held


def test_where_all_places_match_alike_the_hybrid_weighs_those_near_its_forecast_most(monkeypatch):
    blank = np.full((160, 240), 120, np.uint8)

    def spread():
        method = SsimHybrid(particles=300)
        method.start(blank, (96, 56, 40, 40))
        method.locate(blank)
        return method._particles.spread()[:2].mean()

    corrected = spread()
    monkeypatch.setattr(ssim_hybrid, "log_corrections", lambda surprises: 0.0)
    assert corrected < 0.9 * spread()


def test_dssim_follows_a_jump_only_with_its_wide_search():
    clip = film(target(np.vstack([line((60, 60), (70, 60), 8), line((95, 78), (105, 78), 8)])))
    assert follow("dssim", clip).overlaps.min() > 0.8
    assert follow("dssim", clip, wide_search=False).lost


def test_the_ascent_alone_follows_a_smooth_path(into_shadow):
    assert follow("dssim", into_shadow, wide_search=False).overlaps.min() > 0.7
