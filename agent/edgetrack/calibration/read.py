"""What a camera's calibration files describe: a stereo pair, a view of the ground, or a scanner's pose."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrack.calibration.entries import KNOWN_FORMATS, Entries, read_entries
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats
from edgetrackers.geometry.ground import GroundView
from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.rig import Rig

VERSION_KEY, VERSION = "edgetrack_calibration", 1
KITTI_COLOUR = "#colour"  # after the file's name: cameras 02 and 03, not 00 and 01

_MATRIX = ["camera_matrix", "K", "M", "mtx", "CM", "intrinsic_matrix"]
_DISTORTION = ["distortion_coefficients", "D", "dist_coeffs", "dist", "distortion"]
_SIDES = ("1", "L", "left"), ("2", "R", "right")
_ROTATION, _TRANSLATION = (
    ["R", "rotation", "rot", "rotation_matrix"],
    ["T", "translation", "trans", "translation_vector"],
)
_FISHEYE_MODELS = "equidistant", "fisheye", "kannala_brandt"
_OTHER_MODELS = "", "plumb_bob", "rational_polynomial", "radtan"
# OpenCV's sample program writes `fisheye_model: 1`; the other names are those of programs made from it.
_FISHEYE_FLAGS = "fisheye_model", "fisheye", "is_fisheye", "use_fisheye"
_MODEL_NAMES = "camera_model", "model_type", "model"
_OMNIDIRECTIONAL_MODELS = "omni", "omnidir", "mei", "scaramuzza", "eucm", "ds"
_YES, _NO = ("1", "1.", "1.0", "true", "yes"), ("", "0", "0.", "0.0", "false", "no")


@dataclass(frozen=True)
class StereoCalibration:
    rigs: tuple[Rig, ...]  # the same pair for each shape of picture that the file knows: raw, then rectified


@dataclass(frozen=True)
class ScannerPose:
    matrix: Floats  # takes (x, y, 1) in the scanner's axes to the site's


Calibration = StereoCalibration | GroundView | ScannerPose


def read_calibration(paths: Sequence[str]) -> Calibration:
    colour = any(_asks_for_colour(path) for path in paths)
    names = [path.removesuffix(KITTI_COLOUR) if _asks_for_colour(path) else path for path in paths]
    files = [entries for name in names for entries in read_entries(name)]
    for entries in files:
        if entries.has(VERSION_KEY) and entries.need(VERSION_KEY, 1)[0] != VERSION:
            raise ConfigError(f"the calibration {entries.path} is from a newer edgetrack; upgrade, or calibrate again")
    for entries in files:
        if whole := _whole_in_one(entries, colour):
            if len(files) > 1:
                raise ConfigError(f"{entries.path} is a whole calibration; give no other file with it")
            return whole
    views = [entries for entries in files if entries.has(*_MATRIX)]
    if len(views) == len(files) == 2 and all(view.has("P", "projection_matrix") for view in views):
        return StereoCalibration((_ros_pair(views),))
    return StereoCalibration((_opencv_pair(files, views),))


def read_lens(path: str) -> Lens:
    """A single camera's, as OpenCV's and ROS's tools write it."""
    entries = read_entries(path)[0]
    return _lens(entries, _MATRIX, _DISTORTION, _size(entries))


def _asks_for_colour(path: str) -> bool:
    return path.endswith(KITTI_COLOUR) and not os.path.exists(path)


def _whole_in_one(entries: Entries, colour: bool) -> Calibration | None:
    if (pose := entries.numbers("scanner_pose", 9)) is not None:
        _rotation(entries, "scanner_pose", pose.reshape(3, 3)[:2, :2])
        return ScannerPose(pose.reshape(3, 3))
    if (projection := entries.numbers("ground_projection", 9, 12)) is not None:
        projection = projection.reshape(3, -1)
        if max(np.linalg.cond(projection[:, :3]), np.linalg.cond(projection[:, [0, 1, -1]])) > 1e15:
            raise ConfigError(f"ground_projection in {entries.path} has no inverse; calibrate again")
        return GroundView(_lens(entries, _MATRIX, _DISTORTION, _size(entries)), projection)
    if entries.has("K_00", "K_02"):
        return _kitti(entries, ("02", "03") if colour or not entries.has("K_00") else ("00", "01"))
    if entries.has("P0"):  # KITTI's odometry and object sets, whose pictures are rectified
        return StereoCalibration((_rectified(entries, ("P2", "P3") if colour else ("P0", "P1"), None),))
    return None


