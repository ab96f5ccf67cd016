import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import calibration as room
from edgetrackers.robot.localisation import localise
from edgetrackers.robot.marker import ColourMarker

RED, ALL = np.array([[[20, 20, 220]]], np.uint8), np.full((6, 8), 255, np.uint8)


def picture(*discs):
    image = np.full((60, 80, 3), 120, np.uint8)
    for centre, radius, colour in discs:
        cv2.circle(image, centre, radius, colour, -1)
    return image


@given(st.floats(0.35, 1.15), st.sampled_from([(20, 20, 220), (50, 20, 220), (20, 50, 220), (80, 80, 220)]))
def test_a_marker_is_found_in_shade_and_on_either_side_of_red(light, colour):
    image = picture(((30, 20), 4, [light * level for level in colour]), ((60, 40), 9, (30, 200, 220)))
    assert ColourMarker(RED).find(image, ALL).tolist() == [[30, 20]]


def test_what_stands_still_or_is_a_speck_or_is_cut_by_the_frame_is_no_marker():
    red, moving = (20, 20, 220), ALL.copy()
    moving[:, 4:] = 0
    image = picture(((15, 15), 3, red), ((20, 40), 5, red), ((68, 30), 8, red), ((30, 8), 1, red), ((1, 30), 4, red))
    assert ColourMarker(RED).find(image, moving).tolist() == [[20, 40], [15, 15]]


def test_a_picture_registers_each_of_its_colours_and_a_grey_one_is_refused():
    sample = np.array([[(20, 20, 220), (220, 60, 20), (128, 128, 128)]], np.uint8)
    image = picture(((20, 20), 5, (20, 20, 220)), ((40, 20), 4, (220, 60, 20)), ((60, 20), 6, (20, 220, 20)))
    assert ColourMarker(sample).find(image, ALL).tolist() == [[20, 20], [40, 20]]
    with pytest.raises(ValueError, match="too grey"):
        ColourMarker(sample[:, 2:])


def misses(path, route=room.eight):
    return np.linalg.norm(path[:, 1:3] - [route(seconds) for seconds in path[:, 0]], axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_wheels_and_a_noisy_tag_off_the_centre_give_the_centre_better_than_either(seed):
    tags = room.tag_positions(seed=seed, seconds=15, noise=0.06, ahead=0.3)
    path, believed = localise(tags[::-1], room.odometry(seed=seed, seconds=15), 0.3)
    assert believed == pytest.approx(0.7, abs=0.05) and len(path) == len(tags)
    assert misses(path).mean() < 0.05 and misses(path).max() < 0.2


def test_a_robot_that_is_carried_elsewhere_is_found_again():
    def route(seconds):
        return np.add(room.eight(seconds), (seconds > 6, 0))

    path, _ = localise(room.tag_positions(route, seconds=15, wrong=0), room.odometry(seconds=15), 0.0)
    assert misses(path, route).max() < 0.15 and len(path) > 120


def test_a_wait_before_the_drive_does_not_spoil_the_first_heading():
    tags, wheels = room.tag_positions(seconds=6), room.odometry(seconds=6)
    waiting = room.tag_positions(lambda _: room.eight(0), seconds=20) - (20, 0, 0)
    path, _ = localise(np.vstack([waiting, tags]), np.vstack([(-20, 0, 0), (-0.01, 0, 0), wheels]), 0.0)
    assert misses(path[path[:, 0] > 0]).max() < 0.1
