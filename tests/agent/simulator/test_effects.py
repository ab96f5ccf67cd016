import cv2
import numpy as np
import pytest

from edgetrack.simulator import Scene, effects, walker

EMPTY = Scene(effects=[]).image(0)
IMAGE = Scene([walker((0, 0.5, 0.7), (1, 0.5, 0.7))], effects=[]).image(0)
MOVING = [effects.Noise, effects.Dim, effects.Flicker, effects.Rain, effects.Snow, effects.Leaves, effects.Shake]


@pytest.mark.parametrize("kind", [*MOVING, effects.Insects, effects.Gain, effects.Infrared, effects.Covered])
def test_an_effect_acts_only_in_its_time_repeats_itself_and_spares_its_input(kind):
    image, effect = IMAGE.copy(), kind(start=1, end=2)
    changed = effect(image, 1.4)
    assert (changed.shape, changed.dtype) == (IMAGE.shape, IMAGE.dtype)
    assert not np.array_equal(changed, IMAGE)
    assert np.array_equal(changed, kind(start=1, end=2)(image, 1.4))
    assert all(np.array_equal(effect(image, seconds), IMAGE) for seconds in (0.9, 2))
    assert kind not in MOVING or not np.array_equal(changed, effect(image, 1.5))


def test_noise_has_the_strength_asked_for_and_is_new_in_each_frame():
    first, second = (effects.Noise(6)(IMAGE, seconds).astype(float).ravel() - IMAGE.ravel() for seconds in (0, 0.04))
    assert (first.mean(), first.std()) == pytest.approx((0, 6), abs=0.15)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02


def test_a_ramp_reaches_its_gain_and_stays():
    cloud = effects.Gain(0.5, ramp=4, start=1)
    gains = [cloud(IMAGE, seconds).mean() / IMAGE.mean() for seconds in (1, 3, 5, 9)]
    assert gains == pytest.approx([1, 0.75, 0.5, 0.5], abs=0.01)


def test_infrared_has_no_colour_and_a_covered_lens_no_detail():
    assert not np.ptp(effects.Infrared()(IMAGE, 0), axis=2).any()
    assert effects.Covered()(IMAGE, 0).std() < 1


def test_shake_moves_the_picture_within_its_reach():
    grey = [effects.Shake(0.02)(EMPTY, seconds)[..., 1].astype(np.float32) for seconds in np.arange(0, 1, 0.1)]
    shifts = np.abs([cv2.phaseCorrelate(EMPTY[..., 1].astype(np.float32), shaken)[0] for shaken in grey])
    assert 1 < shifts.max() < 0.02 * 270 + 0.5


def test_a_frozen_picture_repeats_until_it_thaws():
    frozen = effects.Frozen(start=1, end=3)
    shown = [frozen(image, seconds) for seconds, image in enumerate([EMPTY, IMAGE, EMPTY, EMPTY])]
    assert [np.array_equal(image, IMAGE) for image in shown] == [False, True, True, False]


def test_only_figures_cast_long_shadows():
    sun = effects.LongShadows(EMPTY)
    assert np.array_equal(sun(EMPTY, 0), EMPTY)
    darkened = np.argwhere(sun(IMAGE, 0)[..., 1] < 0.7 * IMAGE[..., 1])
    assert darkened[:, 1].max() == pytest.approx(240 + 1.2 * 0.25 * 270, abs=12)
