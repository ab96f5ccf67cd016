"""The background model, with a thread for each cell. Each runs the CPU's own kernels on its part of the planes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import cuda, int64

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.backend import falls_back
from edgetrackers.cuda.device import Buffer, DeviceArray, Kernel, blocks_for, borrowed, on_device, span_for, usual
from edgetrackers.detectors import background_model
from edgetrackers.detectors.background_model import (
    GAIN_ONE,
    GAIN_ROWS,
    HOLD,
    LIMIT,
    MEMORY_SECONDS,
    SPREAD,
    SPREADS,
    SUPPORT,
    BackgroundModel,
)

_weigh_cells, _vote_cells = borrowed(background_model.weigh_evidence), borrowed(background_model.vote)
_learn_cells = borrowed(background_model.learn)


class CudaBackgroundModel(BackgroundModel):
    """A frame goes to the device once, and its mask comes back. `reference` is a copy, made after each `learn`."""

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(shape)
        rows, columns = self._shape = shape
        self._span = span_for(columns)
        self._blocks = blocks_for(rows * math.ceil(columns / self._span))
        self._device_state, self._device_scratch = Buffer(np.float32), Buffer(np.float32)
        self._device_reference, self._device_evidence = Buffer(np.uint8), Buffer(np.uint16)
        self._frame, self._mask, self._orders = Buffer(np.uint8), Buffer(np.uint8), Buffer(np.uint8)
        self._is_on_device = False  # If so, the host's state is out of date.
        self._floor = self._learned_seconds = 0.0

    def reset(self, cells: Image, floor: float, noise: float) -> None:
        self._take_back()  # A reset keeps some of what was learned.
        super().reset(cells, floor, noise)
        self._floor, self._learned_seconds = floor, 0.0

    def move(self, matrix: Floats) -> None:
        self._take_back()
        super().move(matrix)

    def _compare_on_cpu(self, *arguments: Any) -> None:
        self._take_back()
        super().compare(*arguments)

    def _learn_on_cpu(self, *arguments: Any) -> None:
        self._take_back()
        super().learn(*arguments)

    def _estimate_state(self) -> Floats:
        """What the reference tells of the state that a failed device has taken with it."""
        state = np.zeros_like(self._state)
        state[:3], state[SUPPORT] = self.reference[:3], min(self._learned_seconds, MEMORY_SECONDS)
        state[SPREAD] = np.sqrt((self.reference[LIMIT].astype(float) ** 2 - self._floor**2).clip(0)) / SPREADS
        return state

    @falls_back(_compare_on_cpu)
    def compare(self, cells: Image, gains: Array, offsets: Array, mask: Image) -> None:
        seen = self._send(cells, gains, offsets)
        _weigh.launch(self._blocks, self._span, *seen, self._device_reference.array, self._device_evidence.array)
        _vote.launch(self._blocks, self._span, self._device_evidence.array, self._mask.shaped(*self._shape))
        mask[:] = self._mask.get()

    @falls_back(_learn_on_cpu)
    def learn(
        self, cells: Image, gains: Array, offsets: Array, mask: Image, orders: Image, elapsed: float, floor: float
    ) -> None:
        # The frame is there since `compare`, and so is the mask, unless the detector has taken masked places out.
        seen = *self._send(cells, gains, offsets), self._mask.put(mask), self._orders.put(orders)
        state, reference = (
            self._device_state.shaped(*self._state.shape),
            self._device_reference.shaped(*self.reference.shape),
        )
        model = state, reference, self._device_scratch.shaped(2, *self._shape)
        _learn.launch(self._blocks, self._span, *seen, np.float32(elapsed), np.float32(floor), *model)
        self.reference[:] = self._device_reference.get()
        self._floor, self._learned_seconds = floor, self._learned_seconds + elapsed

    @falls_back(_estimate_state)
    def _fetch_state(self) -> Floats:
        return self._device_state.get()

    def _take_back(self) -> None:
        if self._is_on_device:
            self._state[:], self._is_on_device = self._fetch_state(), False

    def _send(self, cells: Image, gains: Array, offsets: Array) -> tuple[DeviceArray, DeviceArray, int, int, int]:
        """The cells and the gains go in one transfer, and the offsets with the launch."""
        if not self._is_on_device:
            self._device_state.put(self._state)
            self._device_reference.put(self.reference)
            self._device_evidence.put(np.zeros_like(self._evidence))
            self._is_on_device = True
        frame = self._frame.put(np.concatenate([cells.ravel(), gains.ravel()]))
        lift, tint_u, tint_v = offsets.tolist()
        return (
            frame[: cells.size].reshape(*cells.shape),
            frame[cells.size :].reshape(*gains.shape),
            lift,
            tint_u,
            tint_v,
        )


@on_device
def _jobs(rows: int, columns: int, span: int) -> int:
    return rows * ((columns + span - 1) // span)


@on_device
def _place(job: int, columns: int, span: int) -> tuple[int, int, int]:
    """A job's row, its first column and the one after its last."""
    parts = (columns + span - 1) // span
    return job // parts, job % parts * span, min((job % parts + 1) * span, columns)


