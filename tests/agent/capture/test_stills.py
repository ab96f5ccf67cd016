import io
import struct
import zlib

import cv2
import numpy as np
import pytest

from edgetrack.capture.folder import SUFFIXES
from edgetrack.capture.stills import stated_size
from edgetrack.cli import main

WRITTEN_AS = [
    *((suffix, ()) for suffix in SUFFIXES),
    (".webp", (cv2.IMWRITE_WEBP_QUALITY, 80)),
    (".jpg", (cv2.IMWRITE_JPEG_PROGRESSIVE, 1)),
]


@pytest.mark.parametrize(("suffix", "parameters"), WRITTEN_AS)
def test_the_size_of_every_kind_of_picture_is_read_from_its_header(suffix, parameters):
    raw = cv2.imencode(suffix, np.zeros((21, 300, 1 if suffix == ".pgm" else 3), np.uint8), parameters)[1].tobytes()
    assert stated_size(io.BytesIO(raw)) == (300, 21)


@pytest.mark.parametrize(
    "command", ["analyze {}", "analyze {}/left1.png", "calibrate stereo {} --side-by-side --square 0.02"]
)
def test_a_huge_picture_is_refused_by_its_header_alone(tmp_path, monkeypatch, capsys, command):
    header = b"IHDR" + struct.pack(">IIBBBBB", 20000, 20000, 8, 2, 0, 0, 0)
    (tmp_path / "left1.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + zlib.crc32(header).to_bytes(4))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("edgetrack.camera.Camera.warm_up", lambda _: None)
    assert main(command.format(tmp_path).split()) == 2
    assert "is 20000x20000; each side must be 16 to 8192 pixels" in capsys.readouterr().err
