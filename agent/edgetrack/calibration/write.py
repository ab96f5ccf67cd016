"""Calibrations as OpenCV's YAML, which other programs read too."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from edgetrack.calibration.read import VERSION, VERSION_KEY, ScannerPose
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats
from edgetrackers.geometry.ground import GroundView
from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.rig import Rig

Values = Mapping[str, Floats | float | str]


def write_calibration(path: Path, calibration: Rig | GroundView | ScannerPose, errors: Mapping[str, float]) -> None:
    """`errors` go in for people to read. A write that fails leaves any earlier file as it was."""
    values = {VERSION_KEY: VERSION, **{name: round(error, 4) for name, error in errors.items()}, **_values(calibration)}
    text = "%YAML:1.0\n---\n" + "".join(_entry(name, value) for name, value in values.items())
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.new") if target.is_file() else path
    try:
        draft.write_text(text, encoding="utf-8")
        if draft != path:
            draft.replace(target)
    except OSError as error:
        raise ConfigError(f"{path} cannot be written ({error.strerror}); choose another path") from None


def _values(calibration: Rig | GroundView | ScannerPose) -> Values:
    if isinstance(calibration, ScannerPose):
        return {"scanner_pose": calibration.matrix}
    if isinstance(calibration, GroundView):
        lens = calibration.lens
        optics = {"camera_matrix": lens.matrix, "distortion_coefficients": lens.distortion}
        return {**_picture(lens), **optics, "ground_projection": calibration.projection}
    left, right = calibration.left, calibration.right
    optics = {"M1": left.matrix, "D1": left.distortion, "M2": right.matrix, "D2": right.distortion}
    return {**_picture(left), **optics, "R": calibration.rotation, "T": calibration.translation[:, None]}


def _picture(lens: Lens) -> Values:
    assert lens.size is not None
    model = {"distortion_model": "equidistant"} if lens.fisheye else {}
    return {"image_width": lens.size[0], "image_height": lens.size[1], **model}


def _entry(name: str, value: Floats | float | str) -> str:
    if not isinstance(value, np.ndarray):
        return f"{name}: {value}\n"
    rows = np.atleast_2d(value).astype(float)
    data = (", " if rows.shape[1] == 1 else ",\n           ").join(", ".join(map(repr, row)) for row in rows.tolist())
    return f"{name}: !!opencv-matrix\n   rows: {len(rows)}\n   cols: {rows.shape[1]}\n   dt: d\n   data: [ {data} ]\n"
