import base64
import http.server
import os
import struct
import threading
import time
from contextlib import contextmanager
from itertools import islice

import cv2
import numpy as np
import pytest

from edgetrack.capture import is_live, open_source
from edgetrack.capture.clock import StreamClock
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError, SourceError
from tests.agent.capture.media import picture, read, serving, write
from tests.brokers import free_port, wait_until


def test_a_file_gives_every_frame_with_its_number_and_time(tmp_path):
    frames = read(write(tmp_path / "caméra 1: 100%.mkv", [picture(i) for i in range(5)]))
    assert [(f.number, round(f.seconds, 3), round(f.time, 3)) for f in frames] == [
        (i + 1, i / 10, 100 + i / 10) for i in range(5)
    ]


@pytest.mark.parametrize("name", ["a.mp4", "a.avi", "a.ts", "a.h264"])
def test_b_frames_keep_their_true_times_in_any_container_or_none(tmp_path, name, caplog):
    frames = read(write(tmp_path / name, [picture(i) for i in range(30)]))
    assert [frame.seconds for frame in frames] == pytest.approx(np.arange(30) / 10)
    assert not caplog.records


def test_a_pipe_is_read_as_a_recording(tmp_path):
    reader, writer = os.pipe()
    with open(writer, "wb") as pipe:
        pipe.write(write(tmp_path / "a.h264", [picture(i) for i in range(5)]).read_bytes())
    with open(reader):
        assert len(read(f"/dev/fd/{reader}")) == 5


@pytest.mark.parametrize(
    ("codec", "pixels", "size"),
    [
        ("libx264", "yuv420p", (98, 66)),
        ("mjpeg", "yuvj422p", (98, 66)),
        ("ffv1", "yuv444p", (97, 65)),
        ("ffv1", "yuv420p10le", (98, 66)),
        ("ffv1", "bgr0", (97, 65)),
        ("rawvideo", "yuyv422", (98, 66)),
    ],
)
def test_every_pixel_format_gives_the_same_colours(tmp_path, codec, pixels, size):
    name = "a.avi" if codec == "rawvideo" else "a.mkv"
    (frame,) = read(write(tmp_path / name, [picture(size=size)], codec, pixels))
    crop, corner = frame.picture.crop((11, 27, 10, 10))
    assert (frame.size, corner) == (size, (10, 26))
    assert np.abs(crop.astype(int) - (30, 60, 220)).max() < 12
    assert np.abs(frame.picture.bgr().astype(int) - picture(size=size)).mean() < 5


def test_grey_video_keeps_its_values(tmp_path):
    grey = picture()[:, :, 0].copy()
    (frame,) = read(write(tmp_path / "a.mkv", [grey], "ffv1", "gray", "gray"))
    assert frame.picture.u is None and np.array_equal(frame.picture.luma, grey)


@pytest.mark.parametrize("kind", ["video", "folder"])
def test_a_warm_body_in_16_bits_stands_out_and_leaves_the_background_as_it_was(tmp_path, kind):
    random = np.random.default_rng(0)
    images = [(29000 + np.arange(96) * 3 + random.normal(0, 4, (64, 96))).astype(np.uint16) for _ in range(2)]
    images[1][20:50, 10:30] += 1500
    for index, image in enumerate(images):
        cv2.imwrite(str(tmp_path / f"{index}.png"), image)
    source = tmp_path if kind == "folder" else write(tmp_path / "a.mkv", images, "ffv1", "gray16le", "gray16le")
    empty, visited = (frame.picture.luma.astype(float) for frame in read(source))
    assert (visited - empty)[20:50, 10:30].min() > 100
    assert abs((visited - empty)[:, 40:].mean()) < 0.5
    assert np.ptp(empty) > 80


def test_degrees_as_floats_use_the_whole_range_past_a_dead_pixel(tmp_path):
    image = np.random.default_rng(0).normal(20, 0.03, (64, 96)).astype(np.float32)
    image[20:26, 10:16], image[0, 0] = 24, np.nan
    cv2.imwrite(str(tmp_path / "1.tiff"), image)
    (frame,) = read(tmp_path)
    assert frame.picture.luma[20:26, 10:16].min() > np.median(frame.picture.luma) + 100


