import contextlib
import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.calibration.read import read_calibration, read_lens
from edgetrack.calibration.sizing import sized_rig
from edgetrack.calibration.write import write_calibration
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrack.metres import make_locator
from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.rig import Rig

SIZE = 640, 480
M1, M2 = np.array([[500, 0, 322], [0, 502, 236.0], [0, 0, 1]]), np.array([[510, 0, 317], [0, 509, 243.0], [0, 0, 1]])
D1, D2 = np.array([-0.2, 0.05, 0.001, 0, 0]), np.array([-0.18, 0.04, 0, 0.002, 0])
R, T = cv2.Rodrigues(np.array([0.01, -0.02, 0.005]))[0], np.array([[-0.12], [0.002], [0.001]])
RIG = Rig(Lens(M1, D1, SIZE), Lens(M2, D2, SIZE), R, T.ravel())
LENSES, PLACING = {"M1": M1, "D1": D1[None], "M2": M2, "D2": D2[None]}, {"R": R, "T": T}


def opencv(path, **values):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for name, value in values.items():
        storage.write(name, value)
    storage.release()
    return path


def text(path, content):
    path.write_text(content)
    return path


def ros_cameras():
    r1, r2, p1, p2, *_ = cv2.stereoRectify(M1, D1, M2, D2, SIZE, R, T)
    return {"left": (M1, D1, r1, p1), "right": (M2, D2, r2, p2)}


def ros_yaml(folder):
    names = "camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix"
    head = "image_width: 640\nimage_height: 480\ndistortion_model: plumb_bob\n"
    for side, arrays in ros_cameras().items():
        body = "".join(
            f"{name}:\n  data: {array.ravel().tolist()}\n" for name, array in zip(names, arrays, strict=True)
        )
        yield text(folder / f"{side}.yaml", head + body)


def ros_echo(folder):
    for side, arrays in ros_cameras().items():
        body = "".join(f"{name}: {array.ravel().tolist()}\n" for name, array in zip("kdrp", arrays, strict=True))
        yield text(folder / side, f"header:\n  frame_id: {side}\nheight: 480\nwidth: 640\n{body}---\n")


def ost(folder):
    content, names = "", ("camera matrix", "distortion", "rectification", "projection")
    for side, arrays in ros_cameras().items():
        content += f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[narrow_stereo/{side}]\n\n"
        for name, array in zip(names, arrays, strict=True):
            content += name + "\n" + "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(array)) + "\n\n"
    return [text(folder / "ost.txt", content)]


def kitti(folder):
    values = {"S_00": SIZE, "K_00": M1, "D_00": D1, "R_00": np.eye(3), "T_00": (0, 0, 0)}
    values |= {"S_01": SIZE, "K_01": M2, "D_01": D2, "R_01": R, "T_01": T}
    lines = [f"{name}: {' '.join(f'{n:e}' for n in np.ravel(value))}\n" for name, value in values.items()]
    return [text(folder / "calib.txt", "calib_time: 09-Jan-2012 13:57:47\n" + "".join(lines))]


def own(folder):
    write_calibration(folder / "own.yml", RIG, {"rms_pixels": 0.2})
    return [folder / "own.yml"]


TUTORIAL = {"cameraMatrixL": M1, "distL": D1[None], "cameraMatrixR": M2, "distR": D2[None], "rot": R, "trans": T}
FORMATS = {
    "OpenCV YAML": lambda folder: [opencv(folder / "a.yml", **LENSES, **PLACING)],
    "OpenCV XML": lambda folder: [opencv(folder / "a.xml", **LENSES, **PLACING)],
    "OpenCV JSON": lambda folder: [opencv(folder / "a.json", **LENSES, **PLACING)],
    "OpenCV in two": lambda folder: [opencv(folder / "b.xml", **PLACING), opencv(folder / "a.yml", **LENSES)],
    "a tutorial's names": lambda folder: [text(folder / "a", json.dumps({k: v.tolist() for k, v in TUTORIAL.items()}))],
    "ROS": lambda folder: list(ros_yaml(folder)),
    "ROS, right first": lambda folder: list(ros_yaml(folder))[::-1],
    "ROS, as echoed": lambda folder: list(ros_echo(folder)),
    "ost.txt": ost,
    "KITTI": kitti,
    "our own": own,
}


