"""Rendered objects that turn and deform under a moving light. The tests use them too.

They are drawn as a dense cloud of points on a smooth surface. The tracker gets a coarse mesh of that surface,
and shares no drawing code with this.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edgetrackers.geometry.lens import Lens
from edgetrackers.surface.model import Model, Pose, rotation_of
from edgetrackers.surface.tracker import SurfaceTracker

SIZE, FIELD_DEGREES = (320, 240), 60
CAMERA = Lens.ideal(SIZE, SIZE[0] / 2 / math.tan(math.radians(FIELD_DEGREES / 2))).matrix
MODES = 2


def surface(shape, columns, rows):
    """Rows by columns of points, and each one's two modes: a bulge on the right, and a jaw that drops."""
    around, up = np.meshgrid(np.linspace(-math.pi, math.pi, columns), np.linspace(-math.pi / 2, math.pi / 2, rows))
    ways = np.stack([np.sin(around) * np.cos(up), np.sin(up), np.cos(around) * np.cos(up)], axis=-1)

    def bump(centre, width):
        return np.exp(-np.sum((ways - centre) ** 2, axis=-1, keepdims=True) / width**2)

    if shape == "box":
        points = ways / np.sum(ways**8, axis=-1, keepdims=True) ** (1 / 8) * (0.8, 0.9, 0.6)
    else:  # an egg with a nose
        points = ways * (0.8, 1.0, 0.85) * (1 + 0.3 * bump((0, -0.1, 1), 0.22))
    bulge, jaw = 0.18 * bump((0.55, 0.1, 0.8), 0.35) * ways, bump((0, -0.65, 0.75), 0.4) * (0, -0.14, 0)
    return points, np.stack([bulge, jaw], axis=-2)


def mesh(shape, columns=41, rows=25):
    """Vertices, triangles and modes."""
    points, modes = surface(shape, columns, rows)
    first = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()[:, None]
    triangles = np.concatenate([first + np.array([0, 1, columns + 1]), first + np.array([0, columns + 1, columns])])
    return points.reshape(-1, 3), triangles, modes.reshape(-1, MODES, 3)


def mottled(random, rows, columns, scales):
    layers = sum(cv2.GaussianBlur(random.normal(size=(rows, columns)), (0, 0), scale) * scale for scale in scales)
    return layers / layers.std()


def behind_a_bar(images):
    """After the first frame, a white bar hides an eighth of the object's width."""
    barred = np.array(images)
    barred[1:, :, 150:164] = 250
    return list(barred)


@dataclass(frozen=True)
class Turn:
    """Over `frames`, the object turns by `angles` and drifts, and the light swings from its left to its right."""

    shape: str = "egg"
    angles: tuple = (40, 0, 0)
    frames: int = 13
    deforms: bool = False
    even_start: bool = False  # The directed light comes on only after the first frame.
    seed: int = 0

    def pose(self, frame):
        share = frame / (self.frames - 1)
        weights = self.deforms * np.array([math.sin(math.pi * share), share])
        position = np.array([-0.3, 0.1, 4.2]) + share * np.array([0.5, -0.15, 0.3])
        return Pose(rotation_of(*np.multiply(self.angles, share)), position, weights)

    def light(self, frame):
        """Towards it, in the camera's axes."""
        swing = math.radians(-50 + 110 * frame / (self.frames - 1))
        return np.array([math.sin(swing), -0.4, -math.cos(swing)]) / math.hypot(1, 0.4)

    @cached_property
    def _cloud(self):
        random, (points, modes) = np.random.default_rng(self.seed), surface(self.shape, 1100, 520)
        corners = mesh(self.shape)[0]
        points = points - (corners.min(axis=0) + corners.max(axis=0)) / 2
        albedo = (0.62 + 0.13 * mottled(random, 520, 1100, (3, 9, 25))).clip(0.1, 1)
        # The back is never seen.
        kept = np.s_[:, 130:-130]
        backdrop = 110 + 35 * mottled(random, 2 * SIZE[1], 2 * SIZE[0], (3, 12))
        return *(part[kept].astype(np.float32) for part in (points, modes, albedo)), backdrop

    def image(self, frame):
        (points, modes, albedo, backdrop), pose = self._cloud, self.pose(frame)
        for mode, weight in enumerate(pose.weights.tolist()):
            points = points + weight * modes[..., mode, :] if weight else points
        points = cv2.transform(points, np.column_stack([pose.rotation, pose.position]))
        normals = np.cross(points[1:-1, 2:] - points[1:-1, :-2], points[2:, 1:-1] - points[:-2, 1:-1])
        points, albedo = points[1:-1, 1:-1], albedo[1:-1, 1:-1]
        front = np.einsum("yxk,yxk->yx", normals, points) < 0
        points, normals, albedo = points[front], normals[front], albedo[front]
        cosines = (normals @ self.light(frame) / np.linalg.norm(normals, axis=1)).clip(0)
        shade = 0.8 if self.even_start and not frame else 0.35 + 0.75 * cosines
        x, y = (2 * (points[:, :2] / points[:, 2:] * CAMERA[0, 0] + CAMERA[:2, 2] + 0.5)).astype(int).T
        far_first = np.argsort((-1000 * points[:, 2]).astype(np.int16), kind="stable")
        (drawn, levels), at = np.zeros((2, *backdrop.shape), np.float32), (y[far_first], x[far_first])
        drawn[at], levels[at] = 1, (255 * albedo * shade)[far_first]
        between = cv2.blur(levels, (3, 3)) / cv2.blur(drawn, (3, 3)).clip(1e-6)  # for the pixels that no point hit
        covered = cv2.morphologyEx(drawn, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
        image = np.where(drawn, levels, np.where(covered, between, backdrop))
        noise = np.random.default_rng([self.seed, frame]).normal(0, 2, SIZE[::-1])
        return (cv2.resize(image, SIZE, interpolation=cv2.INTER_AREA) + noise).clip(0, 255).round().astype(np.uint8)

    @cached_property
    def images(self):
        return [self.image(frame) for frame in range(self.frames)]

    @property
    def box(self):
        return Model(*mesh(self.shape)).box(self.pose(0), CAMERA)

    def follow(self, images=None, modes=True, box=None, camera=CAMERA, **options):
        """The estimates after the first frame."""
        model, (first, *others) = Model(*mesh(self.shape)[: 2 + modes]), images or self.images
        pose = model.pose_in(box or self.box, rotation_of(0, 0, 0), camera)
        tracker = SurfaceTracker(model, camera, first, pose, **options)
        return [tracker.update(image) for image in others]

    def errors(self, estimates):
        """Degrees between each rotation and the true one."""
        turns = [each.pose.rotation @ self.pose(frame).rotation.T for frame, each in enumerate(estimates, 1)]
        return np.degrees([np.linalg.norm(cv2.Rodrigues(turn)[0]) for turn in turns])


# The tests share this one, so that it is rendered once.
DEFORMING = Turn(deforms=True)
