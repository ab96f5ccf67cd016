"""Analysis by synthesis: Gauss-Newton steps on pose, modes and light together, from coarse to fine (section 5)."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.surface import lighting
from edgetrackers.surface.model import Model, Pose, project
from edgetrackers.surface.synthesis import Pyramid, Samples, Synthesiser

LEVELS, MOST_STEPS = 4, 8
MODE_LEVELS = 2  # A deformation is too small to show on the coarser ones.
LEAST_SAMPLES = 120
# In the pixels of a level: a step this small is the last, and a slope says nothing beyond this far.
SETTLED_PIXELS, LONGEST_STEP_PIXELS = 0.03, 1.5
SETTLED_LIGHT, LONGEST_LIGHT_STEP = 0.03, 0.3  # the same for the light
# A residual's weight, by its size in deviations. The second is equation 30, which lets the edge of an obstacle pull.
LOSSES: dict[str, Callable[[Floats], Floats]] = {
    "tukey": lambda sizes: (1 - (sizes / 4.685) ** 2).clip(0) ** 2,
    "huber": lambda sizes: 1.345 / sizes.clip(1.345),
}
LEAST_DEVIATION = 1.0  # grey levels; a sensor's noise alone gives this much
# Equation 37. A mode's weight of 1, and a change of the directed light by the ambient, cost so many squared deviations.
MODE_COST, LIGHT_COST = 0.05, 0.2
DAMPING = 1e-4
LOST_BELOW = 0.35
POSE_TERMS = 6


class Estimate(NamedTuple):
    pose: Pose
    light: Floats  # as `lighting` describes it
    confidence: float  # 0 to 1
    found: bool  # If not, the pose and the light are the last that were found.


class SurfaceTracker:
    """Follows `model` from `pose` in `grey`. `camera` is the matrix of a lens that does not bend."""

    def __init__(
        self,
        model: Model,
        camera: Floats,
        grey: Image,
        pose: Pose,
        light_model: str = "both-frames",
        loss: str = "tukey",
    ) -> None:
        self._model, self._camera, self._light_terms = model, camera, lighting.TERMS[light_model]
        self._loss = loss
        self._synthesiser = synthesiser = Synthesiser(model, camera, grey, pose)
        self.estimate = Estimate(pose, lighting.unchanged(self._light_terms), 1.0, True)
        samples = synthesiser.samples(pose, synthesiser.finest_level(pose), model.corner_normals(pose.weights))
        if (count := len(samples.texture)) < LEAST_SAMPLES:
            raise ValueError(f"only {count} pixels of the mesh face the camera, and {LEAST_SAMPLES} must")
        if _detail(samples.texture, samples.normals) < LEAST_DEVIATION:
            raise ValueError("the picture is blank where the mesh lies")

    def update(self, grey: Image) -> Estimate:
        frame, (pose, light, _, _) = Pyramid(grey), self.estimate
        finest, normals = self._synthesiser.finest_level(pose), self._model.corner_normals(pose.weights)
        for above in reversed(range(LEVELS)):
            samples = self._synthesiser.samples(pose, finest + above, normals)
            if len(samples.texture) >= LEAST_SAMPLES:
                pose, light = self._fit(frame, finest + above, samples, pose, light, above < MODE_LEVELS)
        confidence = self._confidence(frame, finest, samples, pose, light)
        if confidence >= LOST_BELOW:
            self.estimate = Estimate(pose, light, confidence, True)
        else:
            self.estimate = self.estimate._replace(confidence=confidence, found=False)
        return self.estimate

    def _fit(
        self, frame: Pyramid, level: int, samples: Samples, pose: Pose, light: Floats, deforms: bool
    ) -> tuple[Pose, Floats]:
        modes = len(pose.weights)
        counts = POSE_TERMS, modes, 1, len(light) - 1
        costs = np.repeat([0, MODE_COST, 0, LIGHT_COST], counts)
        free = np.concatenate([np.repeat([True, deforms], counts[:2]), np.arange(len(light)) < self._light_terms])
        few = Samples(*(column[:: len(samples.texture) // LEAST_SAMPLES] for column in samples))
        for _ in range(MOST_STEPS):
            residuals, slopes = linearise(frame, level, samples, pose, light, self._camera)
            values = np.concatenate([np.zeros(POSE_TERMS), pose.weights, light - self.estimate.light])
            step = np.zeros(len(costs))
            step[free] = _robust_step(residuals, slopes[:, free], costs[free], values[free], self._loss)
            moved = abs(self._pixels(few, stepped(pose, step)) - self._pixels(few, pose)).max() / 2**level
            step /= max(moved / LONGEST_STEP_PIXELS, abs(step[-len(light) :]).max() / LONGEST_LIGHT_STEP, 1)
            pose, light = stepped(pose, step), light + step[POSE_TERMS + modes :]
            if moved < SETTLED_PIXELS and abs(step[-len(light) :]).max() < SETTLED_LIGHT:
                break
        return pose, light

    def _pixels(self, samples: Samples, pose: Pose) -> Floats:
        points = samples.points + pose.weights @ samples.modes
        return project(points @ pose.rotation.T + pose.position, self._camera)[:, :2]

    def _confidence(self, frame: Pyramid, level: int, samples: Samples, pose: Pose, light: Floats) -> float:
        """The share of the frame's detail that the synthetic picture explains."""
        if len(samples.texture) < LEAST_SAMPLES:
            return 0.0
        gains, _ = lighting.gains(light, samples.normals @ pose.rotation.T, samples.first_normals)
        seen = frame.sample(level, self._pixels(samples, pose))
        error, detail = float(np.median(abs(seen - gains * samples.texture))), _detail(seen, samples.normals)
        return max(1 - error / detail, 0.0) if detail >= LEAST_DEVIATION else 0.0


