"""The stereo tracker on true boxes, so that what the picture's tracker gets wrong can be scripted."""

import numpy as np
import pytest

from edgetrack.simulator.space import Space, Thing, standing, straight
from edgetrackers.stereo.rig import Rectified
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.stereo.tracker import StereoTracker
from edgetrackers.tracks import Tracks


def run(things, names, seconds):
    """`names(t)` gives the picture's id for each thing that it sees then, by the thing's index."""
    space, tracker = Space(things, (320, 240), fps=10, baseline=0.24), StereoTracker()
    tracker.use(EpipolarSearch(Rectified(space.rig)))
    for frame in space.frames(seconds):
        seen = names(frame.seconds)
        boxes = np.array([space.placed(index, frame.seconds).box for index in seen]).reshape(-1, 4)
        flags = np.ones(len(seen), np.bool_)
        tracks = Tracks(np.array(list(seen.values()), np.int64), boxes, np.ones(len(seen)), flags, ~flags)
        yield tracker.update(tracks, frame.picture, frame.right, frame.seconds)


def crate(start, end, seconds=4, **looks):
    return Thing(straight((start[0], 1.0, start[1]), (end[0], 1.0, end[1]), 0, seconds), 0.5, 1.2, **looks)


def test_two_whose_ids_the_picture_exchanges_are_told_apart_by_depth():
    things = [crate((-1.5, 3), (1.5, 3)), crate((2, 5), (-2, 5))]
    *_, last = run(things, lambda t: {0: 1, 1: 2} if t < 1.75 else {0: 1} if t < 2.35 else {0: 2, 1: 1}, 3.5)
    assert {track: round(place.xyz[2]) for track, place in last.places.items()} == {1: 3, 2: 5}


def test_another_at_a_different_depth_does_not_take_a_hidden_ones_id():
    things = [crate((-1.5, 3), (0, 3), 1.45), crate((-2, 6), (4, 6))]
    *_, last = run(things, lambda t: {0: 1} if t < 1.5 else {1: 2}, 2.5)
    assert last.ids[~last.hidden].tolist() == [2]


def test_one_who_has_left_the_picture_ends_at_once_and_one_who_has_not_is_waited_for():
    for end, waited_for in (1.9, []), (0.0, [1]):
        history = list(run([crate((end - 1.5, 3), (end, 3), 1.5)], lambda t: {0: 1} if t < 1.5 else {}, 3.5))
        assert history[16].ids.tolist() == waited_for
        assert not len(history[-1])


def test_a_blank_thing_gets_the_depth_of_its_outline_and_never_that_of_the_wall_behind():
    history = list(run([crate((-1, 3), (1, 3), grain=0.0, shape="disc")], lambda t: {0: 1}, 2))
    depths = [place.xyz[2] for tracks in history for place in tracks.places.values()]
    assert depths == pytest.approx([3] * len(depths), rel=0.1)
    assert len(depths) > 10


def test_one_who_stands_still_keeps_a_place_and_has_no_speed():
    *_, last = run([Thing(standing(0.4, 1.0, 3), 0.5, 1.2)], lambda t: {0: 1}, 1)
    assert last.places[1].xyz == pytest.approx((0.4, 0.4, 3), abs=0.05)
    assert last.places[1].velocity == pytest.approx((0, 0, 0), abs=0.1)
    assert last.places[1].height == pytest.approx(1.2, abs=0.05)
