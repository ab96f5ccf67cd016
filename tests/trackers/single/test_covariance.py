import numpy as np

import edgetrackers
from edgetrackers.cues.selected_features import FEATURES
from edgetrackers.single.covariance import Covariance
from tests.trackers.single.scenes import GREY, RED, Thing, film, follow, line, target, wall

JUMP = np.vstack([line((35, 40), (50, 45), 12), line((200, 120), (185, 115), 12)])


def test_a_jump_across_the_frame_is_followed_at_once_and_only_by_the_global_search():
    clip = film(target(JUMP))
    run = follow("covariance", clip)
    assert run.found.all()
    assert run.overlaps.min() > 0.6
    assert follow("covariance", clip, global_search=False).lost
    assert follow("mean-shift", clip).lost


def test_after_a_jump_the_covariance_tells_the_target_from_a_nearer_thing_of_the_same_colours():
    picture = np.full((36, 28, 3), RED, np.uint8)
    picture[18:] = (200, 120, 40)
    upside_down = Thing(picture[::-1].copy(), line((125, 45), (125, 45), len(JUMP)))
    assert follow("covariance", film(Thing(picture, JUMP), behind=[upside_down])).held


def test_a_hidden_target_is_reported_lost_until_it_comes_out():
    clip = film(target(line((30, 80), (210, 80), 40)), in_front=[wall((95, 0, 60, 160), 40)])
    run = follow("covariance", clip)
    assert not run.found[(clip.boxes[:, 0] >= 95) & (clip.boxes[:, 0] + 28 <= 155)].any()
    assert run.held


def test_the_distraction_test_keeps_the_box_off_a_wider_thing_of_the_same_colours():
    picture = np.full((36, 28, 3), RED, np.uint8)
    picture[18:] = (200, 120, 40)
    upside_down = Thing(np.tile(picture[::-1], (1, 3, 1)), line((130, 80), (130, 80), 40))
    clip = film(Thing(picture, line((50, 80), (200, 80), 40)), behind=[upside_down])
    assert follow("covariance", clip, distraction_test=True).overlaps.min() > 0.5
    assert follow("covariance", clip).overlaps.min() < 0.2


def test_the_second_feature_is_chosen_again_on_new_ground_and_the_first_is_kept():
    backdrop = np.full((160, 240, 3), (40, 40, 120), np.uint8)
    backdrop[:, 100:] = (120, 120, 40)
    clip, method = (
        film(Thing(np.full((30, 24, 3), GREY, np.uint8), line((40, 80), (190, 80), 32)), backdrop=backdrop),
        Covariance(),
    )
    method.start(clip.frames[0], tuple(clip.boxes[0]))
    assert [FEATURES[index] for index in method.features] == ["green", "blue"]
    assert follow(edgetrackers.Tracker(method), clip).held
    first, second = (FEATURES[index] for index in method.features)
    assert first == "green"
    assert second in ("red", "hue", "saturation")  # Blue is now the same in the target and the ground.


def test_the_histogram_follows_the_light_for_as_long_as_the_pattern_is_the_first_one():
    clip = film(target(line((50, 60), (190, 100), 40)), gains=np.linspace(1, 0.35, 40))
    run = follow("covariance", clip)
    assert run.found.all()
    assert run.confidences[-5:].min() > 0.45
