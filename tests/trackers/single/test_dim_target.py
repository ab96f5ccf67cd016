import cv2
import numpy as np
import pytest

import edgetrackers
from edgetrackers.single import dim_target
from edgetrackers.single.catalogue import create_method
from edgetrackers.single.dim_target import MOTION, STABLE
from tests.trackers.single.scenes import GREY, Clip, Thing, arc, film, follow, line, target, texture

FRAMES = 40


def speck_under_a_panning_camera():
    """Thirty pixels, 14 grey levels darker than ground whose own blotches vary by 6. The camera pans unevenly."""
    speck = Thing(np.full((6, 5, 3), 106, np.uint8), line((150, 90), (190, 110), FRAMES))
    scene = film(speck, backdrop=texture((400, 200), GREY, 6, 2.0), noise=1.5)
    frame = np.arange(FRAMES)
    corners = np.column_stack([20 + 2.3 * frame + 7 * np.sin(frame * 1.1), 20 + 5 * np.sin(frame * 0.8)])
    frames = [
        cv2.getRectSubPix(image, (240, 160), (x + 119.5, y + 79.5))
        for image, (x, y) in zip(scene.frames, corners, strict=True)
    ]
    return Clip(frames, scene.boxes - np.pad(corners, ((0, 0), (0, 2))))


def test_a_dim_speck_is_held_under_a_panning_camera_and_only_with_the_cameras_motion():
    clip = speck_under_a_panning_camera()
    run = follow("dim-target", clip)
    assert np.abs(run.boxes - clip.boxes).max() < 2
    assert run.held
    assert follow("dim-target", clip, camera_motion=False).lost
    assert follow("mean-shift", clip).lost


def motion_weight_over_first_appearance(clip):
    method = create_method("dim-target")
    follow(edgetrackers.Tracker(method), clip)
    assert method.cue_weights.sum() == pytest.approx(1)
    return method.cue_weights[MOTION] / method.cue_weights[STABLE]


def test_motion_counts_for_little_on_a_target_at_rest_and_for_much_on_one_that_moves():
    at_rest = motion_weight_over_first_appearance(film(target(line((100, 80), (100, 80), 20), size=(8, 8))))
    moving = motion_weight_over_first_appearance(film(target(line((100, 80), (130, 80), 20), size=(8, 8))))
    assert at_rest < 0.4
    assert moving > 2 * at_rest


def test_the_frame_difference_carries_a_target_on_a_curve_when_the_templates_fit_everywhere_alike(monkeypatch):
    differences = dim_target.squared_differences
    monkeypatch.setattr(dim_target, "squared_differences", lambda area, template: 0 * differences(area, template))
    speck = Thing(np.full((9, 9, 3), 80, np.uint8), arc((120, 80), 25, 0, 100, 30))
    clip = film(speck, backdrop=texture((240, 160), GREY, 6, 2.0))
    assert np.abs(follow("dim-target", clip, camera_motion=False).boxes - clip.boxes).max() < 4
