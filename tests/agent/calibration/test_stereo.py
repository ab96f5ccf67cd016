import re
import shutil

import cv2
import numpy as np
import pytest

from benchmarks.calibration import calibrate
from edgetrack.calibration.read import read_calibration
from edgetrack.cli import main
from edgetrack.simulator import encode_images
from edgetrack.simulator.space import Space

RIG = Space([], (400, 300), baseline=0.06).rig
TURNS = [
    (0.4, 0, 0),
    (-0.4, 0.1, 0.1),
    (0, 0.5, 0),
    (0.1, -0.5, -0.1),
    (0.3, 0.3, 0.3),
    (-0.3, -0.3, 0),
    (0.2, -0.3, 3.0),
]


def board_pair(turn, shift):
    """A board of 7x6 squares of 3 cm, drawn at 40 pixels a square."""
    board = np.pad(np.kron(np.indices((6, 7)).sum(axis=0) % 2 * 200 + 20, np.ones((40, 40))), 40, constant_values=220)
    metres = np.array([[1, 0, -179.5], [0, 1, -159.5], [0, 0, 40 / 0.03]]) * 0.03 / 40
    for view in (0, 1):
        pose = np.column_stack([cv2.Rodrigues(np.array(turn, float))[0][:, :2], shift + view * RIG.translation])
        yield cv2.warpPerspective(
            cv2.blur(board, (3, 3)).astype(np.uint8), RIG.left.matrix @ pose @ metres, (400, 300), borderValue=128
        )


def poses(turns=TURNS):
    for index, turn in enumerate(turns):
        yield np.hstack(list(board_pair(turn, np.array([0.03 + 0.06 * (index % 3 - 1), 0.03 * (index % 2), 0.5]))))


def figure(name, printed):
    return float(re.search(rf"{name}: +([0-9.]+)", printed)[1])


def test_the_opencv_chessboards_and_a_pair_that_does_not_belong(data, tmp_path):
    pictures = shutil.copytree(
        data / "stereo" / "opencv-chessboard", tmp_path / "pictures", copy_function=shutil.copyfile
    )
    pictures.chmod(0o700)
    (pictures / "right03.jpg").unlink()
    cv2.imwrite(str(pictures / "right05.jpg"), np.roll(cv2.imread(str(pictures / "right05.jpg")), 7, axis=0))
    printed = calibrate("stereo", pictures, "--square", 0.025, "--output", tmp_path / "pair.yml")
    assert re.findall(r"(\w+).jpg: dropped", printed) == ["left03", "left05"]
    assert figure("RMS error", printed) < 0.5
    assert figure("row error", printed) < 0.5
    assert read_calibration([str(tmp_path / "pair.yml")]).rigs[0].baseline == pytest.approx(3.34 * 0.025, rel=0.01)
    assert cv2.imread(str(tmp_path / "pair-preview.png")).shape[1] > 1280


def test_from_video_each_pose_that_is_held_gives_one_view(tmp_path):
    images = (cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) for image in poses() for _ in range(3))
    video = encode_images(images, tmp_path / "board.mp4", 3, crf=15)
    printed = calibrate("stereo", video, "--side-by-side", "--board", "6x5", "--square", 0.03, "-o", tmp_path / "a.yml")
    (rig,) = read_calibration([str(tmp_path / "a.yml")]).rigs
    assert "view 6 of 20" in printed
    assert "view 8" not in printed
    assert (rig.baseline, rig.left.focal) == pytest.approx((0.06, RIG.left.focal), rel=0.02)


@pytest.mark.parametrize(
    ("turns", "flags", "status", "cause"),
    [
        (TURNS[:2], [], 1, "only 2 good views"),
        ([(0, 0, 0.1 * k) for k in range(5)], [], 1, "tilt"),
        (TURNS[:1], ["--square", "30"], 2, "give 0.03"),
        (TURNS[:1], ["-o", "/nowhere/a.yml"], 2, "cannot be written"),
    ],
)
def test_what_cannot_give_a_calibration_writes_none(tmp_path, capsys, turns, flags, status, cause):
    for index, image in enumerate(poses(turns)):
        cv2.imwrite(str(tmp_path / f"{index}.png"), image)
    command = [
        "stereo",
        str(tmp_path),
        "--side-by-side",
        "--board",
        "6x5",
        "--square",
        "0.03",
        "-o",
        f"{tmp_path}/a.yml",
    ]
    assert main(["calibrate", *command, *flags]) == status
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "a.yml").exists()
