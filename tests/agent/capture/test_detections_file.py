import pytest

from edgetrack.capture import open_source
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError

CLEAN = "3,-1,11,21.5,30,40,0.5\n1,-1,1,1,5,5,1\n"
SPELLINGS = {
    "clean": CLEAN.encode(),
    "with a header, from Windows": ("frame,id,x,y,w,h,conf\n" + CLEAN + "\n").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "spaces": CLEAN.replace(",", " ").encode(),
    "a title and a stated separator": b"sep=;\nBoxes, by frame\n\n" + CLEAN.replace(",", ";").encode(),
    "long comments": b"# a, b\n" * 2000 + CLEAN.encode(),
    "no id": b"frame,x,y,w,h,confidence\n3,11,21.5,30,40,0.5\n1,1,1,5,5,1\n",
    "two corners": b"frame,id,x1,y1,x2,y2,score\n3,-1,11,21.5,41,61.5,0.5\n1,-1,1,1,6,6,1\n",
    "centre and size": b"frame,cx,cy,w,h,conf\n3,26,41.5,30,40,50%\n1,3.5,3.5,5,5,100%\n",
    "frames from 0": b"frame_idx,x,y,w,h,conf\n2,11,21.5,30,40,0.5\n0,1,1,5,5,1\n",
    "any order, case and other columns": (
        b'Door 2\n,,\nScore,Class,Height,Width,Top (px),Left (px),Frame No\n0.5,"car, red",40,30,21.5,11,3\n,,,\n'
        b"1,person,5,5,1,1,1\n"
    ),
    "the picture's size beside the corners": (
        b"frame,width,height,xmin,ymin,xmax,ymax,conf\n3,640,480,11,21.5,41,61.5,0.5\n1,640,480,1,1,6,6,1\n"
    ),
    "MOTChallenge's own header": (
        b"# frame, id, bb_left, bb_top, bb_width, bb_height, conf, x, y, z\n3,-1,11,21.5,30,40,0.5,-1,-1,-1\n"
        b"1,-1,1,1,5,5,1,-1,-1,-1\n"
    ),
    "joined, with a frame of nothing": (
        b"frame,x,y,w,h,conf\n3,11,21.5,30,40,0.5\nframe,x,y,w,h,conf\n2,,,,,\n1,1,1,5,5,1\n"
    ),
    "scores in percent": b"3,-1,11,21.5,30,40,50\n1,-1,1,1,5,5,100,-1,-1,-1\n",
}


def frames_of(path):
    with open_source(CameraConfig(detections=str(path), fps=10, size=(640, 480))) as source:
        return list(source.frames())


@pytest.mark.parametrize("raw", SPELLINGS.values(), ids=SPELLINGS)
def test_rows_become_frames_with_pixels_counted_from_zero(tmp_path, caplog, raw):
    (tmp_path / "det.txt").write_bytes(raw)
    frames = frames_of(tmp_path / "det.txt")
    assert [(frame.seconds, len(frame.detections)) for frame in frames] == [(0, 1), (0.1, 0), (0.2, 1)]
    assert (frames[2].detections.boxes.tolist(), frames[2].detections.scores.tolist()) == ([[10, 20.5, 30, 40]], [0.5])
    assert not caplog.records


@pytest.mark.parametrize("row", ["1,2,3", "0,-1,1,1,5,5", "1,-1,nan,1,5,5", "1e12,-1,1,1,5,5", "one,-1,1,1,5,5"])
def test_a_bad_row_is_named_by_its_line(tmp_path, row):
    (tmp_path / "det.txt").write_text(CLEAN + row)
    with pytest.raises(ConfigError, match=r"line 3 of .* is not a MOTChallenge row"):
        frames_of(tmp_path / "det.txt")


@pytest.mark.parametrize(
    "row",
    [
        '1,-1,"1,256.8",21,30,40',
        '1,-1,"1256,8",21,30,40',
        "1;-1;1.256,8;21;30;40",
        "1\t-1\t1 256,8\t21\t30\t40",
        "1;-1;1'256.8;21;30;40",
        "1,-1,1.2568E+03,21,30,40",
    ],
)
def test_a_number_over_a_thousand_stays_in_its_column(tmp_path, row):
    (tmp_path / "det.txt").write_text(row)
    assert frames_of(tmp_path / "det.txt")[0].detections.boxes[0] == pytest.approx((1255.8, 20, 30, 40))


@pytest.mark.parametrize(
    ("content", "left"),
    [('1,-1,"1,256",21.5,30,40', 1255), ("1;-1;1.256;21,5;30;40", 1255), ("1;-1;1,256;21,5;3;4", 0.256)],
)
def test_the_other_numbers_tell_whether_a_mark_parts_thousands(tmp_path, caplog, content, left):
    (tmp_path / "det.txt").write_text(content)
    assert frames_of(tmp_path / "det.txt")[0].detections.boxes[0, 0] == pytest.approx(left)
    assert "comma" not in caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("1;-1;1,256;21;30;40", "1,256, whose comma is read as a decimal one"),
        ("1,-1,900,21,30,40", "100% of the boxes in"),
        ("frame,x1,y1,x2,y2\n1,10,10,30,40\n2,100,10,30,40", "have no width or no height"),
        ("frame,track,a,b,c,d\n1,-1,11,21,30,40", "so it is taken for frame,id,x,y,w,h"),
    ],
)
def test_what_may_be_misread_gets_a_warning(tmp_path, caplog, content, warning):
    (tmp_path / "det.txt").write_text(content)
    assert len(frames_of(tmp_path / "det.txt")[0].detections) == 1 and warning in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no box"),
        ("\n# nothing yet\n", "holds no box"),
        ("frame,x,y,w,h\n", "holds no box"),
        ("frame,x,y,w,h\n1,0.1,0.2,0.05,0.3", "give pixels and not fractions"),
        ("1,-1,n/a,20,30,40\n2,-1,10,20,30,40", "line 1 of det.txt is not a MOTChallenge row"),
        ("image,a,b,c,d,e\n1,2,3,4,5,6", "line 1 of det.txt is not a header that is known"),
        ("frame,x,y,w,h\n1,10,5,20,5,30,40", "line 2 of det.txt does not fit the header"),
        ("frame,x,y,w,h\n1,10,20,30", "line 2 of det.txt does not fit the header"),
        ("1," * 60_000, "over 100,000 characters"),
    ],
    ids=lambda text: text[:30],
)
def test_a_file_that_cannot_be_counted_stops_the_command_with_the_cause(tmp_path, monkeypatch, capsys, content, cause):
    (tmp_path / "det.txt").write_text(content)
    monkeypatch.chdir(tmp_path)
    assert main(["analyze", "--detections=det.txt", "--fps=10", "--size=640x480"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "row"), [("frame,x,y,w,h,confidence", "{},186,{},60,160,0.9"), ("frame,x1,y1,x2,y2", "{},186,{},246,{}")]
)
def test_a_walker_under_a_header_is_counted(tmp_path, capsys, header, row):
    rows = [row.format(frame, 8 * frame, 8 * frame + 160) for frame in range(1, 36)]
    (path := tmp_path / "det.csv").write_text("\n".join([header, *rows]))
    assert main(["analyze", f"--detections={path}", "--fps=10", "--size=640x480", "--line=gate=0.3,0.6,0.4,0.6"]) == 0
    assert ["gate", "1", "0"] in [line.split()[:3] for line in capsys.readouterr().out.splitlines()]
