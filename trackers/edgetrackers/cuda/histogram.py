"""The histograms of all particles at once: a block for each particle, whose threads share its points and its bins."""

import math

import numpy as np
from numba import cuda, float32
from numba.cuda import to_device

from edgetrackers.arrays import Array, Floats, Integers
from edgetrackers.cuda.device import MOST_BLOCKS, MOST_THREADS, Buffer, DeviceArray, Kernel, on_device
from edgetrackers.cues.histogram import COLOUR_BINS, HistogramCue

# Weights are whole numbers, of which this many make 1. Their sums do not depend on which thread comes first.
WHOLE = 2**30
SHARE = np.float32(1 / WHOLE)


class CudaHistogramCue(HistogramCue):
    """The model is learned on the device and stays there. `model` is a copy, for mean shift, which is serial."""

    def __init__(self, bins: int = COLOUR_BINS, bands: int = 1) -> None:
        super().__init__(bins, bands)
        weights = np.rint(self.points[2].astype(float) * WHOLE)
        self._points = to_device(self.points), to_device(np.array([self.offsets, weights], np.int32))
        self._model = to_device(self.model)
        self._codes, self._counts = Buffer(np.uint16), Buffer(np.int32)
        self._poses, self._coefficients = Buffer(np.float64), Buffer(np.float64)

    def learn(self, codes: Array, pose: Floats, rate: float = 1.0) -> None:
        _learn.launch(1, *self._arguments(codes, pose[None]), np.float32(rate))
        self._model.copy_to_host(self.model)

    def coefficients(self, codes: Array, poses: Floats) -> Floats:
        _coefficients.launch(len(poses), *self._arguments(codes, poses), self._coefficients.shaped(len(poses)))
        return self._coefficients.get()

    def _arguments(self, codes: Array, poses: Floats) -> tuple[DeviceArray, ...]:
        counts = self._counts.shaped(min(len(poses), MOST_BLOCKS), len(self.model))
        return self._codes.put(codes), self._poses.put(poses), *self._points, counts, self._model


@on_device
def _count(codes: Array, pose: Floats, points: Floats, ballots: Integers, counts: Integers) -> None:
    """`ballots` has a row of each point's first bin, and a row of its weight."""
    for i in range(cuda.threadIdx.x, len(counts), cuda.blockDim.x):
        counts[i] = 0
    cuda.syncthreads()
    cos, sin = math.cos(pose[4]), math.sin(pose[4])
    xx, xy, yx, yy = float32(cos * pose[2]), float32(-sin * pose[3]), float32(sin * pose[2]), float32(cos * pose[3])
    centre_x, centre_y, last_x, last_y = float32(pose[0]), float32(pose[1]), len(codes[0]) - 1, len(codes) - 1
    for i in range(cuda.threadIdx.x, len(ballots[0]), cuda.blockDim.x):
        x = min(max(int(centre_x + xx * points[0, i] + xy * points[1, i]), 0), last_x)
        y = min(max(int(centre_y + yx * points[0, i] + yy * points[1, i]), 0), last_y)
        cuda.atomic.add(counts, ballots[0, i] + codes[y, x], ballots[1, i])
    cuda.syncthreads()


@Kernel
def _learn(
    codes: Array, poses: Floats, points: Floats, ballots: Integers, counts: Integers, model: Floats, rate: np.float32
) -> None:
    _count(codes, poses[0], points, ballots, counts[0])
    for i in range(cuda.threadIdx.x, len(model), cuda.blockDim.x):
        share = model[i] + rate * (float32(counts[0, i]) * SHARE - model[i])
        model[i] = share if share >= float32(1e-9) else float32(0)


@Kernel
def _coefficients(
    codes: Array, poses: Floats, points: Floats, ballots: Integers, all_counts: Integers, model: Floats, result: Floats
) -> None:
    parts, counts = cuda.shared.array(MOST_THREADS, float32), all_counts[cuda.blockIdx.x]
    for index in range(cuda.blockIdx.x, len(poses), cuda.gridDim.x):
        _count(codes, poses[index], points, ballots, counts)
        part = float32(0)
        for i in range(cuda.threadIdx.x, len(model), cuda.blockDim.x):
            if counts[i]:
                part += float32(math.sqrt(float32(counts[i]) * SHARE * model[i]))
        parts[cuda.threadIdx.x] = part
        cuda.syncthreads()
        if cuda.threadIdx.x == 0:
            for thread in range(1, cuda.blockDim.x):
                part += parts[thread]
            result[index] = part


TWIN, TASK = CudaHistogramCue, "the histogram likelihood"


def trial() -> bool:
    codes = np.random.default_rng(0).integers(0, 16, (6, 8), np.uint16).repeat(5, axis=0).repeat(5, axis=1)
    poses = np.array([[20.1, 15.1, 14, 18, 0], [24.3, 12.2, 20, 11, 0.4], [2.2, 28.1, 16, 16, 0]])
    results = []
    for cue in HistogramCue(16, 2), CudaHistogramCue(16, 2):
        cue.learn(codes, poses[0])
        cue.learn(codes, poses[1], 0.3)
        results.append(cue.coefficients(codes, poses))
    return np.allclose(results[0], results[1], rtol=0, atol=1e-3)
