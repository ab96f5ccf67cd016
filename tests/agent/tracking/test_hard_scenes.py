"""Doors, pairs, lamps, long vehicles, black bars and full belts, from pixels to crossings."""

import itertools
from dataclasses import replace

import cv2
import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, SceneEvent
from edgetrack.simulator import Scene, backdrops, walker
from edgetrack.simulator.effects import Noise
from edgetrackers.detections import Detections
from edgetrackers.picture import Picture

SIZE, FPS = (256, 160), 12
GROUND = backdrops.ground(SIZE, 0)
ACROSS, UPRIGHT = ((0.0, 0.55), (1.0, 0.55)), ((0.5, 1.0), (0.5, 0.0))


def filmed(draw, seconds, ground=GROUND):
    noise = Noise(2)
    for index in range(round(seconds * FPS)):
        image = ground.copy()
        draw(image, index / FPS)
        yield Frame(index + 1, index / FPS, index / FPS, SIZE, Picture.from_image(noise(image, index / FPS)))


def messages_of(frames, **settings):
    camera = Camera("test", CameraConfig(**settings))
    return [message for frame in frames for message in camera.step(frame)] + camera.finish()


def counted(frames, points, **settings):
    messages = messages_of(frames, lines={"line": LineConfig(points=points)}, **settings)
    return [message.direction for message in messages if isinstance(message, Crossing)]


def from_above(image, x, y, coat):
    cv2.ellipse(image, (round(x), round(y)), (17, 10), 0, 0, 360, coat, -1)
    cv2.circle(image, (round(x), round(y) + 1), 6, (30, 35, 45), -1)


@pytest.fixture(scope="module")
def doorway(data):
    with open_source(CameraConfig(source=str(data / "counting/doorway/video.mp4"))) as source:
        return list(source.frames())


def test_a_doorway_counts_the_same_with_its_line_at_any_height_and_either_anchor(doorway):
    places = itertools.product(np.arange(0.35, 0.81, 0.05).round(2).tolist(), ("bottom", "centre"))
    lines = {f"{anchor}{y}": LineConfig(points=((0, y), (1, y)), anchor=anchor) for y, anchor in places}
    crossings = [message for message in messages_of(doorway, lines=lines) if isinstance(message, Crossing)]
    ways = {name: [each.direction for each in crossings if each.line == name] for name in lines}
    assert ways == {name: ["out", "in", "out", "in"] for name in lines}


@pytest.mark.parametrize("walkers", [0, 2])
def test_s8_a_sliding_door_neither_counts_nor_swallows_those_who_pass(walkers):
    def draw(image, seconds):
        gap = round(40 * np.clip(1.6 * np.sin(np.pi * max(seconds - 2, 0) / 4) ** 2, 0, 1))
        for left in 86 - gap, 128 + gap:
            cv2.rectangle(image[:, 86:171], (left - 86, 0), (left - 44, 44), (170, 160, 130), -1)
            cv2.rectangle(image[:, 86:171], (left - 86, 0), (left - 44, 44), (45, 45, 45), 3)
        for turn in range(walkers):
            from_above(image, 128, 70 * (seconds - 3.4 - 4 * turn), (150, 60, 40))

    assert counted(filmed(draw, 11), ACROSS) == ["in"] * walkers


@pytest.mark.parametrize("offset", [(33, 2), (3, -21)], ids=["shoulder to shoulder", "one behind the other"])
@pytest.mark.parametrize("hints", [{}, {"view": "overhead", "object_size": (0.135, 0.13)}], ids=["plain", "hints"])
def test_s9_a_pair_under_the_camera_is_two(offset, hints):
    def draw(image, seconds):
        from_above(image, 100, 60 * (seconds - 2.5), (50, 40, 35))
        from_above(image, 100 + offset[0], 60 * (seconds - 2.5) + offset[1], (40, 60, 130))

    assert counted(filmed(draw, 6), ACROSS, **hints) == ["in", "in"]


def test_s10_two_lamps_and_their_pool_of_light_are_one_vehicle():
    y, x = np.indices(SIZE[::-1])

    def draw(image, seconds):
        row = 60 * ((seconds - 2) % 3.5) - 20 if seconds > 2 else -99
        scale = max(row + 70, 20) / 160

        def glow(across, down, width):
            return np.exp(-((x - 128 - across * scale) ** 2 + (y - row - down * scale) ** 2) / (width * scale) ** 2)

        lit = image * (0.1 + 0.5 * glow(0, 30, 20))[..., None] + 500 * (glow(-14, 0, 4) + glow(14, 0, 4))[..., None]
        image[:] = lit.clip(0, 255)

    assert counted(filmed(draw, 9), ACROSS) == ["in", "in"]