@Kernel
def _weigh(
    span: int, cells: Image, gains: Array, lift: int, tint_u: int, tint_v: int, reference: Image, evidence: Array
) -> None:
    (_, rows, columns), offsets = cells.shape, cuda.local.array(3, int64)
    offsets[0], offsets[1], offsets[2] = lift, tint_u, tint_v
    for job in range(cuda.grid(1), _jobs(rows, columns, span), cuda.gridsize(1)):
        y, x, end = _place(job, columns, span)
        _weigh_cells(
            cells[:, y : y + 1, x:end],
            reference[:, y : y + 1, x:end],
            gains[y // GAIN_ROWS : y // GAIN_ROWS + 1, x:end],
            offsets,
            evidence[y : y + 3, x : end + 2],
        )


@Kernel
def _vote(span: int, evidence: Array, mask: Image) -> None:
    rows, columns = mask.shape
    for job in range(cuda.grid(1), _jobs(rows, columns, span), cuda.gridsize(1)):
        y, x, end = _place(job, columns, span)
        _vote_cells(evidence[y : y + 3, x : end + 2], mask[y : y + 1, x:end])


@Kernel
def _learn(
    span: int,
    cells: Image,
    gains: Array,
    lift: int,
    tint_u: int,
    tint_v: int,
    mask: Image,
    orders: Image,
    elapsed: np.float32,
    floor: np.float32,
    state: Floats,
    reference: Image,
    scratch: Floats,
) -> None:
    (rows, columns), offsets = mask.shape, cuda.local.array(3, int64)
    offsets[0], offsets[1], offsets[2] = lift, tint_u, tint_v
    for job in range(cuda.grid(1), _jobs(rows, columns, span), cuda.gridsize(1)):
        y, x, end = _place(job, columns, span)
        _learn_cells(
            cells[:, y : y + 1, x:end],
            gains[y // GAIN_ROWS : y // GAIN_ROWS + 1, x:end],
            offsets,
            mask[y : y + 1, x:end],
            orders[y : y + 1, x:end],
            elapsed,
            floor,
            state[:, y : y + 1, x:end],
            reference[:, y : y + 1, x:end],
            scratch[:, y, x:end],
        )


TWIN, TASK = CudaBackgroundModel, "the background model"


def trial() -> bool:
    """A dark thing crosses a rough floor in uneven light. A device may round a cell the other way, but hardly any."""
    shape, results = (12, 20), []
    for model in BackgroundModel(shape), CudaBackgroundModel(shape):
        random = np.random.default_rng(0)
        floor, masks = random.integers(100, 150, (3, *shape), np.uint8), np.zeros((3, *shape), np.uint8)
        model.reset(floor, 8.0, 1.0)
        for step, mask in enumerate(masks):
            cells = floor + random.integers(4, size=floor.shape, dtype=np.uint8)
            cells[0, 3:10, 3 * step : 3 * step + 8] = 20
            gains = random.integers(GAIN_ONE - 2, GAIN_ONE + 3, (shape[0] // GAIN_ROWS + 1, shape[1]), np.uint8)
            light = gains, np.array([1, 0, -1])
            model.compare(cells, *light, mask)
            model.learn(cells, *light, mask, random.integers(HOLD + 1, size=shape, dtype=np.uint8), 0.2, 8.0)
        results.append((masks, model.reference.astype(int)))
    (their_masks, theirs), (our_masks, ours) = results
    return bool((our_masks != their_masks).mean() < 0.01 and (abs(ours - theirs) > 1).mean() < 0.01)


def workload(kind: type[BackgroundModel]) -> Callable[[], object]:
    """Three looks at the cells of a 720p picture, and one lesson."""
    shape, random = (usual(144), usual(256)), np.random.default_rng(0)
    model, frames = kind(shape), random.integers(100, 150, (3, 3, *shape), np.uint8)
    light = np.full((shape[0] // GAIN_ROWS + 1, shape[1]), GAIN_ONE, np.uint8), np.zeros(3, np.int64)
    mask, orders = np.zeros((2, *shape), np.uint8)
    model.reset(frames[0], 8.0, 1.0)

    def work() -> None:
        for cells in frames:
            model.compare(cells, *light, mask)
        model.learn(frames[-1], *light, mask, orders, 0.25, 8.0)

    return work