def stepped(pose: Pose, step: Floats) -> Pose:
    """`step` begins with a small rotation about the model's centre, a move, and the changes of the modes' weights."""
    weights = pose.weights + step[POSE_TERMS : POSE_TERMS + len(pose.weights)]
    return Pose(cv2.Rodrigues(step[:3])[0] @ pose.rotation, pose.position + step[3:POSE_TERMS], weights)


def linearise(
    frame: Pyramid, level: int, samples: Samples, pose: Pose, light: Floats, camera: Floats
) -> tuple[Floats, Floats]:
    """The frame less the synthetic picture, and its slopes by a step and by the light (equations 17, 19 and 36)."""
    turned = (samples.points + pose.weights @ samples.modes) @ pose.rotation.T
    points = turned + pose.position
    (pixels, depths), half = np.hsplit(project(points, camera), [2]), 2**level / 2
    nearness = 1 / np.maximum(depths[:, 0], 1e-12)
    across, down = (
        (frame.sample(level, pixels + way) - frame.sample(level, pixels - way)) * (focal / 2**level) * nearness
        for way, focal in zip(half * np.eye(2), camera.diagonal()[:2], strict=True)
    )
    by_move = np.column_stack([across, down, -(across * points[:, 0] + down * points[:, 1]) * nearness])
    by_modes = np.einsum("nk,nmk->nm", by_move @ pose.rotation, samples.modes)
    gains, by_light = lighting.gains(light, samples.normals @ pose.rotation.T, samples.first_normals)
    slopes = np.hstack([np.cross(turned, by_move), by_move, by_modes, -by_light * samples.texture[:, None]])
    return frame.sample(level, pixels) - gains * samples.texture, slopes


def _robust_step(residuals: Floats, slopes: Floats, costs: Floats, values: Floats, loss: str) -> Floats:
    """Equations 27 to 32. Each of the present `values` is drawn towards 0 at its own cost."""
    deviation = max(1.4826 * float(np.median(abs(residuals))), LEAST_DEVIATION)
    weights = LOSSES[loss](abs(residuals) / deviation) / (len(residuals) * deviation**2)
    weighted = slopes.T * weights
    hessian = weighted @ slopes + np.diag(costs)
    hessian += np.diag(DAMPING * hessian.diagonal() + 1e-30)
    return np.asarray(np.linalg.solve(hessian, -(weighted @ residuals + costs * values)))


def _detail(levels: Floats, normals: Floats) -> float:
    """How far brightnesses usually lie from what shading alone could give a blank surface."""
    shading = np.column_stack([np.ones(len(normals)), normals])
    return float(np.median(abs(levels - shading @ np.linalg.lstsq(shading, levels, rcond=1e-4)[0])))
