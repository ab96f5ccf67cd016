from datetime import datetime

import numpy as np
import pytest

from edgetrack.calibration.positions import positions_in, read_positions
from edgetrack.errors import ConfigError

ROWS = [[0.5, 1.25, -2, 0], [1, 1.5, 3, 0]]


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(content.encode(encoding))
    return read_positions(str(tmp_path / "a.csv"))[0]


@pytest.mark.parametrize(
    "content",
    [
        "time,x,y\n0.5,1.25,-2\n1,1.5,3\n",
        "Y;X;Time\r\n-2;1,25;0,5\r\n;;\r\n3;1,5;1\r\n",
        'sep=,\nRobot log\n\n"time","x","y",note\n"0,5","1,25","-2","a, b"\n1,1.5,3,\n',
        "# t x y\n0.5  1.25 \u22122\n# lost\n0.7 nan nan\n1 1.5 3",
        "time_ms\tx (mm)\ty [cm]\n500\t1250\t-200\n1000\t1500\t300\n",
        "timestamp,x,y\n1970-01-01T00:00:00.5Z,1.25,-2\ntimestamp,x,y\n1970-01-01 01:00:01+01:00,1.5,3\n",
        '"robot name" time x (mm) y speed\n"R 2" 0.5 1250 -2 9\n"R 2" 1 1500 3 9\n',
        "time,x,y\n0:00:00.5,1.25,(2)\n00:01,1.5,3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_positions_as_people_save_them(tmp_path, content, encoding):
    assert read(tmp_path, content, encoding) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    "times",
    [
        ("46053.5208333333", "46053.5208506944"),
        ("46053,5208333333", "46053,5208506944"),
        ("2026-01-31 12:30:00", "2026-01-31T12:30:01.5"),
        ("31.01.2026 12:30", "31.01.2026 12:30:01,5"),
        ("1/31/2026 12:30 PM", "1/31/2026 12:30:01.500 PM"),
        ("31-Jan-2026 12:30:00", "31 January 2026 12:30:01.5"),
    ],
)
def test_a_date_in_any_spelling_is_the_same_moment(tmp_path, times):
    start = datetime(2026, 1, 31, 12, 30).timestamp()
    rows = read(tmp_path, "time;x;y\n{};1;2\n{};1;2\n".format(*times))
    assert rows[:, 0] - start == pytest.approx((0, 1.5), abs=1e-3)


def test_seconds_of_the_day_and_a_stated_unit_are_not_taken_for_serial_dates(tmp_path):
    assert read(tmp_path, "time,x,y\n46053.5,1,2\n46055,1,2\n")[:, 0].tolist() == [46053.5, 46055]
    assert read(tmp_path, "time (s),x,y\n46053.5,1,2\n46053.6,1,2\n")[:, 0].tolist() == [46053.5, 46053.6]


def test_marks_between_thousands_are_dropped(tmp_path):
    assert read(tmp_path, "time;x (mm);y (mm)\n1;1.234,5;2.000\n")[0] == pytest.approx((1, 1.2345, 2, 0))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0.5,1,2\n", "time,x,y"),
        ("time,x,y\n", "no rows"),
        ("time,x,y\n0,5,1,25,2\n", "line 2 .* 5 cells"),
        ("time,x,y\n1,2\n", "line 2 .* 2 cells"),
        ("time,x,y\n01/02/2026 10:00,1,2\n", "line 2 .*01/02/2026.*either way round"),
        ("time;x;y\n1;1.23,4,5;2\n", "line 2 .*1.23,4,5"),
        ("time,x,y\n46053.52083,1,2\n46053.52085,1,2\n", "serial dates, with too few decimals"),
        ("time,x,x,y\n1,2,3,4\n", "two columns"),
    ],
)
def test_what_is_ambiguous_names_its_line(tmp_path, content, cause):
    with pytest.raises(ConfigError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        (b'{"x": 1, "y": 2}', [(9, 1, 2, 0)]),
        (b'{"time": 3, "x": 1, "y": 2, "z": 0.5}', [(3, 1, 2, 0.5)]),
        (b'{"header": {}, "pose": {"pose": {"position": {"x": 1, "y": 2, "z": 0}}}}', [(9, 1, 2, 0)]),
        (
            b'{"time": 3, "tracks": [{"xyz": [1, 2, 0]}, {"id": 2}, {"xyz": [5, 5, 0], "occluded": true}]}',
            [(3, 1, 2, 0)],
        ),
        *(
            (payload, [])
            for payload in (b"", b"online", b'{"x": null, "y": 1}', b'{"pose": 3}', b'{"x": "nan", "y": 1}')
        ),
    ],
)
def test_positions_in_messages(payload, expected):
    assert positions_in(payload, 9) == expected
