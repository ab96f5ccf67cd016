import numpy as np
import pytest
from skimage.metrics import structural_similarity

from edgetrackers.cues.sampling import sample_patch
from edgetrackers.cues.ssim import SsimCue
from tests.trackers.single.scenes import texture

POSE = np.array([50, 50, 20, 30, 0.0])


def scene(grain=3.0):
    image = texture((100, 100), grain=grain)[:, :, 0]
    return image.astype(np.float32), SsimCue(image, POSE, cells=600)


def patch_at(cue, plane, pose):
    patch = np.empty((cue.rows, cue.columns), np.float32)
    sample_patch(plane, pose * cue.widen, patch)
    return patch.astype(float)


@pytest.mark.parametrize("change", [(0, 0, 0, 0, 0), (1.3, -0.4, 0, 0, 0), (9, 5, 3, 4, 0), (0, 1, 0, 0, 0.3)])
@pytest.mark.parametrize("gain", [1.0, 0.4])
def test_the_index_is_scikit_images(change, gain):
    plane, cue = scene()
    expected = structural_similarity(
        patch_at(cue, plane, POSE),
        patch_at(cue, gain * plane, POSE + change),
        gaussian_weights=True,
        use_sample_covariance=False,
        data_range=255,
    )
    assert cue.similarities(gain * plane, (POSE + change)[None])[0] == pytest.approx(expected, abs=2e-4)


def test_a_negative_is_unlike_the_template():
    plane, cue = scene()
    assert cue.similarities(255 - plane, POSE[None])[0] < -0.5


@pytest.mark.parametrize("shift", [(2.5, 0.5), (-1.5, 3.5), (4.5, -4.5), (-7.5, -2.5)])
def test_the_gradient_agrees_with_finite_differences(shift):
    def waves(x, y):
        return (120 + 50 * np.sin(x / 6 + y / 11) + 40 * np.cos(y / 5 - x / 13)).astype(np.float32)

    plane, cue = waves(*np.indices((100, 100))), scene()[1]
    cue.learn(plane, POSE, 1.0)
    dimmed, pose = 0.7 * plane + 5, POSE + np.array([*shift, 0, 0, 0])
    nudges = 0.05 * np.eye(2, 5)
    expected = (cue.similarities(dimmed, pose + nudges) - cue.similarities(dimmed, pose - nudges)) / 0.1
    assert cue.gradient(dimmed, pose) == pytest.approx(expected, abs=0.02 * np.hypot(*expected))


def test_the_ascent_reaches_the_peak_from_every_side():
    plane, cue = scene()
    angles = np.arange(12) * np.pi / 6
    starts = POSE + 3.3 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros((12, 3))])
    summits, similarities = cue.climb(plane, starts, most_steps=20, halvings=2)
    assert np.abs(summits - POSE).max() < 0.3
    assert similarities == pytest.approx(cue.similarities(plane, summits), abs=1e-4)


def test_the_ascent_keeps_to_its_number_of_steps():
    plane, cue = scene(grain=5.0)
    start = POSE + np.array([5, 0, 0, 0, 0])
    assert cue.climb(plane, start[None], most_steps=2)[0][0, 0] == pytest.approx(start[0] - 2)


def test_the_ascent_stays_put_on_a_flat_picture():
    summits, _ = scene()[1].climb(np.full((100, 100), 90, np.float32), POSE[None], most_steps=1000)
    assert summits[0] == pytest.approx(POSE)
