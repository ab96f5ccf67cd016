import base64
import http.server
from contextlib import contextmanager
from itertools import islice

import cv2
import numpy as np
import pytest

from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import SourceError
from tests.agent.capture.media import read, serving


def shot(level, suffix=".jpg"):
    """Of a size that takes FFmpeg several reads."""
    image = np.full((320, 480), level, np.uint8)
    image[16:-16] = np.random.default_rng(0).integers(0, 255, (288, 480))
    return cv2.imencode(suffix, image)[1].tobytes()


@contextmanager
def camera(answers, path="snap.jpg", with_length=True, login=None):
    """Each request gets the next of `answers`: a body, or an HTTP status. After those it gets 503."""
    answers = iter(answers)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            admitted = not login or self.headers["Authorization"] == "Basic " + base64.b64encode(login).decode()
            answer = next(answers, 503) if admitted else 401
            status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
            self.send_response(status)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            if with_length:
                self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with serving(Handler) as port:
        yield f"http://127.0.0.1:{port}/{path}"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr("edgetrack.capture.pacing.MOST_GRACE_SECONDS", 60)  # however busy this machine is


@pytest.mark.parametrize(
    ("path", "suffix", "with_length"),
    [("snap.jpg", ".jpg", True), ("snap.jpg", ".jpg", False), ("cgi?c=1", ".jpg", False), ("still", ".png", True)],
)
def test_a_snapshot_address_is_polled(caplog, path, suffix, with_length):
    asked_twice = [40] * (path == "snap.jpg" and not with_length)  # to find out how to read it
    with camera(
        [shot(level, suffix) for level in (*asked_twice, 40, 80, 120)], path, with_length, b"admin:p@ss"
    ) as url:
        config = CameraConfig(source=url, fps=50, rotate=90, username="admin", password="p@ss")
        with open_source(config) as source:
            frames = list(islice(source.frames(), 3))
    assert source.live and source.fps == 50 and not caplog.records
    assert [(frame.number, frame.size) for frame in frames] == [(number, (320, 480)) for number in (1, 2, 3)]
    assert [frame.picture.luma[0, 0] for frame in frames] == [40, 80, 120]
    assert source.damaged == 0 and frames[0].seconds == 0 < frames[1].seconds < frames[2].seconds


def test_a_poll_that_fails_is_counted_and_only_a_run_of_them_loses_the_camera():
    answers = [shot(40), 503, b"<html>busy</html>", shot(120)]
    with camera(answers) as url, open_source(CameraConfig(source=url, fps=50, read_timeout=1)) as source:
        frames = source.frames()
        assert [frame.number for frame in islice(frames, 2)] == [1, 4] and source.damaged == 2
        with pytest.raises(SourceError, match="cannot be opened"):
            next(frames)


def test_a_file_of_many_jpeg_pictures_is_a_recording():
    with camera([shot(40) + shot(80) + shot(120)], "clip") as url:
        assert [frame.picture.luma[0, 0] for frame in read(url)] == [40, 80, 120]
