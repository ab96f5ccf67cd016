"""The model as it would look at a pose, with the first frame as its texture (section 5.5).

Every frame is compared with this, and never with the frame before, so errors do not add up.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Flags, Floats, Image, Integers
from edgetrackers.surface.model import Model, Pose, project, unit
from edgetrackers.surface.raster import Raster, rasterise

# The finest level that is used has at most this many pixels in the model's box.
MOST_PIXELS = 20_000
MOST_SAMPLES = 8000  # More add time, and no accuracy.
# A surface that is seen at a lower cosine than this shows its texture too squeezed to compare.
LEAST_COSINE = 0.25
# The first frame showed a point if nothing was nearer than it by this share of the model's radius.
DEPTH_MARGIN = 0.08
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class Pyramid:
    """A picture's brightness. Pixel x, y of a level lies at 2 ** level times that in the picture."""

    def __init__(self, grey: Image) -> None:
        self._levels = [grey.astype(np.float32)]

    def __getitem__(self, level: int) -> Floats:
        while len(self._levels) <= level:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[level]

    def sample(self, level: int, pixels: Floats) -> Floats:
        """At rows of x and y in the picture's own pixels."""
        places = (pixels[None, :, :2] / 2**level).astype(np.float32)
        return np.asarray(cv2.remap(self[level], places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)[0])


class Samples(NamedTuple):
    """A row for each pixel of a synthetic picture. Points, modes and normals are in the model's axes."""

    points: Floats
    modes: Floats
    normals: Floats  # on the camera's side
    first_normals: Floats  # as they were in the first frame, in the camera's axes
    texture: Floats


class _Window(NamedTuple):
    raster: Raster
    corner: Integers  # of its first pixel, in the level's pixels
    level: int
    inside: Flags  # A pixel on the outline is partly background.


class Synthesiser:
    def __init__(self, model: Model, camera: Floats, grey: Image, pose: Pose) -> None:
        self._model, self._camera, self._size = model, camera, np.array(grey.shape[::-1])
        self._texture, self._first = Pyramid(grey), pose
        self._first_normals = model.corner_normals(pose.weights)
        self._first_window = self._draw(pose, self.finest_level(pose))

    def finest_level(self, pose: Pose) -> int:
        width, height = np.minimum(self._model.box(pose, self._camera)[2:], self._size).tolist()
        return math.ceil(math.log(max((width + 3) * (height + 3) / MOST_PIXELS, 1), 4))

    def samples(self, pose: Pose, level: int, corner_normals: Floats) -> Samples:
        """The pixels of a level that show a part of the model which the first frame showed too."""
        model, window = self._model, self._draw(pose, level)
        shown = np.flatnonzero(window.inside)
        shown = shown[np.linspace(0, len(shown), min(len(shown), MOST_SAMPLES), endpoint=False).astype(int)]
        triangles, shares = window.raster.triangles.ravel()[shown], window.raster.shares.reshape(-1, 3)[shown]
        corners = model.triangles[triangles]
        points = np.einsum("nc,nck->nk", shares, model.vertices[corners])
        modes = np.einsum("nc,ncmk->nmk", shares, model.modes[corners])
        first = self._first
        normals, first_normals = (
            unit(np.einsum("nc,nck->nk", shares, each[triangles])) for each in (corner_normals, self._first_normals)
        )
        now, then = ((points + each.weights @ modes) @ each.rotation.T + each.position for each in (pose, first))
        facing = -(unit(now) * (normals @ pose.rotation.T)).sum(axis=1)
        side = np.sign(facing)[:, None]
        normals, first_normals = side * normals, side * first_normals @ first.rotation.T
        faced = -(unit(then) * first_normals).sum(axis=1)
        pixels = project(then, self._camera)
        used = (np.minimum(abs(facing), faced) > LEAST_COSINE) & self._was_in_sight(pixels)
        # The texture is taken at the level at which the model was as large as it is now.
        alike = max(level + round(math.log2(max(pose.position[2] / first.position[2], 1e-3))), 0)
        texture = self._texture.sample(alike, pixels[used]) if used.any() else np.zeros(0)
        return Samples(points[used], modes[used], normals[used], first_normals[used], texture)

    def _was_in_sight(self, pixels: Floats) -> Flags:
        window = self._first_window
        last = np.array(window.inside.shape[::-1]) - 1
        columns, rows = np.rint((pixels[:, :2] / 2**window.level - window.corner).clip(0, last)).astype(int).T
        nearest = window.raster.depths[rows, columns]
        return np.asarray(window.inside[rows, columns] & (pixels[:, 2] < nearest + DEPTH_MARGIN * self._model.radius))

    def _draw(self, pose: Pose, level: int) -> _Window:
        corners = project(self._model.placed(pose), self._camera)
        corners[:, :2] /= 2**level
        last = (self._size - 1) // 2**level
        first = np.floor(corners[:, :2].min(axis=0).clip(0, last)).astype(np.int64)
        columns, rows = (np.ceil(corners[:, :2].max(axis=0).clip(0, last)).astype(np.int64) - first + 1).tolist()
        corners[:, :2] -= first
        raster = rasterise(corners, self._model.triangles, columns, rows)
        covered = (raster.triangles >= 0).view(np.uint8)
        inside = cv2.erode(covered, _NEIGHBOURS, borderType=cv2.BORDER_CONSTANT, borderValue=0) > 0
        return _Window(raster, first, level, inside)
