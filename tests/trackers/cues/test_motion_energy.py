import numpy as np
import pytest

from edgetrackers.cues.motion_energy import MOTION_BINS, MotionEnergy
from edgetrackers.cues.sampling import View
from edgetrackers.cues.steered_energy import SteeredEnergy
from tests.trackers.single.scenes import texture

STILL, FORWARD, BACKWARD = range(3)


def seen(shift, gain=1.0, view_shift=0, contrast=30, filters=MotionEnergy):
    """The energy after enough frames of a texture that moves by `shift`, and the last view."""
    energy, picture = filters(), (gain * texture((100, 100), contrast=contrast)).astype(np.uint8)
    for frame in range(energy.frames):
        image = np.roll(picture, np.multiply(shift, frame), axis=(1, 0))
        view = View.around(image, np.array([45 + view_shift * frame, 50, 40, 40, 0.0]), 1.0)
        if frame < energy.frames - 1:
            energy.remember(view)
    return energy, view


def mean_energies(*motion, **changes):
    energy, view = seen(*motion, **changes)
    return energy.energies(view)[:, :, 12:-12, 12:-12].mean(axis=(2, 3))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("speed", [-3, -1, 1, 3])
@pytest.mark.parametrize("filters", [MotionEnergy, SteeredEnergy])
def test_the_energy_leans_the_way_things_move(axis, speed, filters):
    energies = mean_energies(np.roll((speed, 0), axis), filters=filters)
    leaning = energies[:, FORWARD] - energies[:, BACKWARD]
    assert leaning[axis] * np.sign(speed) > 0.1
    assert abs(leaning[1 - axis]) < abs(leaning[axis]) / 2


def test_a_still_scene_is_still_though_the_view_moves_over_it():
    energies = mean_energies((0, 0), view_shift=3)
    assert energies[:, FORWARD] == pytest.approx(energies[:, BACKWARD], abs=0.01)
    assert energies[:, STILL].sum() > 0.5


def test_the_energy_hardly_changes_with_the_light():
    assert mean_energies((2, 0), gain=0.5) == pytest.approx(mean_energies((2, 0)), abs=0.03)


def test_a_blank_picture_has_the_middle_code():
    energy, view = seen((2, 0), contrast=0)
    assert (energy.codes(view) == MOTION_BINS // 2).all()
