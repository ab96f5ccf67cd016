"""The multi-target tracker on scripted boxes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.detections import Detections
from edgetrackers.detectors.panning import PanningView
from edgetrackers.multi.association import similarity
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture

SIZE, FPS = (640, 360), 10


def person(x, y=100):
    return x, y, 30, 80


def seen(boxes, score=0.8, whole=False, labels=None):
    boxes = np.array(boxes, float).reshape(-1, 4)
    return Detections(boxes, np.full(len(boxes), score), labels, np.full(len(boxes), whole))


def play(script):
    tracker, history = MultiTracker(SIZE), []
    for index, detections in enumerate(script):
        tracker.predict(index / FPS)
        history.append(tracker.update(detections))
    return history


def confirmed_ids(history):
    return {int(track) for tracks in history for track in tracks.ids[tracks.confirmed]}


def test_a_track_is_listed_at_once_and_confirmed_when_it_has_moved():
    history = play(seen([person(100 + 5 * i)]) for i in range(20))
    assert [tracks.ids.tolist() for tracks in history] == [[1]] * 20
    assert not history[2].confirmed[0] and history[-1].confirmed[0]
    assert history[-1].boxes[0] == pytest.approx(person(195), abs=1)


@pytest.mark.parametrize(
    "script",
    [
        pytest.param([[person(100 + 20 * i)] for i in range(2)] + [[]] * 9, id="brief"),
        pytest.param([[person(100 + i % 2)] for i in range(40)], id="goes nowhere"),
        pytest.param([[person(100 + 5 * i)] if i % 3 == 0 else [] for i in range(40)], id="mostly waiting"),
        pytest.param([[(100, 20 + 15 * i, 8, 8)] for i in range(20)], id="a snowflake"),
    ],
)
def test_the_trajectory_filter_confirms_no_noise(script):
    assert not confirmed_ids(play(map(seen, script)))


def test_a_waiting_track_is_hidden_and_then_recovered():
    history = play(seen([] if 20 <= i < 32 else [person(50 + 6 * i)]) for i in range(40))
    assert history[28].hidden.tolist() == [True]
    assert history[28].boxes[0, 0] == pytest.approx(50 + 6 * 28, abs=5)
    assert confirmed_ids(history) == {1} and not history[-1].hidden[0]


def test_a_track_waits_no_longer_than_it_was_seen():
    history = play(seen([person(50 + 6 * i)] if i <= 10 else []) for i in range(30))
    assert len(history[18]) == 1 and len(history[23]) == 0


def test_c8_cars_in_opposite_lanes_keep_their_ids():
    last = play(seen([(60 + 22 * i, 150, 90, 40), (500 - 22 * i, 160, 90, 40)]) for i in range(20))[-1]
    assert last.ids.tolist() == [1, 2] and last.boxes[0, 0] > 400 > last.boxes[1, 0]


def test_whoever_comes_in_where_another_left_gets_a_new_id():
    lefts = [*range(500, 636, 6), *range(632, 500, -6)]
    history = play(seen([(x, 100, min(30, 640 - x), 80)]) for x in lefts)
    assert 1 in confirmed_ids(history) and 1 not in history[-1].ids


def test_weak_boxes_continue_a_track_but_start_none():
    assert not len(play(seen([person(100 + 5 * i)], 0.3, whole=True) for i in range(9))[-1])
    last = play(seen([person(100 + 5 * i)], 0.8 if i < 9 else 0.3, whole=True) for i in range(50))[-1]
    assert last.ids.tolist() == [1] and not last.hidden[0]


def test_a_label_is_voted_for_and_forgotten_with_its_track():
    names = ["person"] * 4 + ["dog", None]
    history = play([*(seen([person(100)], whole=True, labels=(name,)) for name in names), *[seen([])] * 20])
    assert history[5].labels == {1: "person"} and history[-1].labels == {}


def test_colour_tells_apart_two_who_swap_places_unseen():
    tracker, view = MultiTracker(SIZE), PanningView(SIZE)
    for index in range(40):
        red, blue = (300, 324) if index < 20 else (324, 300)
        image = np.full((*SIZE[::-1], 3), 120, np.uint8)
        image[100:180, red : red + 24], image[100:180, blue : blue + 24] = (40, 40, 200), (200, 60, 20)
        view.look(Picture.from_image(image))
        tracker.predict(index / FPS)
        boxes = [] if 20 <= index < 34 else [(red, 100, 24, 80), (blue, 100, 24, 80)]
        tracks = tracker.update(seen(boxes, whole=True), view)
    assert tracks.ids.tolist() == [1, 2] and tracks.boxes[:, 0] == pytest.approx([324, 300], abs=3)


def test_a_hidden_track_moves_with_the_camera_as_the_other_boxes_show_it():
    tracker = MultiTracker(SIZE)
    for index in range(32):
        pan = 6 * max(index - 20, 0)
        detections = seen([person(50 + 90 * n + pan) for n in range(6 if index < 20 else 5)], whole=True)
        tracker.predict(index / FPS)
        tracker.follow_camera(detections)
        tracks = tracker.update(detections)
    assert tracks.boxes[5, 0] > 500 + 0.5 * pan


def test_the_similarities_are_ratios_of_area_and_of_shape():
    box = 0.0, 0.0, 10.0, 20.0
    assert similarity(box, box, 1.0, 1.0) == similarity(box, box, 1.0, -1.0) == pytest.approx(1)
    assert similarity(box, (0.0, 0.0, 10.0, 40.0), 0.5, 0.5) == pytest.approx(0.5)


side, place = st.floats(0, 2000), st.floats(-2000, 2000)


@given(st.lists(st.lists(st.tuples(place, place, side, side), max_size=5), max_size=12), st.booleans())
def test_any_boxes_give_finite_tracks_with_distinct_ids(script, whole):
    for tracks in play(seen(boxes, 0.95, whole) for boxes in script):
        assert np.isfinite(tracks.boxes).all() and len(set(tracks.ids)) == len(tracks)


def test_detections_keep_their_columns_when_taken_and_joined():
    blobs = Detections(np.ones((2, 4)), np.array([0.1, 0.2]), owners=np.array([7, 8]))
    both = blobs.join(seen([person(5)], whole=True, labels=("car",))).take(np.array([False, True, True]))
    assert (both.labels, both.whole.tolist(), both.owners.tolist()) == ((None, "car"), [False, True], [8, 0])
