import numpy as np
import pytest

from tests.trackers.single.scenes import Thing, film, follow, line, target, texture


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