def _kitti(entries: Entries, cameras: tuple[str, str]) -> StereoCalibration:
    left, right = (_lens(entries, [f"K_{n}"], [f"D_{n}"], _size(entries, f"S_{n}")) for n in cameras)
    turns = [_rotation(entries, f"R_{n}", entries.need(f"R_{n}", 9).reshape(3, 3)) for n in cameras]
    shifts = [entries.need(f"T_{n}", 3) for n in cameras]
    rotation = turns[1] @ turns[0].T
    raw = _rig(entries, left, right, rotation, shifts[1] - rotation @ shifts[0])
    if not entries.has(f"P_rect_{cameras[1]}"):
        return StereoCalibration((raw,))
    names = f"P_rect_{cameras[0]}", f"P_rect_{cameras[1]}"
    return StereoCalibration((raw, _rectified(entries, names, _size(entries, f"S_rect_{cameras[0]}"))))


def _rectified(entries: Entries, names: tuple[str, str], size: tuple[int, int] | None) -> Rig:
    left, right = (entries.need(name, 12).reshape(3, 4) for name in names)
    lenses = [Lens(_matrix(entries, name, p[:, :3]), size=size) for name, p in zip(names, (left, right), strict=True)]
    along = right[0, 3] / right[0, 0] - left[0, 3] / left[0, 0]
    return _rig(entries, lenses[0], lenses[1], np.eye(3), np.array([along, 0.0, 0.0]))


def _ros_pair(views: list[Entries]) -> Rig:
    """Each file has the turn to its rectified view. The right one's projection has the baseline, so order is free."""
    cameras = []
    for view in views:
        projection = view.need(["projection_matrix", "P"], 12).reshape(3, 4)
        shift = np.linalg.solve(_matrix(view, "projection_matrix", projection[:, :3]), projection[:, 3])
        turn = _rotation(view, "rectification_matrix", view.need(["rectification_matrix", "R"], 9).reshape(3, 3))
        cameras.append((_lens(view, _MATRIX, _DISTORTION, _size(view)), turn, shift))
    (left, left_turn, left_shift), (right, right_turn, right_shift) = sorted(cameras, key=lambda c: np.abs(c[2]).sum())
    return _rig(views[1], left, right, right_turn.T @ left_turn, right_turn.T @ (right_shift - left_shift))


def _opencv_pair(files: list[Entries], views: list[Entries]) -> Rig:
    names = ", ".join(dict.fromkeys(entries.path for entries in files))
    size = next(filter(None, map(_size, files)), None)
    placed = [entries for entries in files if entries.has(*_TRANSLATION)]
    fisheye = any(map(_is_fisheye, placed))  # The file that places the lenses speaks for both.
    lenses = [
        _lens(entries, _for_side(_MATRIX, side), _for_side(_DISTORTION, side), size, fisheye)
        for side in _SIDES
        for entries in files
        if entries.has(*_for_side(_MATRIX, side))
    ] or [_lens(view, _MATRIX, _DISTORTION, _size(view) or size, fisheye) for view in views]
    if len(lenses) == 2 and len(placed) == 1:
        turn = placed[0].need(_ROTATION, 9, 3)
        rotation = _rotation(placed[0], "R", turn.reshape(3, 3) if turn.size == 9 else cv2.Rodrigues(turn)[0])
        return _rig(placed[0], lenses[0], lenses[1], rotation, placed[0].need(_TRANSLATION, 3))
    if len(lenses) > 2 or len(placed) > 1:
        raise ConfigError(f"{names} describe more than one stereo pair; give each file once, and only one pair's")
    if len(lenses) == 2:
        raise ConfigError(f"{names} has two lenses but not R and T, which place them; add the extrinsics file too")
    if lenses:
        raise ConfigError(
            f"{names} describes one camera's lens. For a stereo pair add the other camera's file; for a single "
            "camera run `edgetrack calibrate ground` with --lens"
        )
    if placed:
        raise ConfigError(f"{names} has R and T but no camera matrices (M1 and M2); add the intrinsics file too")
    raise ConfigError(f"{names} holds no camera matrix; give {KNOWN_FORMATS}")


