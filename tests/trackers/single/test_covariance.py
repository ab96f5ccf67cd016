import numpy as np

from tests.trackers.single.scenes import RED, Thing, film, follow, line, target, wall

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