def rigs_of(*paths):
    return read_calibration(list(map(str, paths))).rigs


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_pair(tmp_path, name, encoding):
    for path in (paths := FORMATS[name](tmp_path)):
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    rig = sized_rig(rigs_of(*paths), SIZE, SIZE, name)
    found = rig.left.matrix, rig.left.distortion, rig.right.matrix, rig.right.distortion, rig.rotation, rig.translation
    for value, expected in zip(found, (M1, D1, M2, D2, R, T.ravel()), strict=True):
        assert value == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["a.yml", "a.xml", "a.json"])
@pytest.mark.parametrize(
    ("said", "degrees"),
    [({"fisheye_model": 1}, 57.3), ({"camera_model": "KANNALA_BRANDT"}, 57.3), ({"fisheye_model": 0}, 45), ({}, 45)],
)
def test_a_fisheye_is_known_by_what_the_file_says(tmp_path, name, said, degrees):
    path = opencv(tmp_path / name, **said, camera_matrix=M1, distortion_coefficients=np.zeros((4, 1)))
    ray = read_lens(str(path)).rays(np.array([[322 + 500, 236]]))
    assert np.degrees(np.arctan(ray[0, 0])) == pytest.approx(degrees, abs=0.05)


@pytest.mark.parametrize("holder", ["lenses", "placing"])
def test_a_pair_is_of_fisheyes_whichever_of_its_files_says_so(tmp_path, holder):
    files = {"lenses": LENSES | {"D1": D1[:4], "D2": D2[:4]}, "placing": dict(PLACING)}
    files[holder]["fisheye_model"] = 1
    (rig,) = rigs_of(*(opencv(tmp_path / f"{name}.yml", **values) for name, values in files.items()))
    assert rig.left.fisheye and rig.right.fisheye


@pytest.mark.parametrize(
    ("said", "cause"),
    [({"xi": 1.2}, "omnidirectional"), ({"fisheye_model": "maybe"}, "write 1 or 0"), ({"model_type": "MEI"}, "'mei'")],
)
def test_a_lens_of_another_model_is_not_taken_for_a_pinhole(tmp_path, said, cause):
    with pytest.raises(ConfigError, match=cause):
        read_lens(str(opencv(tmp_path / "a.yml", **said, camera_matrix=M1, distortion_coefficients=D1[:4])))


def test_kittis_tracking_set_has_names_with_no_colon(tmp_path):
    rows = [f"P{n}: 700 0 600 {shift} 0 700 170 0 0 0 1 0  " for n, shift in enumerate((0, -378, 42, -329))]
    rows += ["R_rect 1 0 0 0 1 0 0 0 1", "Tr_velo_cam -7.5e-03 -1 0 0 0 0 -1 0 1 0 0 0  "]
    path = text(tmp_path / "0000.txt", "\n".join(rows))
    assert [rigs_of(name)[0].baseline for name in (path, f"{path}#colour")] == pytest.approx([0.54, 0.53])


