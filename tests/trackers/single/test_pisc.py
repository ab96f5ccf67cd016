import numpy as np
import pytest

from tests.trackers.single.scenes import GREY, SIZE, Thing, blended, film, follow, line, target, texture


def test_the_search_widens_until_it_finds_a_target_that_jumped():
    clip = film(target(np.vstack([line((60, 60), (70, 60), 8), line((115, 95), (125, 95), 8)])))
    run = follow("pisc", clip)
    assert run.found.all()
    assert run.overlaps.min() > 0.8


def person(shirt, trousers, path):
    """People with one pattern and one brightness, so that only colour tells them apart."""
    pattern = texture((24, 56), contrast=20, seed=3).astype(int)
    pattern[:32] += shirt
    pattern[32:] += trousers
    return Thing(pattern.clip(0, 255).astype(np.uint8), np.array(path, float))


@pytest.mark.parametrize(("identify", "holds"), [(True, True), (False, False)])
def test_body_colours_pick_the_target_from_look_alikes_after_a_gap(identify, holds):
    red, blue, away = (-40, -27, 68), (70, 12, -50), [(-99, -99)]
    wanted = person(red, blue, [(120, 80)] * 8 + away * 3 + [(170, 80)] * 8)
    other = person(blue, red, away * 11 + [(110, 80)] * 8)
    assert follow("pisc", film(wanted, behind=[other]), identify=identify).held == holds


def test_the_blocks_learn_a_pattern_that_changes():
    path, backdrop = line((50, 60), (190, 100), 70), texture(SIZE, GREY, 35, 2.5, seed=9)
    looks = [film(target(path, colour=GREY, seed=seed), backdrop=backdrop) for seed in (1, 2)]
    clip = blended(looks, np.interp(range(70), (5, 50), (0, 1)))
    assert follow("pisc", clip, learning_rate=0.1).held
    assert not follow("pisc", clip, learning_rate=0).held


def test_blocks_off_the_motion_mask_do_not_hold_a_loose_box_to_the_ground():
    rails = np.repeat(texture((1, 160), GREY, 20, 1.5, seed=9), 240, axis=1)  # These look the same all along the way.
    path = np.vstack([line((50, 80), (170, 80), 40), line((170, 82), (170, 112), 16)])
    clip = film(target(path, size=(30, 24), colour=GREY), backdrop=rails)
    loose = clip._replace(boxes=clip.boxes + np.array([0, -15, 0, 30]))
    assert follow("pisc", loose, colour=False, learning_rate=0.1).overlaps[-1] > 0.6


def test_someone_seen_beside_the_target_is_not_taken_for_it_later_though_the_colours_are_close():
    wanted = person((-20, -14, 34), (35, 6, -25), [*line((80, 80), (110, 80), 16), *[(-99, -99)] * 8])
    other = person((0, 0, 0), (0, 0, 0), line((130, 80), (176, 80), 24))
    assert not follow("pisc", film(wanted, behind=[other])).found[16:].any()
    unseen = other._replace(path=np.vstack([np.full((16, 2), -99), other.path[16:]]))
    assert follow("pisc", film(wanted, behind=[unseen])).found[16:].any()