def test_a_damaged_frame_is_skipped_and_the_rest_keep_their_numbers(tmp_path):
    path = write(tmp_path / "a.avi", [picture(i) for i in range(6)], "mjpeg", "yuvj420p")
    raw = bytearray(path.read_bytes())
    starts = [i for i in range(len(raw)) if raw[i : i + 3] == b"\xff\xd8\xff"]
    end = raw.index(b"\xff\xd9", starts[2])
    raw[starts[2] : end] = bytes(end - starts[2])
    path.write_bytes(raw)
    assert [(f.number, round(f.seconds, 1)) for f in read(path)] == [(1, 0), (2, 0.1), (4, 0.3), (5, 0.4), (6, 0.5)]


def test_a_recording_cut_short_gives_the_frames_that_it_has(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (30, 66, 98, 3), np.uint8)
    path = write(tmp_path / "a.ts", list(noise))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 10 <= len(read(path)) < 30


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_a_recording_shorter_than_it_says_is_reported(tmp_path, name, caplog):
    noise = np.random.default_rng(0).integers(0, 255, (40, 66, 98, 3), np.uint8)
    path = write(tmp_path / name, list(noise), movflags="faststart")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 10 <= len(read(path)) < 30
    assert "cut short or damaged" in caplog.text and "of its 4.0 s" in caplog.text


def test_a_mistyped_url_does_not_show_its_password():
    with pytest.raises(ConfigError, match=r"admin:\*\*\*@camera/stream does not exist"):
        read("admin:hunter2@camera/stream")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("missing.mp4", None, "does not exist; check the path"),
        ("empty.mp4", b"", "is not a video"),
        ("notes.txt", b"not a video\n" * 500, "is not a video"),
        ("notes.mp4", b"not a video\n" * 500, "is not a video"),
        ("", None, "holds no pictures"),
    ],
    ids=["missing", "empty", "text", "misnamed", "empty folder"],
)
def test_what_is_no_video_is_refused_by_name(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ConfigError, match=f"{name}.*{message}"):
        read(tmp_path / name)


def test_a_folder_plays_in_natural_order_past_a_damaged_picture(tmp_path):
    for index in (1, 2, 10):
        cv2.imwrite(str(tmp_path / f"frame{index}.png"), np.full((32, 32), index, np.uint8))
    (tmp_path / "frame3.png").write_bytes(b"damaged")
    frames = read(tmp_path, fps=5)
    assert [(f.number, f.seconds, f.picture.luma[0, 0]) for f in frames] == [(1, 0, 1), (2, 0.2, 2), (4, 0.6, 10)]


def test_a_looped_recording_starts_again_and_a_paced_one_is_never_early(tmp_path):
    path = write(tmp_path / "a.mkv", [picture(i) for i in range(3)])
    with open_source(CameraConfig(source=str(path)), paced=True, loop=True) as source:
        frames = list(islice(source.frames(), 5))
    assert [frame.number for frame in frames] == [1, 2, 3, 1, 2]
    assert frames[2].arrived - frames[0].arrived > 0.19


def test_an_absent_device_may_yet_come():
    config = CameraConfig(source="/dev/v4l/by-id/usb-no-such-camera")
    assert is_live(config)
    with pytest.raises(SourceError, match="plug the camera in"):
        open_source(config)


def test_time_only_rises_whatever_the_stamps_do():
    clock = StreamClock(10)
    assert [round(clock.tick(stamp), 2) for stamp in (50, 50.1, 3, 3.1, None, 9, 69)] == [
        0,
        0.1,
        0.2,
        0.3,
        0.4,
        0.5,
        60.5,
    ]
    live = StreamClock(10)
    assert [round(live.tick(*tick), 2) for tick in ((5, 100), (5.1, 100.3), (9e8, 100.4))] == [0, 0.1, 0.2]


