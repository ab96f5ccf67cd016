"""The per-cell parts of the detectors, each against a plain version or a known answer."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detectors.background_model import GAIN_ONE, vote
from edgetrackers.detectors.detector import FOREGROUND
from edgetrackers.detectors.grid import MOST_CELLS, Grid
from edgetrackers.detectors.lighting import Lighting
from edgetrackers.detectors.panning import PanningView
from edgetrackers.detectors.scene import SceneWatch
from edgetrackers.picture import Picture


def texture(rows, columns):
    coarse = np.random.default_rng(0).integers(40, 160, (rows // 8, columns // 8), np.uint8)
    return cv2.resize(coarse, (columns, rows), interpolation=cv2.INTER_CUBIC)


@given(st.integers(8, 2600), st.integers(8, 1500))
def test_a_cell_is_the_mean_of_the_pixels_at_its_place(width, height):
    x, y = np.arange(width) / width, np.arange(height)[:, None] / height
    grid = Grid((width, height))
    grid.fill(Picture.from_image((120 * x + 100 * y + 20 * (np.arange(width) % 2)).astype(np.uint8)))
    rows, columns = grid.shape
    expected = 120 * (np.arange(columns) + 0.5) / columns + 100 * (np.arange(rows)[:, None] + 0.5) / rows + 10
    assert rows * columns <= 1.1 * MOST_CELLS
    assert grid.cell < 2 or np.abs(grid.cells[0] - expected).max() < 2 + 200 / min(rows, columns)


@pytest.mark.parametrize(("side", "cell"), [(None, 8), (200, 8), (80, 5), (10, 4), (480, 10), (1000, 16)])
def test_a_hint_of_the_size_makes_cells_up_to_twice_as_fine_or_as_coarse(side, cell):
    assert Grid((1920, 1080), side).cell == pytest.approx(cell, rel=0.01)


def test_the_vote_drops_a_streak_and_fills_a_pinhole():
    evidence, mask = np.zeros((22, 32), np.uint16), np.zeros((20, 30), np.uint8)
    evidence[:, 3] = evidence[5:15, 10:20] = 3 * 33
    evidence[9, 14] = 0
    vote(evidence, mask)
    assert not mask[:, :8].any() and (mask[5:13, 10:18] == FOREGROUND).all()


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.5, 0), (1.4, 0), (1, 20)])
def test_the_light_is_measured_past_an_object(gain, offset):
    reference = np.full((4, 120, 160), 128, np.uint8)
    reference[0], reference[3] = texture(120, 160), 12
    cells = reference[:3].copy()
    cells[0] = lit = reference[0] * float(gain) + offset
    cells[0, 40:75, 60:85] = 5
    light = Lighting((120, 160))
    light.measure(cells, reference, np.zeros((120, 160), np.uint8))
    expected = reference[0] * (light.gains.repeat(8, axis=0)[:120] / GAIN_ONE) + light.offsets[0]
    assert np.percentile(np.abs(expected - lit), 95) < 5


@pytest.mark.parametrize("shift", [(0, 0), (7, 0), (-12, 5), (1, -9)])
def test_the_cameras_motion_is_measured_to_a_pixel(shift):
    world, view = texture(400, 560), PanningView((480, 320))
    view.look(Picture.from_image(world[40:360, 40:520]))
    moved = np.roll(world, shift, axis=(1, 0))[40:360, 40:520]
    assert view.look(Picture.from_image(moved)) == pytest.approx(shift, abs=1)


def test_a_still_scene_that_an_encoder_repeats_is_not_frozen():
    watch = SceneWatch()
    assert not [reason for index in range(3000) for reason in watch.stream(index / 25, repeats=index % 250 > 3)]


def test_key_frames_do_not_thaw_a_frozen_picture():
    watch = SceneWatch()
    repeats = [False] * 50 + [index % 40 != 39 for index in range(200)]
    assert [reason for index, same in enumerate(repeats) for reason in watch.stream(index / 10, same)] == ["frozen"]
