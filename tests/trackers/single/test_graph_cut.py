import cv2
import numpy as np
import pytest

import edgetrackers
from edgetrackers.segmentation.silhouette import MOST_CORNERS
from edgetrackers.single import graph_cut
from tests.trackers.single.scenes import GREEN, RED, SIZE, film, follow, line, target, texture, wall

FRAMES = 16
BACKDROP, CLOTHES = texture(SIZE, GREEN, 15, 3.0), texture(SIZE, RED, 15, 2.0, seed=1)


def figure(frame):
    """Someone who walks to the right, swinging arms and legs."""
    mask, x, swing = np.zeros(SIZE[::-1], np.uint8), 50 + 4 * frame, np.cos(frame / 3)
    cv2.circle(mask, (x, 52), 8, 1, -1)
    cv2.rectangle(mask, (x - 8, 58), (x + 8, 92), 1, -1)
    for side in -1, 1:
        cv2.line(mask, (x + 4 * side, 90), (x + round(side * (13 + 6 * swing)), 118), 1, 7)
        cv2.line(mask, (x + 7 * side, 64), (x + 22 * side, round(76 + 10 * swing)), 1, 5)
    return mask > 0


def filled(polygon):
    mask = np.zeros(SIZE[::-1], np.uint8)
    return cv2.fillPoly(mask, [np.rint((polygon - 0.5) * 16).astype(np.int32)], 1, shift=4) > 0


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


def walk(tracker, change=None):
    """Yields each frame's true mask and the tracker's box, with the tracker's shape up to date."""
    for frame in range(FRAMES):
        mask = figure(frame)
        image = np.where(mask[:, :, None], CLOTHES, BACKDROP)
        if change and frame > 3:
            change(image, mask)
        if frame == 0:
            tracker.init(image, box := cv2.boundingRect(mask.view(np.uint8)))
        else:
            box = tracker.update(image)[1]
        yield mask, box


def test_the_outline_follows_swinging_limbs_where_mean_shift_has_only_a_box():
    tracker = edgetrackers.create("graph-cut")
    for mask, _ in walk(tracker):
        assert 3 <= len(tracker.shape.outline) <= MOST_CORNERS
        assert overlap(filled(tracker.shape.outline), mask) > 0.8
    for mask, (x, y, w, h) in walk(edgetrackers.create("mean-shift")):
        assert overlap(filled(np.array([[x, y], [x + w, y], [x + w, y + h], [x, y + h]])), mask) < 0.55


def worst_overlap(change, **options):
    tracker = edgetrackers.create("graph-cut", **options)
    return min(overlap(filled(tracker.shape.outline), mask) for mask, _ in walk(tracker, change))


def test_the_seeds_hold_the_part_of_the_target_that_falls_into_shadow():
    def shade(image, mask):
        image[76:][mask[76:]] = 0.6 * image[76:][mask[76:]]

    assert worst_overlap(shade) > 0.7
    assert worst_overlap(shade, temporal_seeds=False) < 0.5


def test_a_rail_in_front_does_not_cut_off_the_legs():
    def rail(image, mask):
        image[80:85] = BACKDROP[80:85]

    assert worst_overlap(rail) > 0.7


def test_the_graph_is_focused_on_the_target_whatever_the_size_of_the_frame(monkeypatch):
    solve, vertices = graph_cut.minimum_cut, []
    monkeypatch.setattr(graph_cut, "minimum_cut", lambda network: vertices.append(len(network.heads)) or solve(network))
    clip = film(target(line((60, 80), (70, 80), 3)))
    large = [cv2.resize(image, None, fx=6, fy=6) for image in clip.frames]
    assert follow("graph-cut", clip._replace(frames=large, boxes=6 * clip.boxes)).held
    assert 0 < max(vertices) < (1.5 * 40) ** 2


def test_a_hidden_target_has_no_outline_and_gets_it_back():
    thing = target(line((100, 80), (110, 80), 9))
    clear, covered = film(thing), film(thing, in_front=[wall((70, 40, 70, 80), 9)])
    tracker = edgetrackers.create("graph-cut")
    tracker.init(clear.frames[0], clear.boxes[0])
    for frame in range(1, 9):
        visible = frame not in (3, 4, 5)
        assert tracker.update((clear if visible else covered).frames[frame])[0] == visible
        assert (tracker.shape is not None) == visible


def test_the_outline_stays_in_the_frame_as_the_target_leaves():
    clip = film(target(line((200, 80), (280, 80), 21)))
    tracker = edgetrackers.create("graph-cut")
    tracker.init(clip.frames[0], clip.boxes[0])
    for image in clip.frames[1:]:
        if tracker.update(image)[0]:
            assert tracker.shape.outline[:, 0].max() <= SIZE[0] + 0.5
    assert tracker.occluded


@pytest.mark.parametrize("resolution", [8, 96])
def test_it_holds_a_target_at_any_resolution(resolution):
    assert follow("graph-cut", film(target(line((60, 80), (90, 70), 8))), resolution=resolution).held
