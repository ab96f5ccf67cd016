"""Small, dim targets under a moving camera (Shao, Zhou and Chellappa 2005).

The camera's motion is estimated first. The target's own displacement is then weighed by three cues: its trace in the
stabilised frame difference, its first appearance, and its recent one. Each counts for as much as it has lately fitted.
"""

import cv2
import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.camera_motion import SceneShift
from edgetrackers.cues.camera_particles import SPAN_CELLS, CameraParticles, origin_of
from edgetrackers.cues.sampling import View, box_of, kept_in_frame, pose_of, sample_patch, step_for
from edgetrackers.cues.similarity import absolute_differences, normalised_correlation, squared_differences
from edgetrackers.filters.expectation import Expectation
from edgetrackers.filters.particle import ParticleFilter
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 400  # on a large target; a small one is read pixel by pixel
LEAST_WINDOW_CELLS, MOST_WINDOW_CELLS = 5, 48
# The displacements tried reach this share of the target's mean side, and at least the paper's 2 pixels.
REACH_SIDES, LEAST_REACH_CELLS = 0.5, 2
EDGE_SIGMA_CELLS = 1.2
# A cue's cost is a share of its median over all displacements, so that grey levels and edges are on one scale.
COST_VARIANCE = 0.02  # sigma squared of equation 11
SELECTIVITY = 2.0  # a, of equation 15
INERTIA_FRAMES = 5.0  # xi, of equation 13
FAR_COST = 0.2  # at the edge of the search: of two places that fit alike, the nearer is taken
# The paper takes the last frame alone. Its errors then add up, and whatever hides the target is learned at once.
DYNAMIC_RATE = 0.1
LOST_BELOW, REGAIN_ABOVE = 0.3, 0.65  # of the dynamic template's usual fit
VELOCITY_RATE, MOMENTUM = 0.3, 0.9
# A target with sides this long shows its scale too (section 2.5).
SCALED_FROM_PX, SCALES, SCALE_GAIN = 10.0, np.array([[1, 1, scale, scale, 1] for scale in (1, 0.95, 1.05)]), 0.3
MOTION, STABLE, DYNAMIC = range(3)


