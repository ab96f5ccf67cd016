from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from edgetrack.cli import main
from edgetrack.exports import lettering
from edgetrack.exports.lettering import Lettering
from edgetrack.notices import warn_once

needs_opencv_5 = pytest.mark.skipif(not hasattr(cv2, "FontFace"), reason="OpenCV 4 can load no font")


@pytest.fixture(autouse=True)
def no_font_chosen_yet():
    lettering._best_font.cache_clear()
    warn_once.cache_clear()


def drawn(text):
    image = np.zeros((40, 400, 3), np.uint8)
    Lettering(text, 0.5).draw(image, (0, 25), (255, 255, 255))
    return image


@pytest.mark.parametrize("names", [("Süd", "Säd"), ("入口", "出口"), ("Έξοδος", "Είσοδο")])
def test_names_that_differ_only_outside_ascii_differ_in_the_video(tmp_path, monkeypatch, names):
    monkeypatch.chdir(tmp_path)
    Path("det.txt").write_text("1,-1,200,100,30,40")
    pictures = []
    for name in names:
        flags = "--detections=det.txt", "--fps=10", "--size=320x240", f"--line={name}=0,0.5,1,0.5", "--video=v.mp4"
        assert main(["analyze", *flags]) == 0
        with av.open("v.mp4") as video:
            pictures.append(next(video.decode(video=0)).to_ndarray(format="gray"))
    assert not np.array_equal(*pictures)


@needs_opencv_5
@pytest.mark.parametrize("name", ["Łódź Süd", "вход", "Είσοδος", "Đường"])
def test_a_name_is_drawn_in_a_font_that_has_its_letters_and_fits_its_plate(need, caplog, name):
    need(any(Path("/usr/share/fonts").rglob("DejaVuSans.ttf")), "the DejaVu fonts are not installed")
    text = Lettering(name, 0.5)
    assert text.text == name and not caplog.records
    assert np.flatnonzero(drawn(name).any(axis=(0, 2))).max() == pytest.approx(text.extent[0], abs=3)


@needs_opencv_5
def test_letters_that_no_font_has_are_spelled_in_ascii_with_one_warning(tmp_path, monkeypatch, caplog):
    (tmp_path / "damaged.ttf").write_bytes(b"\0\1\0\0" + bytes(60))
    monkeypatch.setattr(lettering, "FONT_FOLDERS", [str(tmp_path), str(tmp_path / "none")])
    assert [Lettering(f"Süd 入 {count}", 0.5).text for count in (1, 2)] == ["Süd <5165> 1", "Süd <5165> 2"]
    assert caplog.text.count("no font here has 入") == 1


def test_opencv_4_gets_the_letters_without_their_accents(monkeypatch, caplog):
    monkeypatch.delattr(cv2, "FontFace", raising=False)
    assert np.array_equal(drawn("Łódź Straße Ærø"), drawn("Lodz Strasse AEro"))
    assert "upgrade OpenCV" in caplog.text
