import numpy as np
import pytest

import edgetrackers
from tests.trackers.single.scenes import texture

IMAGE = texture((64, 48))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("csrt", {}, "no tracker named 'csrt'; choose from auto"),
        ("dssim", {"particles": 5}, "no option 'particles'; it has learning_rate"),
        ("dssim", {"seed": -1}, "seed must be a whole number"),
        ("flow", {"occlusion_control": "no"}, "must be true or false"),
        ("ssim-pf", {"particles": 0}, "particles must be a whole number from 1"),
        ("ssim-pf", {"resampling": "best"}, "one of systematic, residual"),
        ("colour-pf", {"start": "left"}, "one of box, anywhere, edges"),
        ("pisc", {"learning_rate": float("nan")}, "a number from 0 to 1"),
    ],
)
def test_a_bad_choice_is_refused_with_the_good_ones(name, options, message):
    with pytest.raises(ValueError, match=message):
        edgetrackers.create(name, **options)


@pytest.mark.parametrize(
    ("image", "box", "message"),
    [
        (IMAGE, None, "four finite numbers"),
        (IMAGE, "1234", "four finite numbers"),
        (IMAGE, (1, 2, 3), "four finite numbers"),
        (IMAGE, (1, 2, np.nan, 9), "four finite numbers"),
        (IMAGE, (1, 2, 1.5, 9), "2 or more"),
        (IMAGE, (1, 2, 129, 9), "more than twice"),
        (IMAGE, (64, 2, 9, 9), "outside the 64x48 frame"),
        (None, (1, 2, 9, 9), "uint8, not NoneType"),
        (IMAGE / 255, (1, 2, 9, 9), "uint8, not float64"),
        (np.zeros((48, 64, 4), np.uint8), (1, 2, 9, 9), "or BGR"),
    ],
)
def test_a_bad_start_is_refused_with_the_reason(image, box, message):
    with pytest.raises(ValueError, match=message):
        edgetrackers.create("mean-shift").init(image, box)


def test_update_needs_a_start():
    with pytest.raises(ValueError, match="before init"):
        edgetrackers.create("mean-shift").update(IMAGE)


@pytest.mark.parametrize("name", ["ssim-pf", "ssim-hybrid", "colour-pf", "colour-motion-pf", "co-training"])
def test_one_particle_is_enough_to_run(name):
    tracker = edgetrackers.create(name, particles=1)
    tracker.init(IMAGE, np.array([20, 10, 20, 20], np.int32))
    assert all(np.isfinite(tracker.update(IMAGE)[1]).all() for _ in range(5))
