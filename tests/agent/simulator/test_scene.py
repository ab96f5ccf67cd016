import time
from itertools import islice, pairwise

import av
import cv2
import numpy as np
import pytest

from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrack.simulator import Occluder, Scene, Street, car, demo_camera, encode, open_scene, walker

WALK = walker((0, 0.1, 0.7), (4, 0.9, 0.7))
BLACK = np.zeros((2, 2, 3), np.uint8)


@pytest.mark.parametrize("size", [(320, 240), (641, 361)])
@pytest.mark.parametrize("actor", [WALK, walker((0, 0.5, 0.4), (4, 0.6, 0.9)), car((0, 0.7, 0.4), (4, 0.3, 0.8))])
def test_the_true_box_is_that_of_the_drawn_pixels(actor, size):
    on_black, on_white = (Scene([actor], size=size, effects=[], backdrop=back) for back in (BLACK, ~BLACK))
    for seconds in (0.3, 1.7, 3.1):
        opaque = cv2.absdiff(on_black.image(seconds), on_white.image(seconds))[..., 0] < 128
        assert on_black.truth(seconds).boxes[0] == pytest.approx(cv2.boundingRect(opaque.view(np.uint8)), abs=2)


def test_the_box_stands_on_the_path_and_widens_with_each_stride():
    scene = Scene([WALK])
    x, y, w, h = np.array([scene.truth(seconds).boxes[0] for seconds in np.arange(1, 3, 0.05)]).T
    assert np.abs(y + h - 0.7 * 270).max() < 0.07 * h.mean()
    assert np.abs(x + w / 2 - (0.1 + 0.2 * np.arange(1, 3, 0.05)) * 480).max() < 0.07 * h.mean()
    assert w.max() > 1.5 * w.min()


def test_perspective_makes_near_figures_larger():
    far, near = (Scene([car((0, 0.5, y), (1, 0.6, y))], perspective=0.5).truth(0).boxes[0, 3] for y in (0.5, 1))
    assert near / far == pytest.approx(1.5, rel=0.05)


def test_visibility_counts_occluders_other_actors_and_the_edge():
    actors = [car((0, 0.5, 0.7), (1, 0.5, 0.7)), car((0, 0, 0.3), (1, 0, 0.3)), car((0, 2, 0.3), (1, 2, 0.3))]
    assert Scene(actors).truth(0).ids.tolist() == [1, 2]
    assert Scene(actors).truth(0).visibility == pytest.approx([1, 0.5], abs=0.08)
    assert Scene(actors, occluders=[Occluder((0.3, 0.4, 0.4, 0.4))]).truth(0).visibility[0] < 0.01
    assert Scene(actors, occluders=[Occluder((0.3, 0.4, 0.4, 0.25))]).truth(0).visibility[0] > 0.99
    lorry = car((0, 0.5, 0.75), (1, 0.5, 0.75), height=0.4)
    assert Scene([*actors, lorry]).truth(0).visibility[0] < 0.05


def test_a_wall_hides_the_walker_behind_it():
    wall = {"occluders": [Occluder((0.4, 0.3, 0.2, 0.6))], "effects": []}
    inside = np.s_[90:230, 196:284]
    assert np.array_equal(Scene([WALK], **wall).image(2)[inside], Scene(**wall).image(2)[inside])


def test_a_shadow_darkens_the_ground_to_one_side():
    change = Scene([WALK], shadow=(1.2, 0.25)).image(2).astype(int) - Scene([WALK]).image(2)
    assert change.max() <= 0
    assert (change[:, 260:] < -30).any()
    assert not change[:, :200].any()


def test_the_same_seed_gives_the_same_pictures_in_any_order():
    first, second, other = (Street(size=(320, 180), seed=seed) for seed in (1, 1, 2))
    second.image(3000)
    assert np.array_equal(first.image(7), second.image(7))
    assert not np.array_equal(first.image(7), other.image(7))


def test_the_demo_has_an_early_crossing_and_no_long_lull():
    street = Street(seconds=600, size=(64, 36))
    times = sorted(c.seconds for line in demo_camera().lines.values() for c in street.crossings(line.points))
    assert times[0] < 3
    assert len(times) > 600 / 2
    assert max(later - earlier for earlier, later in pairwise(times)) < 5
    assert len(street.truth(0).ids) == 0


def test_an_encoded_scene_decodes_to_its_pictures(tmp_path):
    scene = Scene([WALK], seconds=1, size=(160, 120), fps=12.5)
    with av.open(encode(scene, tmp_path / "walk.mp4")) as container:
        assert container.streams.video[0].codec_context.name == "h264"
        frames = list(container.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(list(scene.times()))
    assert cv2.PSNR(frames[-1].to_ndarray(format="bgr24"), scene.image(0.96)) > 30


def test_the_live_street_keeps_pace_drops_what_is_late_and_ends_when_closed():
    with open_scene(CameraConfig(source="sim://street", size=(160, 90), fps=50)) as source:
        began, frames = time.monotonic(), source.frames()
        fifth = list(islice(frames, 5))[-1]
        assert time.monotonic() - began >= fifth.seconds >= 4 / 50
        time.sleep(0.1)
        late = next(frames)
        assert late.number >= fifth.number + 4
        assert (source.dropped, late.size) == (late.number - 6, (160, 90))
    assert list(frames) == []


def test_an_unknown_scene_is_an_error_that_names_the_known_ones():
    with pytest.raises(ConfigError, match="sim://street"):
        open_scene(CameraConfig(source="sim://beach"))
