"""From a source, through an audit's video, back to pictures."""

import random
from fractions import Fraction
from itertools import islice

import av
import numpy as np
import pytest

from edgetrack.audit import footage as footage_module
from edgetrack.audit import player as player_module
from edgetrack.audit.footage import Footage
from edgetrack.audit.player import Player
from edgetrack.audit.space import LimitedFile, Space
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig
from tests.agent.audit.numbered import B_FRAMES, HEVC, OPEN_GROUPS, number_in, numbered_picture, write_numbered
from tests.agent.capture.media import read, write

JOINED_AT = 3  # frames into the source, so between two key frames


def record(source, path, may_copy=True, **settings):
    """Returns the footage, and the source's frames from the video's first on."""
    file, frames = LimitedFile(path, Space(path.parent)), []
    footage = Footage(file, may_copy)
    with open_source(CameraConfig(source=str(source), **settings)) as opened:
        for frame in islice(opened.frames(), JOINED_AT, None):
            if kept := footage.admit(frame):
                footage.add(kept)
                frames.append(frame)
    footage.close()  # after the source, as when a camera is lost
    file.store()
    return footage, [frame for frame in frames if frame.seconds >= footage.origin]


@pytest.mark.parametrize(
    ("name", "writing", "reading", "is_copy"),
    [
        ("b-frames.mp4", {"coding": B_FRAMES}, {}, True),
        ("uneven.mkv", {"coding": B_FRAMES, "is_uneven": True}, {}, True),
        ("open-groups.ts", {"coding": OPEN_GROUPS, "is_uneven": True}, {}, True),
        ("hevc.mp4", {"codec": "libx265", "coding": HEVC, "is_uneven": True}, {}, True),
        ("jpeg.avi", {"codec": "mjpeg", "pixels": "yuvj420p", "coding": {}}, {}, True),
        ("slowed.mp4", {"coding": B_FRAMES}, {"fps": 3.0}, True),
        ("no-stamps.h264", {"coding": B_FRAMES}, {}, False),
        ("raw.nut", {"codec": "rawvideo", "pixels": "yuyv422", "coding": {}, "is_uneven": True}, {}, False),
        ("grey.mkv", {"codec": "ffv1", "pixels": "gray", "coding": {}}, {}, False),
    ],
)
def test_each_picture_comes_back_at_its_own_time(tmp_path, monkeypatch, name, writing, reading, is_copy):
    monkeypatch.setattr(player_module, "KEPT_PIXELS", 0)  # or it would never have to seek
    footage, frames = record(write_numbered(tmp_path / name, **writing), tmp_path / "video.mp4", **reading)
    assert footage.is_copy == is_copy and len(frames) >= 36
    numbers, times = (
        [number_in(each.picture.luma) for each in frames],
        [each.seconds - footage.origin for each in frames],
    )
    again = read(tmp_path / "video.mp4")
    assert [number_in(each.picture.luma) for each in again] == numbers
    assert [each.number for each in again] == list(range(1, len(frames) + 1))
    assert [each.seconds for each in again] == pytest.approx(times, abs=2e-5)
    if not writing.get("is_uneven") and name != "jpeg.avi":  # That one states twice its true rate.
        with open_source(CameraConfig(source=str(tmp_path / "video.mp4"))) as video:
            assert video.fps == pytest.approx((len(times) - 1) / times[-1], rel=0.01)
    if is_copy:
        assert all(
            np.array_equal(one.picture.luma, other.picture.luma) for one, other in zip(frames, again, strict=True)
        )

    player = Player(tmp_path / "video.mp4")
    for index in [*random.Random(0).sample(range(len(frames)), len(frames)), *reversed(range(len(frames)))]:
        seconds, picture = player.picture_at(round(times[index], 5))
        assert (number_in(picture.luma), seconds) == (numbers[index], pytest.approx(times[index], abs=2e-5))
    assert number_in(player.picture_at(1e4)[1].luma) == numbers[-1]
    player.close()


def test_a_turned_camera_gives_a_video_that_is_turned_for_any_reader(tmp_path):
    _, frames = record(write_numbered(tmp_path / "a.mp4", coding=B_FRAMES), tmp_path / "video.mp4", rotate=90)
    player = Player(tmp_path / "video.mp4")
    for picture in (read(tmp_path / "video.mp4")[0].picture, player.picture_at(0)[1]):
        assert np.abs(picture.luma.astype(int) - frames[0].picture.luma).mean() < 1
    player.close()


def with_pixel_aspect_in_the_container(source, path, aspect):
    with av.open(str(source)) as original, av.open(str(path), "w") as copy:
        stream = copy.add_stream_from_template(original.streams.video[0])
        stream.codec_context.sample_aspect_ratio = aspect
        for packet in original.demux():
            if packet.size:
                packet.stream = stream
                copy.mux(packet)
    return path


@pytest.mark.parametrize("rotate", [0, 90])
@pytest.mark.parametrize("may_copy", [True, False])
@pytest.mark.parametrize("stated_by", ["codec", "container"])
def test_the_video_states_the_pixel_aspect_that_the_stream_did(tmp_path, stated_by, may_copy, rotate):
    coding = {"x264-params": "keyint=5" + ":sar=16/11" * (stated_by == "codec")}
    source = write_numbered(tmp_path / "a.mp4", 12, coding=coding)
    if stated_by == "container":
        source = with_pixel_aspect_in_the_container(source, tmp_path / "b.mp4", Fraction(16, 11))
    _, frames = record(source, tmp_path / "video.mp4", may_copy, rotate=rotate)
    for frame in (frames[0], read(tmp_path / "video.mp4")[0]):
        assert frame.picture.pixel_aspect == pytest.approx(11 / 16 if rotate else 16 / 11)


def test_a_stream_with_no_more_key_frames_is_encoded_after_a_while(tmp_path, monkeypatch):
    monkeypatch.setattr(footage_module, "KEY_FRAME_PATIENCE_SECONDS", 0.1)
    source = write_numbered(tmp_path / "a.mp4", coding={"x264-params": "keyint=infinite:scenecut=0"})
    footage, frames = record(source, tmp_path / "video.mp4")
    assert not footage.is_copy and len(read(tmp_path / "video.mp4")) == len(frames) > 30


def test_a_picture_with_odd_sides_loses_one_row_and_column(tmp_path):
    images = [numbered_picture(number)[:95, :317].copy() for number in range(8)]
    record(write(tmp_path / "a.mkv", images, "ffv1", "yuv444p", coding={}), tmp_path / "video.mp4")
    assert [(each.size, number_in(each.picture.luma)) for each in read(tmp_path / "video.mp4")][-1] == ((316, 94), 7)


def test_a_video_that_was_cut_off_plays_as_far_as_it_goes(tmp_path):
    video = tmp_path / "video.mp4"
    _, frames = record(write_numbered(tmp_path / "a.mp4", 200, coding=B_FRAMES), video)
    video.write_bytes(video.read_bytes()[: video.stat().st_size * 2 // 3])
    player = Player(video)
    seconds, picture = player.picture_at(1e4)
    player.close()
    assert seconds > 1.5 and number_in(picture.luma) == number_in(frames[round(50 * seconds)].picture.luma)
