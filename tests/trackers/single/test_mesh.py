import cv2
import numpy as np
import pytest

import edgetrackers

BOX = (100, 70, 120, 96)
PIXELS = np.stack(np.meshgrid(np.arange(320), np.arange(240)), axis=-1).astype(np.float32) + 0.5


def cloth(seed=0):
    """A print with detail at every scale."""
    random = np.random.default_rng(seed)
    layers = sum(s * cv2.GaussianBlur(random.normal(size=(240, 320)), (0, 0), s) for s in (1.5, 4, 10))
    return np.clip(120 + 35 * layers / layers.std(), 10, 245).astype(np.float32)


def bend(points, amount, shift=(0, 0)):
    """Where the sheet's points go when it is bowed each way and carried."""
    u, v = (points[..., 0] - 160) / 60, (points[..., 1] - 118) / 48
    return points + amount * np.stack([4 * np.cos(1.3 * v) + 3 * u, 5 * np.sin(1.2 * u + 0.8)], axis=-1) + shift


def film(amount, shift=(0, 0), shade=0.0, print_=None):
    source = PIXELS
    for _ in range(8):  # The inverse of a gentle bend is a fixed point.
        source = source + PIXELS - bend(source, amount, shift)
    image = cv2.remap(cloth() if print_ is None else print_, (source - 0.5).astype(np.float32), None, cv2.INTER_CUBIC)
    light = 1 - shade * (0.5 + 0.4 * np.sin((source[..., 0] + 0.5 * source[..., 1]) / 45))
    noise = np.random.default_rng(int(1000 * abs(amount))).normal(0, 2, image.shape)
    return np.clip(image * light + noise, 0, 255).round().astype(np.uint8)


def started(**options):
    tracker = edgetrackers.create("mesh", **options)
    tracker.init(film(0), BOX)
    return tracker, tracker.shape.vertices


def error(tracker, truth):
    return np.linalg.norm(tracker.shape.vertices - truth, axis=1).mean()


@pytest.fixture(scope="module")
def bending_under_a_shadow():
    return [film(t, (9 * t, -5 * t), shade=0.7 * t) for t in np.linspace(0.2, 1, 5)]


def error_after(frames, **options):
    tracker, flat = started(**options)
    for image in frames:
        tracker.update(image)
    return error(tracker, bend(flat, 1, (9, -5)))


def test_vertices_start_evenly_over_the_box_row_by_row():
    _, flat = started(grid=[3, 4])
    assert flat[:4].tolist() == [[100, 70], [160, 70], [220, 70], [100, 102]]
    assert flat.shape == (12, 2)


def test_a_sheet_that_bends_under_changing_light_is_recovered_to_a_fifth_of_a_pixel(bending_under_a_shadow):
    assert error_after(bending_under_a_shadow) < 0.2


def test_without_the_photometric_term_the_shadow_drags_the_mesh(bending_under_a_shadow):
    assert error_after(bending_under_a_shadow, photometric=False) > 1


def test_a_mesh_too_stiff_to_bend_does_worse(bending_under_a_shadow):
    assert error_after(bending_under_a_shadow, stiffness=1000) > 1


def test_the_pyramid_catches_a_jump_of_twenty_pixels():
    jumped, errors = film(0.5, (16, -14)), {}
    for levels in 1, 4:
        tracker, flat = started(levels=levels)
        tracker.update(jumped)
        errors[levels] = error(tracker, bend(flat, 0.5, (16, -14)))
    assert errors[4] < 0.2
    assert errors[1] > 5


def test_smoothing_carries_the_vertices_that_lie_on_a_blank_part():
    print_, errors = cloth(), {}
    print_[92:144, 133:187] = 120
    for stiffness in 0.01, 0.5:
        tracker = edgetrackers.create("mesh", stiffness=stiffness)
        tracker.init(film(0, print_=print_), BOX)
        flat = tracker.shape.vertices
        tracker.update(film(0.5, (3, 2), print_=print_))
        errors[stiffness] = np.linalg.norm(tracker.shape.vertices - bend(flat, 0.5, (3, 2)), axis=1)[24]
    assert errors[0.5] < 0.3
    assert errors[0.01] > 1


def test_errors_do_not_add_up(bending_under_a_shadow):
    tracker, flat = started()
    for image in 3 * (bending_under_a_shadow + bending_under_a_shadow[::-1]) + [film(0)]:
        assert tracker.update(image)[0]
    assert error(tracker, flat) < 0.05


def test_a_covered_sheet_is_lost_keeps_its_shape_and_is_found_again():
    tracker, flat = started()
    assert not tracker.update(film(0, print_=cloth(seed=1)))[0]
    assert error(tracker, flat) == 0
    assert tracker.update(film(0.3))[0]
    assert error(tracker, bend(flat, 0.3)) < 0.2


def test_a_finger_over_the_sheet_does_not_tear_the_mesh():
    tracker, flat = started()
    image = film(0.3)
    image[110:122, 90:150] = 250
    assert tracker.update(image)[0]
    assert error(tracker, bend(flat, 0.3)) < 0.4