def _for_side(stems: list[str], side: tuple[str, str, str]) -> list[str]:
    return [name for stem in stems for name in (*(stem + mark for mark in side), side[2] + stem)]


def _lens(
    entries: Entries, matrix: list[str], distortion: list[str], size: tuple[int, int] | None, fisheye: bool = False
) -> Lens:
    fisheye |= _is_fisheye(entries)
    coefficients = entries.need(distortion, *((4,) if fisheye else (4, 5, 8, 12, 14)))
    return Lens(_matrix(entries, "a camera matrix", entries.need(matrix, 9).reshape(3, 3)), coefficients, size, fisheye)


def _is_fisheye(entries: Entries) -> bool:
    """Both models take four coefficients, so only what the file says can tell them apart."""
    model = entries.text("distortion_model").lower()
    if model not in _FISHEYE_MODELS + _OTHER_MODELS:
        raise ConfigError(f"{entries.path} has the distortion model {model[:30]!r}; calibrate with plumb_bob")
    named = (model, *(entries.text(name).lower() for name in _MODEL_NAMES))
    signs = [name for name in named if name in _OMNIDIRECTIONAL_MODELS]
    if signs := signs + [name for name in ("xi", *_for_side(["xi"], _SIDES[0])) if entries.has(name)]:
        raise ConfigError(
            f"{entries.path} is of an omnidirectional model, as its {signs[0]!r} shows; calibrate as a fisheye"
        )
    flags = [entries.text(name).lower() for name in _FISHEYE_FLAGS]
    if odd := [flag for flag in flags if flag not in _YES + _NO]:
        raise ConfigError(f"{entries.path} has {odd[0][:30]!r} for whether it is of a fisheye; write 1 or 0")
    return any(flag in _YES for flag in flags) or any(name in _FISHEYE_MODELS for name in named)


def _matrix(entries: Entries, name: str, matrix: Floats) -> Floats:
    if min(matrix[0, 0], matrix[1, 1]) < 10 or max(matrix[0, 0], matrix[1, 1]) > 1e5 or matrix[2].tolist() != [0, 0, 1]:
        raise ConfigError(
            f"{name} in {entries.path} is not [fx 0 cx; 0 fy cy; 0 0 1] in pixels; if it is transposed, mend that, "
            "and if it is zeros, calibrate the camera"
        )
    return matrix


def _rotation(entries: Entries, name: str, matrix: Floats) -> Floats:
    if np.abs(matrix @ matrix.T - np.eye(len(matrix))).max() > 0.01:
        raise ConfigError(f"{name} in {entries.path} is not a rotation; check its numbers, or calibrate again")
    return matrix


def _size(entries: Entries, pair: str = "image_size") -> tuple[int, int] | None:
    sides = entries.numbers([pair, "img_size", "size"], 2)
    if sides is None and entries.has("image_width", "width"):
        sides = np.concatenate([entries.need([f"image_{side}", side], 1) for side in ("width", "height")])
    if sides is not None and sides.min() < 1:
        raise ConfigError(f"the picture size in {entries.path} is {sides[0]:g}x{sides[1]:g}; write the real one")
    return None if sides is None else (int(sides[0]), int(sides[1]))


def _rig(entries: Entries, left: Lens, right: Lens, rotation: Floats, translation: Floats) -> Rig:
    rig = Rig(left, right, rotation, translation)
    if rig.baseline < 1e-4:
        raise ConfigError(
            f"{entries.path} puts both cameras in one place; give each camera's own file, from a stereo calibration"
        )
    if abs(rig.right_centre[2]) > 0.7 * rig.baseline or rotation[2, 2] < 0.7 or np.linalg.det(rotation) < 0:
        raise ConfigError(f"the cameras of {entries.path} do not stand side by side and look one way; calibrate again")
    return rig
