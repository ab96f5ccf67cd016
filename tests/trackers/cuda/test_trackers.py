from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import edgetrackers
from tests.trackers.single.scenes import film, follow, line, target

CLIP = film(target(line((60, 60), (66, 63), 4)))


@pytest.mark.parametrize(
    ("name", "options", "kernel"),
    [
        ("ssim-pf", {"particles": 3}, "ssim._climb"),
        ("ssim-hybrid", {"particles": 1}, "ssim._climb"),
        ("colour-pf", {"particles": 10, "edges": True}, "histogram._coefficients"),
        ("colour-motion-pf", {"particles": 10}, "histogram._coefficients"),
        ("pisc", {}, "pisc._count_matches"),
        ("graph-cut", {"resolution": 8}, "max_flow._push_relabel"),
    ],
)
def test_a_tracker_gives_the_cpus_boxes_from_the_device(launches, name, options, kernel):
    theirs = follow(name, CLIP, **options)
    assert not launches
    ours = follow(name, CLIP, backend="cuda", **options)
    assert kernel in launches
    assert ours.boxes == pytest.approx(theirs.boxes, abs=0.05)
    assert ours.confidences == pytest.approx(theirs.confidences, abs=0.01)
    assert np.array_equal(ours.found, theirs.found) and ours.found[1:].any()


@pytest.mark.parametrize(
    ("name", "options"),
    [("ssim-pf", {"particles": 2}), ("colour-pf", {"particles": 10}), ("pisc", {}), ("graph-cut", {"resolution": 8})],
)
def test_a_tracker_carries_on_where_it_was_when_the_device_fails(break_device, caplog, name, options):
    trackers = theirs, ours = [edgetrackers.create(name, backend=backend, **options) for backend in ("cpu", "cuda")]
    for tracker in trackers:
        tracker.init(CLIP.frames[0], CLIP.boxes[0])
        tracker.update(CLIP.frames[1])
    attempts = break_device()
    for image in CLIP.frames[2:]:
        assert ours.update(image)[1] == pytest.approx(theirs.update(image)[1], abs=0.05)
    edgetrackers.create(name, backend="cuda", **options).init(CLIP.frames[0], CLIP.boxes[0])
    assert len(attempts) == caplog.text.count("the GPU has failed") == 1


@pytest.mark.usefixtures("device")
def test_trackers_on_threads_of_their_own_share_the_device():
    def boxes(seed):
        return follow("colour-pf", CLIP, backend="cuda", particles=10, seed=seed).boxes

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(boxes, (1, 2)))
    assert np.array_equal(together, [boxes(1), boxes(2)])
