import csv

import av
import cv2
import numpy as np
import pytest

from benchmarks.surface_scenes import CAMERA, DEFORMING, SIZE, mesh
from edgetrack.cli import main
from edgetrack.simulator import encode_images
from edgetrackers.geometry.lens import Lens

BOX = "{:.1f},{:.1f},{:.1f},{:.1f}".format(*DEFORMING.box)


def command(folder, images):
    """In millimetres, and with a mode whose name would be a formula in a spreadsheet."""
    vertices, triangles, modes = mesh("egg")
    for name, points in ("egg", vertices), ("bulge", vertices + modes[:, 0]), ("=jaw, open", vertices + modes[:, 1]):
        lines = [f"v {x} {y} {z}" for x, y, z in 100 * points] + [f"f {a} {b} {c}" for a, b, c in triangles + 1]
        (folder / f"{name}.obj").write_text("\n".join(lines))
    video = encode_images((cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) for image in images), folder / "a.mp4", 10, crf=18)
    meshes = "--mesh", folder / "egg.obj", "--mode", folder / "bulge.obj", "--mode", folder / "=jaw, open.obj"
    return list(map(str, ["pose", video, *meshes, "--box", BOX, "--poses", folder / "poses.csv"]))


def last_row(folder):
    return list(csv.DictReader((folder / "poses.csv").read_text().splitlines()))[-1]


def test_a_turn_is_written_as_a_table_and_drawn_on_the_video(tmp_path, capsys):
    assert main([*command(tmp_path, DEFORMING.images), "--video", str(tmp_path / "out.mp4")]) == 0
    assert "13 frames; the mesh was found in 13" in capsys.readouterr().out
    row = {name: float(value) for name, value in last_row(tmp_path).items()}
    assert (row["yaw"], row["pitch"], row["roll"]) == pytest.approx((40, 0, 0), abs=2)
    assert (row["x"], row["y"], row["z"]) == pytest.approx((20, -5, 450), abs=6)
    assert (row["mode_1_bulge"], row["mode_2_=jaw, open"]) == pytest.approx((0, 1), abs=0.3)
    with av.open(tmp_path / "out.mp4") as video:
        blue, green, _ = cv2.split(list(video.decode(video=0))[-1].to_ndarray(format="bgr24").astype(np.int16))
    assert (green - blue)[90:150, 150:200].mean() > 15 > 8 > abs(green - blue)[:, :80].mean()


def test_a_lens_that_bends_is_allowed_for(tmp_path):
    lens = Lens(CAMERA, np.array([-0.9, 0, 0, 0, 0]), SIZE)
    pixels = np.stack(np.meshgrid(*map(np.arange, SIZE)), axis=-1).astype(float)
    places = (lens.rays(pixels) * CAMERA[0, 0] + CAMERA[:2, 2]).reshape(pixels.shape).astype(np.float32)
    storage = cv2.FileStorage(str(tmp_path / "lens.yml"), cv2.FILE_STORAGE_WRITE)
    entries = {"camera_matrix": CAMERA, "distortion_coefficients": lens.distortion[None]}
    for name, value in (entries | {"image_width": SIZE[0], "image_height": SIZE[1]}).items():
        storage.write(name, value)
    storage.release()
    bent = [cv2.remap(image, places, None, cv2.INTER_CUBIC) for image in DEFORMING.images[:6]]
    assert main([*command(tmp_path, bent), "--lens", str(tmp_path / "lens.yml")]) == 0
    assert float(last_row(tmp_path)["yaw"]) == pytest.approx(40 * 5 / 12, abs=0.8)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--box", "5,5,6,6"], "pixels of the mesh face the camera"),
        (["--box", "900,5,60,60"], "outside the 320x240 frame"),
        (["--mesh", "none.obj"], "the mesh none.obj does not exist"),
        (["--poses", "egg.obj"], "would overwrite an input"),
        (["--poses", "none/poses.csv"], "cannot be written"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    assert main([*command(tmp_path, DEFORMING.images[:1]), *flags]) == 2
    assert cause in capsys.readouterr().err
