import numpy as np
import pytest

from edgetrackers.detections import Detections
from edgetrackers.network.fusion import credible, fuse
from edgetrackers.network.vetting import Vetting
from edgetrackers.tracks import Tracks

PERSON, BESIDE, PAIR, AFAR = (100, 100, 30, 80), (128, 100, 30, 80), (100, 100, 58, 80), (300, 100, 30, 80)


def boxes(*rows):
    return np.array(rows, float).reshape(-1, 4)


def seen(*rows, score=0.8):
    return Detections(boxes(*rows), np.full(len(rows), score), ("person",) * len(rows))


def blobs(*rows, owners=None):
    return Detections(boxes(*rows), np.full(len(rows), 0.9), owners=np.array(owners or [0] * len(rows)))


@pytest.mark.parametrize(
    ("score", "moving", "tracks", "outcome"),
    [
        pytest.param(0.9, 0.0, [], None, id="parked"),
        pytest.param(0.45, 0.5, [], "starts", id="moving"),
        pytest.param(0.9, 0.0, [PERSON], "continues", id="has stopped"),
        pytest.param(0.2, 0.5, [], None, id="faint"),
        pytest.param(0.2, 0.5, [PERSON], "continues", id="faint but expected"),
    ],
)
def test_a_box_needs_motion_or_a_track_to_bear_it_out(score, moving, tracks, outcome):
    kept = credible(seen(PERSON, score=score), np.array([moving]), boxes(*tracks), boxes())
    assert [("starts" if each >= 0.5 else "continues") for each in kept.scores] == ([outcome] if outcome else [])


def test_a_box_that_has_swollen_round_a_second_person_is_refused():
    assert len(credible(seen((100, 80, 32, 100)), np.ones(1), boxes(PERSON), boxes(PERSON))) == 0
    assert len(credible(seen((100, 98, 36, 82)), np.ones(1), boxes(PERSON), boxes(PERSON))) == 1


def test_a_group_is_split_and_what_the_network_does_not_know_is_left():
    fused = fuse(seen(PERSON, BESIDE), np.ones(2, bool), blobs(PAIR, AFAR), set())
    assert fused.boxes.tolist() == boxes(PERSON, BESIDE, AFAR).tolist()
    assert (fused.labels, fused.whole.tolist()) == (("person", "person", None), [True, True, False])


def test_a_shadow_beside_a_known_object_starts_no_track():
    assert fuse(seen(PERSON), np.ones(1, bool), blobs((115, 165, 90, 15)), set()).scores.tolist() == [0.8, 0.3]


def test_a_faint_box_neither_replaces_nor_weakens_a_clear_blob():
    for box in (PERSON, (90, 90, 25, 40)):
        faint = Detections(boxes(box), np.array([0.2]), (None,))
        fused = fuse(faint, np.ones(1, bool), blobs(PAIR), set())
        assert (fused.boxes[-1].tolist(), fused.scores[-1]) == (list(PAIR), 0.9)


def test_one_box_round_two_trusted_tracks_leaves_them_two():
    fused = fuse(seen(PAIR), np.ones(1, bool), blobs(PERSON, BESIDE, owners=[7, 8]), {7, 8})
    assert (fused.boxes.tolist(), fused.owners.tolist()) == (boxes(PERSON, BESIDE).tolist(), [7, 8])


def tracks(*rows, labels=None):
    flags = np.ones(len(rows), bool)
    return Tracks(np.arange(1, len(rows) + 1), boxes(*rows), np.ones(len(rows)), flags, ~flags, labels=labels or {})


@pytest.mark.parametrize(
    ("last", "passes"), [((150, 100, 30, 30), True), ((120, 100, 30, 30), False), ((100, 100, 190, 30), False)]
)
def test_an_unknown_thing_is_reported_once_it_has_travelled_its_length(last, passes):
    vetting = Vetting(set())
    assert not vetting.apply(tracks((100, 100, 30, 30)), set(), (640, 480)).confirmed.any()
    assert vetting.apply(tracks(last), set(), (640, 480)).confirmed.tolist() == [passes]


def test_a_track_that_rides_unfound_inside_another_is_hidden():
    riding = tracks(PAIR, (110, 105, 20, 30), AFAR, labels={1: "truck", 2: "car", 3: "car"})
    assert Vetting(set()).apply(riding, {2, 3}, (640, 480)).hidden.tolist() == [False, True, False]
