import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.capture import open_source
from edgetrack.capture.h264 import FrameNumbers
from edgetrack.config.camera import CameraConfig
from tests.agent.capture.media import picture, write

COUNT = 40
IMAGES = [picture(index % 30, (96, 64)) for index in range(COUNT)]
X264, X265 = "keyint=20:scenecut=0:", "log-level=0:pools=none:frame-threads=1:keyint=20:scenecut=0:"
CODINGS = {
    "H.264": ("libx264", {"x264-params": X264 + "bframes=0"}),
    "H.264 baseline": ("libx264", {"profile": "baseline", "x264-params": X264}),
    "H.264 with B-frames": ("libx264", {"x264-params": X264 + "bframes=3:b-adapt=0:open-gop=1:cqm=jvt"}),
    "H.264 interlaced": ("libx264", {"x264-params": X264 + "bframes=0:interlaced=1"}),
    "HEVC": ("libx265", {"preset": "ultrafast", "x265-params": X265 + "bframes=0:open-gop=0:ref=1"}),
    "HEVC with B-frames": ("libx265", {"preset": "ultrafast", "x265-params": X265 + "bframes=3:b-adapt=0"}),
}


def encoded(path, coding, images=IMAGES, **settings):
    return write(path, images, CODINGS[coding][0], coding=CODINGS[coding][1], **settings)


def without(path, lost):
    """A copy that lacks the packets at these places in the stream."""
    copy = path.with_stem("lossy")
    with av.open(str(path)) as whole, av.open(str(copy), "w") as lossy:
        stream = lossy.add_stream_from_template(whole.streams.video[0])
        for index, packet in enumerate(whole.demux(video=0)):
            if packet.size and index not in lost:
                packet.stream = stream
                lossy.mux(packet)
    return copy


def played(path):
    with open_source(CameraConfig(source=str(path))) as source:
        return list(source.frames()), source.damaged


@pytest.mark.parametrize("name", ["a.ts", "a.mp4"])
@pytest.mark.parametrize("coding", ["H.264", "H.264 baseline", "H.264 interlaced", "HEVC"])
def test_every_lost_frame_is_counted_and_the_rest_keep_their_numbers(tmp_path, caplog, coding, name):
    frames, damaged = played(without(encoded(tmp_path / name, coding), {7, 8, 33}))
    assert damaged == COUNT - len(frames) >= 3
    assert [frame.number for frame in frames] == [round(10 * frame.seconds) + 1 for frame in frames]
    assert caplog.text.count("has lost or damaged frames") == 1


@pytest.mark.parametrize("coding", ["H.264 with B-frames", "HEVC with B-frames"])
def test_a_loss_is_noticed_among_b_frames(tmp_path, caplog, coding):
    frames, damaged = played(without(encoded(tmp_path / "a.ts", coding), {5}))
    assert damaged >= COUNT - len(frames) >= 1 and "lost or damaged" in caplog.text


def test_a_picture_with_a_hole_is_counted_and_still_tracked(tmp_path, caplog):
    noise = list(np.random.default_rng(0).integers(0, 255, (10, 66, 98, 3), np.uint8))
    raw = (path := encoded(tmp_path / "a.ts", "H.264", noise)).read_bytes()
    middle = len(raw) // 2 // 188 * 188
    path.write_bytes(raw[:middle] + raw[middle + 2 * 188 :])
    frames, damaged = played(path)
    assert ([frame.number for frame in frames], damaged) == (list(range(1, 11)), 1) and "lost or damaged" in caplog.text


@pytest.mark.parametrize("coding", CODINGS)
def test_pauses_and_a_start_between_key_frames_are_no_loss(tmp_path, caplog, coding):
    ticks = [index + 3 * (index > 27) + 50 * (index > 32) for index in range(COUNT)]
    path = encoded(tmp_path / "a.ts", coding, ticks=ticks)
    for source, count in (path, COUNT), (without(path, range(5)), 20):
        frames, damaged = played(source)
        assert ([frame.number for frame in frames], damaged) == (list(range(1, count + 1)), 0)
    assert "lost or damaged" not in caplog.text


@given(st.binary(max_size=40), st.lists(st.tuples(st.sampled_from(b"\x67\x65\x41\x01"), st.binary(max_size=30))))
def test_any_bytes_may_be_taken_for_h264(extradata, units):
    numbers = FrameNumbers(extradata)
    assert all(numbers.skips(b"\0\0\1" + bytes([kind]) + body) in (True, False) for kind, body in units)