class DimTarget(Method):
    """`camera_motion` can be turned off for a camera that is fixed; that saves time."""

    uses_colour = False
    _pose: Floats
    _view: View  # of the last frame
    _trace: Floats | None  # the target's mark in the last difference image
    _found: bool

    def __init__(self, seed: int = 0, camera_motion: bool = True) -> None:
        self._seed, self._camera_moves = seed, options.flag("camera_motion", camera_motion)

    def start(self, image: Image, box: Box) -> None:
        self.move_to(box)
        window = np.rint(self._pose[2:4] / _step(self._pose)).clip(LEAST_WINDOW_CELLS, MOST_WINDOW_CELLS).astype(int)
        self._window, self._reach = window, max(round(REACH_SIDES * window.prod() ** 0.5), LEAST_REACH_CELLS)
        # The displacement is uniform (section 2.5), so the particles stand on a grid.
        steps = np.arange(-self._reach, self._reach + 1.0)
        self._grid = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)
        self._particles = ParticleFilter(len(self._grid))
        self._camera, self._expectation = CameraParticles(self._seed), Expectation()
        self._velocity: Floats = np.zeros(2)
        self.cue_weights: Floats = np.full(3, 1 / 3)  # of the motion, the first appearance and the recent one
        self._begin_at(image, self._pose)
        self._stable = self._template(self._view, self._pose)
        self._dynamic = self._stable.copy()

    def locate(self, image: Image) -> Match:
        camera, view = self._camera_motion(image)
        area = self._pose.copy()
        area[:2] += camera[:2] + self._velocity
        cell = self._cell(area)
        area[2:4] = cell * (self._window + 2 * self._reach)
        now = self._patch(view, area, self._reach)
        edges = _edge_strength(now, self._patch(self._view, origin_of(area, camera, self._pose), self._reach))
        costs = self._costs(now, edges)
        fused = self.cue_weights @ costs + FAR_COST * (self._grid**2).sum(axis=1) / self._reach**2
        best = int(fused.argmin())
        fit = self._fit(now, best)
        found = self._expectation.quality(fit) > (LOST_BELOW if self._found else REGAIN_ABOVE)
        if _is_inside(self._pose, image):  # One that is leaving has not changed, so no less is expected of it.
            self._expectation.record(fit, found)
        displacement: Floats = np.zeros(2)
        if found:
            displacement = self._posterior_mean(fused, best)
            self._velocity = MOMENTUM * self._velocity + VELOCITY_RATE * displacement * cell
            scores = np.exp(-SELECTIVITY * costs[:, best])  # equations 13 to 16
            self.cue_weights = (INERTIA_FRAMES * self.cue_weights + scores / scores.sum()) / (INERTIA_FRAMES + 1)
            middle = (self._window - 1) / 2 + self._reach + displacement
            self._trace = cv2.getRectSubPix(edges, self._window.tolist(), middle.tolist())
        self._pose = kept_in_frame(np.array([*(area[:2] + displacement * cell), *self._pose[2:]]), image)
        if found and self._pose[2:4].min() >= SCALED_FROM_PX:
            self._pose = kept_in_frame(self._rescaled(view), image)
        self._view, self._located, self._found = view, True, found
        return Match(box_of(self._pose), fit, found)

    def move_to(self, box: Box) -> None:
        self._pose, self._located = pose_of(box), False

    def learn(self, image: Image, box: Box) -> None:
        pose = pose_of(box)
        if not self._located:  # The next frame is to be compared with this one, which was not searched.
            self._begin_at(image, pose)
        # Past the frame's edge there are only its last pixels, repeated, and any ground would match those.
        if _is_inside(pose, image):
            self._dynamic += DYNAMIC_RATE * (self._template(self._view, pose) - self._dynamic)
        self._located = False

    def _begin_at(self, image: Image, pose: Floats) -> None:
        self._view, self._scene = _view(image, pose), SceneShift(image, pose[:2], pose[2:4])
        self._trace, self._found = None, True

    def _camera_motion(self, image: Image) -> tuple[Floats, View]:
        if not self._camera_moves:
            return np.zeros(4), _view(image, self._pose)
        rough = self._scene.measure(image, self._pose[:2], self._pose[2:4])
        view = _view(image, self._pose + np.array([*rough, 0, 0, 0]))
        return self._camera.estimate(self._view, view, self._pose, rough), view

    def _costs(self, now: Floats, edges: Floats) -> Floats:
        """Equations 7 and 9: a row for each cue, a column for each displacement."""
        costs = np.ones((3, len(self._grid)))
        if self._trace is not None:
            costs[MOTION] = -absolute_differences(edges, self._trace).ravel()
        # Taking out a common level keeps single precision from swallowing a contrast of a few grey levels.
        level = now.mean()
        costs[STABLE] = -squared_differences(now - level, self._stable - level).ravel()
        costs[DYNAMIC] = -squared_differences(now - level, self._dynamic - level).ravel()
        costs = np.maximum(costs, 0) + 1e-2 * self._window.prod()  # so that a flat patch costs 1 everywhere
        return np.asarray(costs / np.median(costs, axis=1, keepdims=True))

    def _fit(self, now: Floats, best: int) -> float:
        """1 if the best place is just like the recent appearance; 0 if plain ground would match as well."""
        (x, y), (w, h) = (self._grid[best] + self._reach).astype(int), self._window
        misfit, contrast = (np.mean((self._dynamic - other) ** 2) for other in (now[y : y + h, x : x + w], now.mean()))
        return max(1 - float((misfit + 0.01) / (contrast + 0.01)), 0.0)

    def _posterior_mean(self, fused: Floats, best: int) -> Floats:
        """Of the best particle's neighbourhood: the mean of two modes would lie on neither."""
        far = np.abs(self._grid - self._grid[best]).max(axis=1) > 1
        self._particles.reset(self._grid)
        self._particles.weigh(np.where(far, -np.inf, -fused / (2 * COST_VARIANCE)))
        return self._particles.mean()

    def _rescaled(self, view: View) -> Floats:
        trials = self._pose * SCALES
        fits = [
            sum(normalised_correlation(patch, known)[0, 0] for known in (self._stable, self._dynamic))
            for patch in (self._template(view, trial) for trial in trials)
        ]
        return np.asarray(self._pose + SCALE_GAIN * (trials[np.argmax(fits)] - self._pose))

    def _cell(self, pose: Floats) -> Floats:
        """Its width and height in pixels. The window of a very small target takes in some background."""
        return np.asarray(np.maximum(pose[2:4], LEAST_WINDOW_CELLS) / self._window)

    def _template(self, view: View, pose: Floats) -> Floats:
        return self._patch(view, np.array([*pose[:2], *self._cell(pose) * self._window, 0.0]), 0)

    def _patch(self, view: View, pose: Floats, rim: int) -> Floats:
        patch = np.empty(self._window[::-1] + 2 * rim, np.float32)
        sample_patch(view.plane(), view.to_cells(pose), patch)
        return patch


def _is_inside(pose: Floats, image: Image) -> bool:
    """Whether at most a tenth of the width and of the height lies past the frame's edge."""
    return bool((np.minimum(pose[:2], image.shape[1::-1] - pose[:2]) > 0.4 * pose[2:4]).all())


def _step(pose: Floats) -> float:
    return max(step_for(pose, CELLS), float(pose[2:4].max()) / MOST_WINDOW_CELLS, 1.0)


def _view(image: Image, pose: Floats) -> View:
    return View.around(image, pose, _step(pose), _step(pose) * SPAN_CELLS * 0.55)


def _edge_strength(now: Floats, before: Floats) -> Floats:
    """The size of the difference image's derivative of Gaussian."""
    smooth = cv2.GaussianBlur(np.subtract(now, before), (0, 0), EDGE_SIGMA_CELLS)
    return np.asarray(cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)))
