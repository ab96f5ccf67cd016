import cv2
import numpy as np
import pytest

import edgetrackers
from benchmarks.follow_absence import gaps
from benchmarks.follow_starts import auc, read_clip
from edgetrackers.single.catalogue import create_method
from tests.trackers.single.scenes import BLUE, GREEN, Clip, film, follow, line, target, texture, wall

# As measured, on the first 70 frames of each. Raise a figure when the tracker gets better.
RECORDED_AUC = {"otb-crossing": 0.82, "otb-human7": 0.79, "otb-jumping": 0.79, "uav-wakeboard7": 0.61}
AWAY = (-200, -200)


def test_accuracy_on_real_clips_is_no_lower_than_recorded(data):
    clips = {name: read_clip(data / "follow" / name, 70) for name in RECORDED_AUC}
    measured = {name: auc("auto", images, truth, truth[0]) for name, (images, truth) in clips.items()}
    # Another OpenCV or processor rounds differently, which moves one clip more than it moves the mean.
    assert np.mean(list(measured.values())) > np.mean(list(RECORDED_AUC.values())) - 0.02, measured
    assert all(measured[name] > recorded - 0.06 for name, recorded in RECORDED_AUC.items()), measured


@pytest.mark.parametrize("last_scale", [0.6, 1.7])
def test_the_box_follows_a_change_of_size(last_scale):
    clip = film(target(line((70, 80), (170, 80), 40), scales=np.geomspace(1, last_scale, 40)))
    assert follow("auto", clip).overlaps[-1] > 0.8


def test_the_box_does_not_creep_on_a_target_at_rest():
    run = follow("auto", film(target(line((120, 80), (120, 80), 100)), noise=4))
    assert run.overlaps[-1] > 0.93
    assert run.confidences.min() > 0.8


def test_it_holds_while_the_light_falls_to_a_third():
    run = follow("auto", film(target(line((50, 60), (190, 100), 40)), gains=np.linspace(1, 0.33, 40)))
    assert run.found.all()
    assert run.overlaps.min() > 0.7


def test_behind_a_wall_it_says_so_forecasts_and_takes_the_target_up_again():
    clip = film(target(line((30, 80), (210, 80), 60)), in_front=[wall((100, 0, 56, 160), 60)])
    run = follow("auto", clip)
    hidden = (clip.boxes[:, 0] >= 100) & (clip.boxes[:, 0] + 28 <= 156)
    assert not run.found[hidden].any()
    assert run.confidences[hidden].max() < 0.45
    assert np.diff(run.boxes[hidden, 0]).min() > 0
    assert run.held


@pytest.mark.parametrize("grey", [False, True])
def test_a_target_that_left_is_found_where_it_comes_back_and_a_stranger_is_not_taken_for_it(grey):
    path = np.vstack([line((30, 40), (45, 40), 15), line(AWAY, AWAY, 20), line((205, 125), (190, 120), 30)])
    stranger = target(line((120, 110), (110, 50), 65), colour=BLUE, seed=9)
    clip = film(target(path, size=(22, 26)), behind=[stranger])
    if grey:
        clip = Clip([cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in clip.frames], clip.boxes)
    run = follow("auto", clip)
    assert not run.found[15:35].any()
    assert run.held
    assert follow("auto", clip, global_search=False).lost


def test_a_jolt_of_the_camera_larger_than_the_window_costs_no_frame():
    scene = film(target(line((150, 110), (170, 110), 20), size=(14, 16)), backdrop=texture((320, 220), GREEN, 25))
    corners = [(20, 30) if frame < 10 else (55, 30) for frame in range(20)]
    frames = [image[y : y + 160, x : x + 240] for image, (x, y) in zip(scene.frames, corners, strict=True)]
    run = follow("auto", Clip(frames, scene.boxes - np.pad(corners, ((0, 0), (0, 2)))), global_search=False)
    assert run.overlaps.min() > 0.7


def test_it_keeps_to_its_own_target_when_a_twin_passes_close_by():
    twin = target(line((200, 98), (40, 98), 50))
    assert follow("auto", film(target(line((40, 70), (200, 70), 50)), behind=[twin])).overlaps.min() > 0.6


def test_boxes_from_a_detector_can_take_the_place_of_searching():
    clip, method = film(target(line((40, 50), (200, 110), 30))), create_method("auto")
    method.start(clip.frames[0], tuple(clip.boxes[0]))
    for image, box in zip(clip.frames[1:25], clip.boxes[1:25], strict=True):
        method.move_to(tuple(box))
        method.learn(image, tuple(box))
    match = method.locate(clip.frames[25])
    assert match.found
    assert match.box == pytest.approx(clip.boxes[25], abs=1.5)


def test_ground_that_is_much_like_a_faint_target_is_not_reported_as_found_while_that_is_painted_out(data):
    [results] = gaps(edgetrackers.create("auto"), *read_clip(data / "follow" / "uav-truck4-1", 62))
    assert np.mean([claims for claims, _ in results]) < 0.4


def test_a_rough_first_box_is_drawn_towards_the_targets_outline():
    clip = film(target(line((50, 60), (190, 100), 40), size=(40, 44)))
    rough = clip._replace(boxes=np.vstack([clip.boxes[0] + (4, -4, 3, -3), clip.boxes[1:]]))
    assert follow("auto", rough).overlaps[-1] > follow("auto", rough, fit_box=False).overlaps[-1] + 0.05