@pytest.mark.parametrize("units", [[(300, 60)], [(70, 34), (60, 22)], [(100, 46), (100, 46)]], ids=str)
def test_s11_a_long_bus_or_a_vehicle_with_its_trailer_is_one(units):
    def draw(image, seconds):
        front = round(120 * (seconds - 2))
        for length, height in units[::-1]:
            cv2.line(
                image, (front - length, 108), (front + 8 * (front < round(120 * (seconds - 2))), 108), (25,) * 3, 3
            )
            cv2.rectangle(image, (front - length, 110 - height), (front, 110), (60, 170, 220), -1)
            for left in range(front - length + 5, front - 14, 19):
                cv2.rectangle(image, (left, 113 - height), (left + 13, 110 - height * 3 // 5), (70, 60, 50), -1)
            for axle in front - 12, front - length + 12:
                cv2.circle(image, (axle, 110), 6, (20, 20, 20), -1)
            front -= length + 8

    assert counted(filmed(draw, 7.5), UPRIGHT) == ["in"]


@pytest.mark.parametrize("bars", [(0, 0, 260, 260), (160, 160, 0, 0)], ids=["at the sides", "above and below"])
def test_s12_black_bars_change_no_count(doorway, bars):
    def padded(frame):
        image = cv2.copyMakeBorder(frame.picture.bgr(), *bars, cv2.BORDER_CONSTANT, value=0)
        return replace(frame, size=image.shape[1::-1], picture=Picture.from_image(image))

    assert counted(map(padded, doorway), ((0, 0.5), (1, 0.5))) == ["out", "in", "out", "in"]


GAPS_COUNT = pytest.mark.xfail(strict=True, reason="with no edge of the belt to go by, its gaps count as parcels too")


@pytest.mark.parametrize("edge", [6, pytest.param(0, marks=GAPS_COUNT)], ids=["its edges show", "its edges are hidden"])
def test_s13_a_belt_that_is_full_from_the_first_frame_is_counted_from_the_start(edge):
    shades = np.random.default_rng(0).uniform(0.8, 1.2, (20, 1)) * (90, 140, 180)
    parcels = [cv2.rectangle(np.full((30, 26, 3), s, np.uint8), (5, 5), (15, 12), (240,) * 3, -1) for s in shades]
    belt = np.hstack([np.hstack([parcel, np.full((30, 12, 3), 50, np.uint8)]) for parcel in parcels])

    def draw(image, seconds):
        start = 400 - round(38 * seconds)
        image[70 - edge : 100 + edge] = 50
        image[70:100] = belt[:, start : start + SIZE[0]]

    assert counted(filmed(draw, 7.5), UPRIGHT) in (["in"] * 7, ["in"] * 8)  # The eighth is on the line at the end.


def test_s13_a_file_of_people_that_is_there_from_the_first_frame_is_counted_from_the_start():
    people = [walker((0, x, 0.8), (6, x + 0.75, 0.8), height=0.35) for x in np.arange(-0.18, 0.8, 0.15)]
    assert counted(Scene(people, seconds=6, size=SIZE, fps=FPS).frames(), UPRIGHT) == ["in"] * 5


@pytest.mark.parametrize("step", [(38, 0), (36, 20), (-30, -34), (20, 36)], ids=str)
def test_c4_a_given_box_that_moves_nearly_its_own_width_at_each_frame_is_counted(step):
    corners = [np.array((300, 220)) + (index - 4.5) * np.array(step) for index in range(10)]
    frames = [
        Frame(
            index + 1, index / 10, 0, (640, 480), detections=Detections(np.array([(*corner, 40, 40)]), np.full(1, 0.8))
        )
        for index, corner in enumerate(corners)
    ]
    assert counted(frames, UPRIGHT) == ["in" if step[0] > 0 else "out"]


@pytest.mark.parametrize("overlay", ["clock", "notice", "masked screen"])
def test_s7_a_frozen_picture_is_reported_under_what_a_recorder_draws(overlay):
    def frames():
        for frame in filmed(lambda *_: None, 14):
            if not 4 < frame.seconds < 12:
                still = frame.picture.bgr()
            image, tick = still.copy(), int(frame.seconds)
            if overlay == "masked screen":
                image[20:100, :100] = 20 * (frame.number % 9)
            elif overlay == "clock":
                cv2.putText(image, f"08:15:{tick + 5:02}", (3, 14), 0, 0.45, (255, 255, 255))
            elif tick % 2 and frame.seconds > 4:
                cv2.putText(image, "NO LINK", (96, 84), 0, 0.45, (255, 255, 255))
            yield replace(frame, picture=Picture.from_image(image))

    masks = (
        {"screen": MaskConfig(points=((0, 0.1), (0.41, 0.1), (0.41, 0.65), (0, 0.65)))} if "masked" in overlay else {}
    )
    reasons = [each.reason for each in messages_of(frames(), masks=masks) if isinstance(each, SceneEvent)]
    assert reasons == ["frozen", "unfrozen"]


def test_a_walker_is_counted_once_while_the_camera_drifts_and_turns():
    def drifting(image, seconds):
        matrix = cv2.getRotationMatrix2D((128, 80), 0.6 * seconds, 1) + np.array([[0, 0, 1.5 * seconds], [0, 0, 0]])
        return cv2.warpAffine(image, matrix, SIZE, borderMode=cv2.BORDER_REFLECT)

    person = walker((5, -0.1, 0.8), (10, 1.0, 0.8))
    scene = Scene(
        [person], seconds=10, size=SIZE, fps=FPS, backdrop=backdrops.street(SIZE), effects=[drifting, Noise()]
    )
    assert counted(scene.frames(), UPRIGHT) == ["in"]


def test_from_overhead_it_is_the_centre_that_crosses():
    def draw(image, seconds):
        from_above(image, 100, 84 - 110 * np.exp(-1.5 * (seconds - 2)), (150, 60, 40))

    assert [counted(filmed(draw, 5), ACROSS, view=view) for view in ("auto", "overhead")] == [["in"], []]
