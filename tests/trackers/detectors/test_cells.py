"""The per-cell parts of the detectors, each against a plain version or a known answer."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detectors.background_model import GAIN_ONE, vote
from edgetrackers.detectors.blobs import FOREGROUND, SMALLEST_CELLS, Blobs
from edgetrackers.detectors.grid import Grid
from edgetrackers.detectors.lighting import Lighting
from edgetrackers.detectors.panning import PanningView
from edgetrackers.detectors.scene import SceneWatch
from edgetrackers.picture import Picture


def texture(rows, columns):
    coarse = np.random.default_rng(0).integers(40, 160, (rows // 8, columns // 8), np.uint8)
    return cv2.resize(coarse, (columns, rows), interpolation=cv2.INTER_CUBIC)


@given(st.integers(1, 50), st.integers(1, 70), st.floats(0, 1), st.integers(0, 999))
def test_blobs_are_opencvs_connected_components(rows, columns, density, seed):
    coarse = np.random.default_rng(seed).random((rows, columns // 3 + 1)) < density
    mask = np.ascontiguousarray(coarse.repeat(3, axis=1)[:, :columns], np.uint8)
    blobs = Blobs(mask.shape)
    blobs.find(mask)
    stats = cv2.connectedComponentsWithStats(mask, connectivity=8)[2][1:].tolist()
    expected = [(x, y, x + w, y + h, area) for x, y, w, h, area in stats if area >= SMALLEST_CELLS]
    assert sorted(blob[:5] for blob in blobs.table[: blobs.count].tolist()) == sorted(expected)


def test_a_mask_of_pure_noise_overflows_nothing():
    mask = (np.indices((60, 80)).sum(axis=0) % 2).astype(np.uint8)
    blobs = Blobs(mask.shape)
    blobs.find(mask)
    assert blobs.count == 1


@pytest.mark.parametrize(("size", "cell"), [((160, 120), 1), ((768, 576), 2), ((1920, 1080), 4), ((2561, 1441), 8)])
def test_a_cell_is_the_mean_of_its_pixels(size, cell):
    image = np.random.default_rng(0).integers(0, 256, size[::-1], np.uint8)
    grid = Grid(size)
    grid.fill(Picture.from_image(image))
    rows, columns = grid.shape
    means = image[: rows * cell, : columns * cell].reshape(rows, cell, columns, cell).mean(axis=(1, 3))
    assert grid.cell == cell and np.abs(grid.cells[0] - means).max() <= 1.5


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
