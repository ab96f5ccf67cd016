"""From simulated pixels to crossings: the cases that go wrong in the field."""

import itertools

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, SceneEvent
from edgetrack.simulator import Occluder, Scene, car, walker
from edgetrack.simulator import effects as fx
from edgetrack.simulator.backdrops import street
from edgetrack.tracking.movers import MoverTracking
from edgetrackers.detections import Detections
from edgetrackers.picture import Picture

LINE = (0.5, 0.0), (0.5, 1.0)
RIGHTWARDS = walker((2, -0.05, 0.7), (8, 1.05, 0.7))  # crosses at 5 s
MIDDLE = {"middle": MaskConfig(points=((0.3, 0), (0.7, 0), (0.7, 1), (0.3, 1)))}


def scene(*actors, effects=(), seconds=8, fps=8, **more):
    return Scene(actors, seconds=seconds, size=(320, 180), fps=fps, effects=[*effects, fx.Noise()], **more)


class Watched:
    def __init__(self, frames, **settings):
        camera = Camera("test", CameraConfig(lines={"line": LineConfig(points=LINE)}, **settings))
        messages, self.history = [], []
        for frame in frames:
            messages += camera.step(frame)
            self.history.append(camera.tracks)
        messages += camera.finish()
        self.crossings = [message for message in messages if isinstance(message, Crossing)]
        self.directions = [crossing.direction for crossing in self.crossings]
        self.reasons = [message.reason for message in messages if isinstance(message, SceneEvent)]
        self.ids = {int(track) for tracks in self.history for track in tracks.ids[tracks.confirmed]}


def counted_rightly(scene, **settings):
    watched, truth = Watched(scene.frames(), **settings), scene.crossings(LINE)
    found = sorted((crossing.direction, crossing.time) for crossing in watched.crossings)
    assert found == [
        (way, pytest.approx(when, abs=0.5)) for way, when in sorted((c.direction, c.seconds) for c in truth)
    ]
    return watched


@pytest.mark.parametrize("detector", ["background", "frame-difference"])
@pytest.mark.parametrize("fps", [3, 20])
def test_a_walker_is_one_track_and_one_crossing(detector, fps):
    watched = counted_rightly(scene(RIGHTWARDS, fps=fps), detector=detector)
    assert len(watched.ids) == 1 and not watched.reasons


def test_someone_in_view_from_the_first_frame_leaves_no_ghost():
    watched = counted_rightly(scene(walker((0, 0.3, 0.7), (4, 1.05, 0.7)), seconds=6))
    assert len(watched.ids) == 1 and not len(watched.history[-1])


def test_c2_someone_hidden_on_the_line_keeps_their_id():
    assert len(counted_rightly(scene(RIGHTWARDS, occluders=[Occluder((0.43, 0.2, 0.14, 0.7))])).ids) == 1


def test_c8_cars_that_overlap_as_they_pass_keep_their_ids():
    cars = car((2, -0.2, 0.6), (6, 1.2, 0.6)), car((2, 1.2, 0.54), (6, -0.2, 0.54))
    assert len(counted_rightly(scene(*cars)).ids) == 2


def test_c6_two_people_side_by_side_are_two():
    counted_rightly(scene(RIGHTWARDS, walker((2.3, -0.05, 0.68), (8.3, 1.05, 0.68))))


def test_c9_a_track_lives_through_a_change_of_resolution():
    def resized(frame):
        if frame.seconds >= 4.5:
            frame.size = 640, 480
            frame.picture = Picture.from_image(cv2.resize(frame.picture.bgr(), frame.size))
        return frame

    watched = Watched(map(resized, scene(RIGHTWARDS).frames()))
    assert watched.directions == ["out"] and len(watched.ids) == 1


@pytest.mark.parametrize("change", [fx.Gain(1.6, start=4), fx.Gain(0.4, start=4), fx.Infrared(start=4)], ids=str)
def test_s1_a_change_of_light_is_reported_and_the_count_goes_on(change):
    assert counted_rightly(scene(RIGHTWARDS, effects=[change])).reasons == ["light_change"]


def test_s1_a_pool_of_light_that_sweeps_across_the_line_is_not_counted():
    def headlamp(image, seconds):
        y, x = np.indices(image.shape[:2])
        glow = 1 + 0.5 * np.exp(-((x - 100 * (seconds - 3)) ** 2 + (y - 100) ** 2) / (2 * 30**2))
        return (image * glow[..., None]).clip(0, 255).astype(np.uint8)

    assert not Watched(scene(effects=[headlamp], seconds=7).frames()).crossings


def test_s2_someone_who_fills_the_picture_is_no_change_of_light():
    close = walker((2, -0.6, 1.9), (6, 1.6, 1.9), height=3.0)
    watched = Watched(scene(close).frames())
    assert watched.directions == ["out"] and not watched.reasons


@pytest.mark.parametrize("weather", [fx.Rain(), fx.Snow(), fx.Insects(), fx.Leaves(), fx.Dim(), fx.Flicker()], ids=str)
def test_s3_weather_is_not_counted_and_a_walker_in_it_is(weather):
    counted_rightly(scene(walker((8, -0.05, 0.8), (14, 1.05, 0.8)), effects=[weather], seconds=13))


def test_s3_a_bough_that_sways_over_a_line_is_not_counted():
    windy = Scene(seconds=25, size=(480, 270), fps=10, effects=[fx.Leaves(), fx.Noise(3)], backdrop=street((480, 270)))
    assert not Watched(windy.frames()).ids


