import pytest

from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError

CLEAN = "3,-1,11,21.5,30,40,0.5\n1,-1,1,1,5,5,1\n"
SPELLINGS = {
    "clean": CLEAN.encode(),
    "with a header, from Windows": ("frame,id,x,y,w,h,conf\n" + CLEAN + "\n").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "spaces": CLEAN.replace(",", " ").encode(),
    "scores in percent": b"3,-1,11,21.5,30,40,50\n1,-1,1,1,5,5,100,-1,-1,-1\n",
}


def frames_of(path):
    with open_source(CameraConfig(detections=str(path), fps=10, size=(640, 480))) as source:
        return list(source.frames())


@pytest.mark.parametrize("raw", SPELLINGS.values(), ids=SPELLINGS)
def test_rows_become_frames_with_pixels_counted_from_zero(tmp_path, raw):
    (tmp_path / "det.txt").write_bytes(raw)
    frames = frames_of(tmp_path / "det.txt")
    assert [(frame.seconds, len(frame.detections)) for frame in frames] == [(0, 1), (0.1, 0), (0.2, 1)]
    assert (frames[2].detections.boxes.tolist(), frames[2].detections.scores.tolist()) == ([[10, 20.5, 30, 40]], [0.5])


@pytest.mark.parametrize("row", ["1,2,3", "0,-1,1,1,5,5", "1,-1,nan,1,5,5", "1e12,-1,1,1,5,5", "one,-1,1,1,5,5"])
def test_a_bad_row_is_named_by_its_line(tmp_path, row):
    (tmp_path / "det.txt").write_text(CLEAN + row)
    with pytest.raises(ConfigError, match=r"line 3 of .* is not a MOTChallenge row"):
        frames_of(tmp_path / "det.txt")
