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
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_positions_as_people_save_them(tmp_path, content, encoding):
    assert read(tmp_path, content, encoding) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0.5,1,2\n", "time,x,y"),
        ("time,x,y\n", "no rows"),
        ("time,x,y\n0,5,1,25,2\n", "line 2 .* 5 cells"),
        ("time,x,y\n1,2\n", "line 2 .* 2 cells"),
        ("time,x,y\n01/02/2026 10:00,1,2\n", "line 2 .*01/02/2026"),
        ("time;x;y\n1;1.234,5;2\n", "line 2 .*1.234,5"),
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