@pytest.mark.parametrize("stamps", [(0, 0.1, 1.0, 0.2, 0.3, 1.3, 1.4), (0, 0, 0, 0, 1, 1, 1.4)])
def test_stray_or_repeated_stamps_do_not_make_time_run_ahead(stamps):
    clock = StreamClock(10)
    times = [clock.tick(stamp) for stamp in stamps]
    assert times[-1] == pytest.approx(1.4) and np.diff(times).min() > 0


@contextmanager
def on_http(path, with_length):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            if with_length:
                self.send_header("Content-Length", with_length)
            self.end_headers()
            self.wfile.write(path.read_bytes())

        def log_message(self, *_):
            pass

    with serving(Handler) as port:
        yield f"http://127.0.0.1:{port}/{path.name}"


@pytest.mark.parametrize("name", ["a.mp4", "a.ts", "a.h264"])
def test_a_file_on_a_web_server_is_a_recording_and_is_played_once_whole(tmp_path, name):
    path = write(tmp_path / name, [picture(i) for i in range(30)], movflags="faststart")
    with on_http(path, path.stat().st_size) as url:
        assert [frame.number for frame in read(url)] == list(range(1, 31))


@pytest.mark.parametrize(("name", "length"), [("a.mp4", None), ("a.ts", None), ("a.ts", 2**31 - 1)])
def test_an_endless_stream_on_a_web_server_is_live(tmp_path, name, length):
    path = write(tmp_path / name, [picture(i) for i in range(30)], movflags="frag_keyframe+empty_moov")
    with on_http(path, length) as url, open_source(CameraConfig(source=url)) as source:
        assert source.live and source.fps == 10


@contextmanager
def camera_on_http(count, login=None):
    """Serves `count` JPEG pictures as an IP camera does, then stalls with the socket open."""
    done = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if login and self.headers["Authorization"] != "Basic " + base64.b64encode(login.encode()).decode():
                self.send_response(401)
                self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                return self.end_headers()
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            self.end_headers()
            for index in range(count):
                jpeg = cv2.imencode(".jpg", picture(index % 30))[1].tobytes()
                self.wfile.write(
                    b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)
                )
            return done.wait(60)

        def log_message(self, *_):
            pass

    with serving(Handler) as port:
        try:
            yield f"http://127.0.0.1:{port}/video"
        finally:
            done.set()


def test_a_slow_reader_gets_the_newest_frame_and_a_stall_is_an_error():
    with camera_on_http(60) as url, open_source(CameraConfig(source=url, read_timeout=1)) as source:
        wait_until(lambda: source.dropped >= 59)
        frames = source.frames()
        newest = next(frames)
        assert source.live and newest.number == 60 and abs(newest.time - time.time()) < 60
        with pytest.raises(SourceError, match="nothing came for 1 s"):
            next(frames)


def test_a_reader_that_keeps_up_loses_no_frame_of_a_burst(monkeypatch):
    monkeypatch.setattr("edgetrack.capture.pacing.MOST_GRACE_SECONDS", 60)  # however busy this machine is
    with camera_on_http(60) as url, open_source(CameraConfig(source=url, read_timeout=0.5)) as source:
        assert [frame.number for frame in islice(source.frames(), 60)] == list(range(1, 61))


def test_a_password_with_any_characters_logs_in_and_a_wrong_one_is_not_shown():
    secret = "p@ss#w/rd%41+ x"
    with camera_on_http(60, f"admin:{secret}") as url:
        with open_source(CameraConfig(source=url, username="admin", password=secret, read_timeout=0.2)) as source:
            assert next(source.frames()).size == (98, 66)
        with pytest.raises(SourceError, match="login was refused") as caught:
            open_source(CameraConfig(source=url.replace("//", "//admin:hunter2@")))
    assert "hunter2" not in str(caught.value) and caught.value.__suppress_context__


@pytest.mark.parametrize("typed", ["p@ss#w/rd?", "p%40ss%23w%2Frd%3F"])
def test_a_password_may_stand_in_the_url_as_it_is_or_escaped(typed):
    with camera_on_http(60, "admin:p@ss#w/rd?") as url:
        config = CameraConfig(source=url.replace("//", f"//admin:{typed}@"), read_timeout=0.2)
        with open_source(config) as source:
            assert next(source.frames()).size == (98, 66)