def test_opencv_reads_what_we_write(tmp_path):
    storage = cv2.FileStorage(str(own(tmp_path)[0]), cv2.FILE_STORAGE_READ)
    assert np.array_equal(storage.getNode("T").mat(), T)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("edgetrack_calibration: 1", "edgetrack_calibration: 2", "newer edgetrack"),
        ("500.0,", "500,5,", "10 numbers"),
        ("500.0", ".nan", "finite"),
        ("500.0", "0", "fx 0 cx"),
        ("\nT:", "\nU:", "not R and T"),
        ("\nD2:", "\nE2:", "cut short"),
        ("-0.12, 0.002, 0.001", "0, 0, 0", "one place"),
        ("-0.12, 0.002, 0.001", "0, 0, 0.1", "side by side"),
        ("[ 0.9997", "[ 0.5", "not a rotation"),
        ("data: [", "data: [[", "line "),
        ("   cols:", "\tcols:", "spaces, not tabs"),
    ],
)
def test_a_damaged_file_gets_its_cause(tmp_path, old, new, cause):
    (path,) = own(tmp_path)
    with pytest.raises(ConfigError, match=cause):
        rigs_of(text(path, path.read_text().replace(old, new, 1)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a: [" + "1," * 400_000 + "]", "over 150,000 names and numbers"),
        ("a: [" + ("[" * 100 + "]" * 100 + ",") * 4000 + "]", "over 20,000 lists"),
        ("[image]\n" + "".join(f"k{n}\n1\n" for n in range(5000)) + "[a]\n" * 5000, "more than 16 cameras"),
        ("a: 1" + "\n" * 200_000 + "b: 2", "holds no camera matrix"),
    ],
    ids=["numbers", "lists", "cameras", "empty lines"],
)
def test_what_would_keep_the_reader_busy_is_refused(tmp_path, content, cause):
    with pytest.raises(ConfigError, match=cause):
        rigs_of(text(tmp_path / "a.yml", content))


def test_half_a_calibration_asks_for_the_other_half(tmp_path):
    left, _ = ros_yaml(tmp_path)
    cases = [
        ([opencv(tmp_path / "e.yml", **PLACING)], "intrinsics"),
        ([left], "other camera"),
        ([left, left], "one place"),
    ]
    for paths, cause in cases:
        with pytest.raises(ConfigError, match=cause):
            rigs_of(*paths)


@given(st.sampled_from(list(FORMATS)), st.floats(0, 1), st.integers(0, 40), st.text("01-.:[]{}<>,&*e \n", max_size=4))
def test_any_damage_gives_a_pair_or_a_sentence(tmp_path_factory, name, where, length, insert):
    paths = FORMATS[name](tmp_path_factory.mktemp("damage"))
    content = paths[0].read_text()
    text(paths[0], content[: int(where * len(content))] + insert + content[int(where * len(content)) + length :])
    with contextlib.suppress(ConfigError):
        assert rigs_of(*paths)[0].baseline > 0


def test_a_size_that_is_not_stated_is_told_from_the_centre(tmp_path, caplog):
    rigs = rigs_of(opencv(tmp_path / "a.yml", **LENSES, **PLACING))
    assert sized_rig(rigs, (320, 240), (320, 240), "a").left.matrix[0] == pytest.approx((250, 0, 160.75))
    assert "640x480" in caplog.text
    with pytest.raises(ConfigError, match="image_width"):
        sized_rig(rigs, (1920, 540), (1920, 540), "a")


def test_the_samples(data, caplog):
    ros, chessboard = data / "stereo" / "ros-calibration", data / "stereo" / "opencv-chessboard" / "stereo_yaml"
    for files, remark in (
        ([ros / "left.yaml", ros / "right.yaml"], "swapped: its right camera stands 6.3 cm"),
        ([ros / "ost.txt"], "swapped: its right camera stands 6.3 cm"),
        ([chessboard / "intrinsics.yml", chessboard / "extrinsics.yml"], "3.343 m apart"),
    ):
        caplog.clear()
        make_locator(CameraConfig(source="a", right="b", calibration=tuple(map(str, files))))
        assert remark in caplog.text
    kitti = data / "stereo" / "kitti" / "calib_cam_to_cam.txt"
    for name, size, focal, baseline in (
        (kitti, (1392, 512), 984.24, 0.537),
        (kitti, (1242, 375), 721.54, 0.537),
        (f"{kitti}#colour", (1392, 512), 959.79, 0.533),
    ):
        rig = sized_rig(rigs_of(name), size, size, "kitti")
        assert (rig.left.matrix[0, 0], rig.baseline) == pytest.approx((focal, baseline), rel=2e-3)
