"""A triangle mesh with its modes of deformation, and where it is before a camera.

A model has the axes of an OBJ file: x right, y up, z towards the viewer. A camera has x right, y down, z ahead.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Integers

FACING = np.diag([1.0, -1.0, -1.0])  # the rotation of a model that faces the camera
# A triangle with a corner whose normal leans further than this from its own lies on a crease, and is shaded flat.
CREASE_COSINE = math.cos(math.radians(30))
NEAREST_RADII = 1.2  # A model's centre is at least this far from the camera, which so stays outside it.


class Pose(NamedTuple):
    rotation: Floats  # from the model's axes to the camera's
    position: Floats  # of the model's centre, in the camera's axes and the model's unit
    weights: Floats  # of the modes

    @property
    def angles(self) -> tuple[float, float, float]:
        """The inverse of `rotation_of`."""
        turn = FACING @ self.rotation
        pitch = math.asin(min(max(-turn[1, 2], -1.0), 1.0))
        yaw, roll = math.atan2(turn[0, 2], turn[2, 2]), math.atan2(turn[1, 0], turn[1, 1])
        return math.degrees(yaw), math.degrees(pitch), math.degrees(roll)


def rotation_of(yaw: float, pitch: float, roll: float) -> Floats:
    """From degrees. Positive ones turn its front to the picture's right, turn that down, and roll it anticlockwise."""
    about_x, about_y, about_z = (cv2.Rodrigues(axis)[0] for axis in np.diag(np.radians([pitch, yaw, roll])))
    return np.asarray(FACING @ about_y @ about_x @ about_z)


def project(points: Floats, camera: Floats) -> Floats:
    """Rows of x, y and depth, from points in the camera's axes and its matrix."""
    depths = points[:, 2:]
    return np.hstack([points[:, :2] / np.maximum(depths, 1e-12) * camera.diagonal()[:2] + camera[:2, 2], depths])


class Model:
    """`modes` holds, for each vertex and each mode, the vertex's move at a weight of 1."""

    def __init__(self, vertices: Floats, triangles: Integers, modes: Floats | None = None) -> None:
        used, corners = np.unique(triangles, return_inverse=True)
        self.triangles: Integers = corners.reshape(-1, 3).astype(np.int64)
        self.vertices: Floats = vertices[used] - (vertices[used].min(axis=0) + vertices[used].max(axis=0)) / 2
        self.modes: Floats = np.zeros((len(used), 0, 3)) if modes is None else modes[used]
        self.radius = float(np.linalg.norm(self.vertices, axis=1).max())

    def placed(self, pose: Pose) -> Floats:
        """The vertices in the camera's axes (equation 14)."""
        return np.asarray((self.vertices + pose.weights @ self.modes) @ pose.rotation.T + pose.position)

    def corner_normals(self, weights: Floats) -> Floats:
        """For each triangle, the normals at its three corners, in the model's axes. They may point in or out."""
        first, second, third = (self.vertices + weights @ self.modes)[self.triangles.T]
        faces = np.cross(second - first, third - first)
        sums = [np.bincount(self.triangles.ravel(), axis.repeat(3)) for axis in faces.T]
        smooth, flat = unit(np.column_stack(sums))[self.triangles], unit(faces)[:, None]
        creased = (smooth * flat).sum(axis=2).min(axis=1) < CREASE_COSINE
        return np.where(creased[:, None, None], flat, smooth)

    def box(self, pose: Pose, camera: Floats) -> Box:
        pixels = project(self.placed(pose), camera)[:, :2] + 0.5
        (left, top), (width, height) = pixels.min(axis=0).tolist(), np.ptp(pixels, axis=0).tolist()
        return left, top, width, height

    def pose_in(self, box: Box, rotation: Floats, camera: Floats) -> Pose:
        """The pose, with this rotation and no deformation, at which the model best fills the box."""
        size, focal = np.array(box[2:]), camera.diagonal()[:2]
        ray = (box[:2] + size / 2 - 0.5 - camera[:2, 2]) / focal
        depth, rest = 2 * self.radius * float((focal / size).mean()), np.zeros(self.modes.shape[1])
        for _ in range(12):
            depth = max(depth, NEAREST_RADII * self.radius)
            pose = Pose(rotation, depth * np.append(ray, 1), rest)
            now = np.array(self.box(pose, camera))
            ray = ray + (box[:2] + size / 2 - now[:2] - now[2:] / 2) / focal
            depth *= (now[2:].sum() / size.sum()) ** 0.8  # A near model grows faster than it approaches.
        return pose


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