def test_a_camera_that_never_answers_or_is_not_there_times_out():
    with camera_on_http(0) as url, pytest.raises(SourceError, match=r"nothing came for 0\.3 s"):
        open_source(CameraConfig(source=url, open_timeout=0.3))
    with pytest.raises(SourceError, match="Connection refused; check the address"):
        open_source(CameraConfig(source=f"rtsp://127.0.0.1:{free_port()}/stream"))


def test_a_title_that_is_not_utf8_does_no_harm(tmp_path):
    path = write(tmp_path / "a.mp4", [picture()])
    path.write_bytes(path.read_bytes().replace(b"VideoHandler", b"Vid\xe9oHandler"))
    assert len(read(path)) == 1


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.ts", "a.h264"])
@pytest.mark.parametrize("stated", [100, 2])
def test_a_given_frame_rate_overrides_the_one_that_a_recording_states(tmp_path, caplog, name, stated):
    path = write(tmp_path / name, [picture(i) for i in range(30)], rate=stated)
    with open_source(CameraConfig(source=str(path), fps=15), epoch=100.0) as source:
        assert [frame.time for frame in source.frames()] == pytest.approx(100 + np.arange(30) / 15)
    assert source.fps == 15 and not caplog.records


def test_a_given_frame_rate_that_agrees_keeps_a_recordings_pauses(tmp_path):
    path = write(tmp_path / "a.mp4", [picture(i) for i in range(20)], ticks=[*range(15), *range(600, 605)])
    assert read(path, fps=10)[-1].seconds == pytest.approx(60.4)


def test_a_frame_rate_for_a_live_stream_gets_a_warning(caplog):
    with camera_on_http(60) as url, open_source(CameraConfig(source=url, fps=7, read_timeout=0.2)) as source:
        next(source.frames())
    assert "fps has no effect" in caplog.text


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize("kind", ["video", "folder"])
def test_rotate_turns_the_picture_clockwise(tmp_path, kind, degrees):
    image = picture(size=(97, 65))
    cv2.imwrite(str(tmp_path / "1.png"), image)
    (frame,) = read(tmp_path if kind == "folder" else write(tmp_path / "a.mkv", [image], "ffv1"), rotate=degrees)
    expected = np.rot90(image, -degrees // 90)
    assert frame.size == expected.shape[1::-1]
    assert np.abs(frame.picture.bgr().astype(int) - expected).mean() < 5


def test_rotate_adds_to_the_turn_that_a_recording_asks_for(tmp_path):
    path = write(tmp_path / "a.mp4", [picture()])
    unturned, clockwise = (struct.pack(">5i", a << 16, b << 16, 0, -b << 16, a << 16) for a, b in ((1, 0), (0, 1)))
    movie, _, track = path.read_bytes().rpartition(unturned)
    path.write_bytes(movie + clockwise + track)
    for degrees, expected in (0, np.rot90(picture(), -1)), (270, picture()):
        assert np.abs(read(path, rotate=degrees)[0].picture.bgr().astype(int) - expected).mean() < 5


@pytest.mark.parametrize(("degrees", "step"), [(0, (2, 0)), (90, (0, 2)), (180, (-2, 0)), (270, (0, -2))])
def test_motion_vectors_turn_with_the_picture(tmp_path, degrees, step):
    images = np.tile(np.random.default_rng(1).integers(0, 80, (96, 160, 1), np.uint8), (2, 1, 1, 3))
    images[0, :32, 16:64] = images[1, :32, 18:66] = np.random.default_rng(0).integers(128, 255, (32, 48, 1))
    turned = read(write(tmp_path / "a.mp4", list(images)), rotate=degrees, detector="motion-vectors")[1].picture
    steps = -np.column_stack([turned.vectors["motion_x"], turned.vectors["motion_y"]]) / 4
    moving = turned.vectors[(steps == step).all(axis=1)]
    assert len(moving) >= 4 and np.median(turned.luma[moving["dst_y"], moving["dst_x"]]) > 100