def test_s4_a_shaking_pole_adds_nothing_and_loses_nothing():
    furniture = [Occluder((0.47, 0.1, 0.03, 0.3), "lamp"), Occluder((0.1, 0.0, 0.2, 0.35), "tree")]
    assert len(counted_rightly(scene(RIGHTWARDS, effects=[fx.Shake(0.03)], occluders=furniture)).ids) == 1


def test_s4_a_camera_that_was_knocked_is_not_taken_for_covered_when_night_falls():
    def knocked(image, seconds):
        return np.roll(image, 6 * (seconds > 2), axis=1)

    squares = np.random.default_rng(0).integers(60, 200, (30, 54, 1), np.uint8).repeat(6, 0).repeat(6, 1).repeat(3, 2)
    night = scene(effects=[knocked, fx.Gain(0.2, start=4)], backdrop=squares)
    assert Watched(night.frames()).reasons == ["light_change"]


def test_s5_a_car_that_parks_for_an_hour_counts_once_each_way_and_leaves_no_ghost():
    parked = scene(car((2, -0.2, 0.6), (5, 0.7, 0.6), (3600, 0.7, 0.6), (3603, -0.2, 0.6)))
    times = [*np.arange(0, 8, 0.125), *range(8, 300, 2), *range(300, 3599, 60), *np.arange(3599, 3606, 0.125)]
    watched = Watched(parked.frame(float(seconds)) for seconds in times)
    assert watched.directions == ["out", "in"]
    assert not len(watched.history[260]) and not len(watched.history[-1])


def test_s5_a_car_that_was_there_at_the_start_leaves_no_ghost():
    watched = counted_rightly(scene(car((0, 0.3, 0.6), (4, 0.3, 0.6), (7, 1.2, 0.6)), seconds=9))
    assert not len(watched.history[-1])


def test_someone_who_stands_still_stays_tracked():
    waiting = walker((2, -0.05, 0.7), (4, 0.3, 0.7), (24, 0.3, 0.7), (28, 1.05, 0.7))
    watched = counted_rightly(scene(waiting, seconds=28, fps=4))
    assert len(watched.ids) == 1 and watched.history[90].hidden.tolist() == [False]


def test_s6_long_shadows_neither_count_nor_join_people():
    counted_rightly(scene(RIGHTWARDS, walker((2.8, -0.05, 0.74), (8.8, 1.05, 0.74)), shadow=(1.4, 0.2)))


def test_s7_a_covered_lens_is_reported_and_counting_resumes():
    later = walker((8, -0.05, 0.7), (12, 1.05, 0.7))
    watched = counted_rightly(scene(later, effects=[fx.Covered(start=3, end=7)], seconds=12))
    assert watched.reasons == ["covered", "uncovered"]


@pytest.mark.parametrize("detector", ["background", "frame-difference"])
def test_s7_a_frozen_picture_is_reported(detector):
    stalling = Scene(seconds=10, size=(160, 90), fps=5, effects=[fx.Noise(), fx.Frozen(start=3, end=8)])
    assert Watched(stalling.frames(), detector=detector).reasons == ["frozen", "unfrozen"]


def test_nothing_is_seen_in_a_mask():
    watched = Watched(scene(RIGHTWARDS).frames(), masks=MIDDLE)
    centres = [x + w / 2 for tracks in watched.history for x, _, w, _ in tracks.boxes[~tracks.hidden]]
    assert centres and not [x for x in centres if 0.4 < x / 320 < 0.6]


def test_a_mask_also_hides_given_boxes():
    boxes = Detections(np.array([(10.0, 50, 20, 50), (150, 50, 20, 50)]), np.ones(2))
    tracks = MoverTracking(CameraConfig(masks=MIDDLE), False).update(Frame(1, 0, 0, (320, 180), detections=boxes))
    assert tracks.boxes[:, 0].tolist() == [10]


@pytest.mark.parametrize("tracker", ["auto", "dssim", "mean-shift"])
def test_a_chosen_tracker_carries_a_standstill_that_the_detector_cannot_see(tracker):
    waiting = scene(walker((0, -0.05, 0.7), (2, 0.3, 0.7), (8, 0.3, 0.7), (11, 0.9, 0.7)), seconds=11)
    assert len(Watched(waiting.frames(), detector="frame-difference").ids) == 2
    assert len(counted_rightly(waiting, detector="frame-difference", tracker=tracker).ids) == 1


def test_an_unknown_tracker_option_is_a_configuration_error():
    with pytest.raises(ConfigError, match="no option 'speed'"):
        MoverTracking(CameraConfig(tracker="dssim", tracker_options={"speed": 1}), False)


def test_the_same_frames_give_the_same_tracks():
    busy = scene(RIGHTWARDS, walker((2, 1.05, 0.66), (8, -0.05, 0.72)), effects=[fx.Rain()], seconds=6)
    first, second = ([(t.ids.tolist(), t.boxes.tolist()) for t in Watched(busy.frames()).history] for _ in range(2))
    assert first == second and any(ids for ids, _ in first)


@given(st.integers(1, 90), st.integers(1, 90), st.booleans(), st.sampled_from(["background", "frame-difference"]))
def test_any_pictures_give_sound_tracks(width, height, colour, detector):
    random, tracking = np.random.default_rng(width), MoverTracking(CameraConfig(detector=detector), False)
    shape = (height, width, 3) if colour else (height, width)
    for index, most in zip(range(12), itertools.cycle([256, 256, 1, 256]), strict=False):
        image = random.integers(0, most, shape, np.uint8)
        tracks = tracking.update(Frame(index + 1, index / 2, 0, (width, height), Picture.from_image(image)))
        assert np.isfinite(tracks.boxes).all()
