import json

import cv2
import numpy as np
import pytest

from benchmarks import calibration as room
from edgetrack.camera import Camera
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.errors import ConfigError

CORNERS = np.array([(1.2, 1.0), (4.8, 1.0), (4.8, 4.0), (1.2, 4.0)])
MARKS = (room.pixels(np.column_stack([CORNERS, np.zeros(4)])) + 0.5) / room.SIZE


def point_flags(marks=MARKS, places=CORNERS):
    return [f"--point={u},{v}={x},{y}" for (u, v), (x, y) in zip(marks, places, strict=True)]


def test_four_points_give_positions_and_speeds_at_any_resolution(tmp_path):
    room.calibrate("ground", "--size", "1280x960", *point_flags(), "-o", tmp_path / "g.yml")
    source = room.write_boxes(tmp_path / "boxes", lambda t: (1.5 + 0.9 * t, 2.0), seconds=3)
    flags = ["--calibration", tmp_path / "g.yml", "--line", "a=0.62,0.3,0.62,0.9", "--events", tmp_path / "e"]
    assert main(["analyze", *map(str, [*source, *flags, "--positions", tmp_path / "p"])]) == 0
    rows = np.loadtxt(tmp_path / "p", delimiter=",", skiprows=1)
    frame, _, x, y, z = rows[rows[:, 1] == 1].T
    assert np.median(np.hypot(x - 1.5 - 0.09 * (frame - 1), y - 2)) < 0.1
    assert not z.any()
    assert json.loads((tmp_path / "e").read_text().splitlines()[0])["speed"] == pytest.approx(0.9, abs=0.12)


def test_a_lens_file_removes_the_error_of_its_distortion(tmp_path):
    lens = {"camera_matrix": room.LENS.matrix.tolist(), "dist_coeffs": room.LENS.distortion.tolist()}
    (tmp_path / "lens.json").write_text(json.dumps(lens))
    np.savetxt(tmp_path / "m.csv", np.hstack([MARKS * room.SIZE - 0.5, CORNERS]), header="u v x y")
    cv2.imwrite(str(tmp_path / "still.png"), np.zeros((240, 320, 3), np.uint8))
    flags = "--points", tmp_path / "m.csv", "--lens", tmp_path / "lens.json", "-o", tmp_path / "g.yml"
    room.calibrate("ground", tmp_path / "still.png", *flags)
    assert room.errors_at_checks(tmp_path / "g.yml").max() < 0.002
    u, v = room.pixels([(3, 2, 0)])[0].round().astype(int)
    assert cv2.imread(str(tmp_path / "g-preview.png"))[v, u, 1] > 100


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (point_flags()[:3], "3 ground points"),
        (point_flags(places=[(0, 0), (1, 1), (2, 2), (0, 3)]), "one line"),
        (point_flags(places=CORNERS[[1, 0, 2, 3]]), "exchanged"),
        (point_flags(MARKS * [[1], [1], [1], [200]]), "fractions"),
    ],
)
def test_points_that_cannot_be_right_are_refused(tmp_path, capsys, flags, cause):
    assert main(["calibrate", "ground", "--size", "320x240", *flags, "-o", f"{tmp_path}/g.yml"]) == 2
    assert cause in capsys.readouterr().err


def test_a_height_filter_is_refused_where_only_the_ground_is_known(tmp_path):
    room.calibrate("ground", "--size", "320x240", *point_flags(), "-o", tmp_path / "g.yml")
    lines = {"a": LineConfig(points=((0, 0.5), (1, 0.5)), min_height=1)}
    with pytest.raises(ConfigError, match="only the ground"):
        Camera("a", CameraConfig(source="a.mp4", calibration=f"{tmp_path}/g.yml", lines=lines))
