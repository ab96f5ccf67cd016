from itertools import islice

import cv2
import numpy as np
import pytest

from edgetrack.capture import open_source
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig
from edgetrack.simulator import Scene, walker
from edgetrackers.detectors.grid import Grid
from tests.agent.capture.media import read, write

WALKERS = [walker((1, -0.1, 0.8), (6, 1.1, 0.8)), walker((2, 1.1, 0.45), (7, -0.1, 0.45))]


@pytest.fixture(scope="module")
def fields():
    """Twice as many pictures as the videos have frames."""
    return np.array(list(Scene(WALKERS, seconds=8, size=(320, 180), fps=20).images()))


def woven(fields):
    frames = fields[::2].copy()
    frames[:, 1::2] = fields[1::2, 1::2]
    return frames


@pytest.mark.parametrize(
    ("shape", "coding", "flags"),
    [
        (woven, {"x264-params": "interlaced=1"}, []),
        (lambda fields: fields[::2, :, ::2], {}, []),
        (lambda fields: np.rot90(fields[::2], axes=(1, 2)), {}, ["--rotate=90"]),
    ],
    ids=["interlaced", "squeezed", "on its side"],
)
def test_the_shape_of_the_picture_changes_no_count(tmp_path, capsys, fields, shape, coding, flags):
    path = write(tmp_path / "a.mp4", list(np.ascontiguousarray(shape(fields))), coding=coding | {"preset": "veryfast"})
    assert main(["analyze", str(path), "--line=near=0.5,0.65,0.5,1", "--line=far=0.5,0,0.5,0.6", *flags]) == 0
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines()]
    assert ["near", "0", "1"] in rows and ["far", "1", "0"] in rows


def test_an_interlaced_picture_is_seen_without_its_stripes(tmp_path):
    combed = np.full((2, 64, 64, 3), 40, np.uint8)
    combed[:, 1::2] = 200
    grid = Grid((64, 64))
    grid.fill(read(write(tmp_path / "a.mp4", combed, coding={"x264-params": "interlaced=1"}))[0].picture)
    assert np.ptp(grid.cells[0]) < 20


@pytest.mark.parametrize(("stated", "rotate", "expected"), [("2:1", 0, 2), ("2:1", 90, 0.5), ("0:1", 0, 1)])
def test_a_picture_carries_the_shape_of_pixel_that_its_stream_states(tmp_path, fields, stated, rotate, expected):
    path = write(tmp_path / "a.mp4", fields[:2], coding={"x264-params": f"sar={stated.replace(':', '/')}"})
    assert read(path, rotate=rotate)[0].picture.pixel_aspect == expected


@pytest.mark.parametrize(("coding", "flags"), [({"x264-params": "sar=2/1"}, []), ({}, ["--pixel-aspect=2"])])
def test_real_cars_at_half_their_width_count_once_each(tmp_path, capsys, data, coding, flags):
    with open_source(CameraConfig(source=str(data / "counting/highway/video.mp4"))) as source:
        images = [cv2.resize(frame.picture.bgr(), (160, 240)) for frame in islice(source.frames(), 0, 460, 2)]
    path = write(tmp_path / "a.mp4", images, coding=coding | {"preset": "veryfast"}, rate=15)
    assert main(["analyze", str(path), "--line=gate=0,0.6,1,0.6", *flags]) == 0
    (row,) = (line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("gate"))
    assert row[1:3] in (["5", "0"], ["6", "0"])  # One of the five is a lorry, which may count as two at any width.
