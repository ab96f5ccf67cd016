"""The background model, with a thread for each cell. Each runs the CPU's own kernels on its part of the planes."""

import math

import numpy as np
from numba import cuda
from numba.cuda import device_array, to_device

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cuda.device import Buffer, DeviceArray, Kernel, blocks_for, borrowed, on_device, span_for
from edgetrackers.detectors import background_model
from edgetrackers.detectors.background_model import GAIN_ONE, GAIN_ROWS, HOLD, BackgroundModel

_weigh_cells, _vote_cells = borrowed(background_model.weigh_evidence), borrowed(background_model.vote)
_learn_cells = borrowed(background_model.learn)


class CudaBackgroundModel(BackgroundModel):
    """A frame's cells go to the device and its mask comes back. `reference` is a copy, made after each `learn`."""

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(shape)
        rows, columns = shape
        self._span = span_for(columns)
        self._blocks = blocks_for(rows * math.ceil(columns / self._span))
        self._device_state, self._device_reference = to_device(self._state), to_device(self.reference)
        self._device_evidence = to_device(self._evidence)
        self._device_scratch = device_array((2, rows, columns), np.float32)
        self._mask, self._orders = device_array(shape, np.uint8), Buffer(np.uint8)
        self._cells, self._gains, self._offsets = Buffer(np.uint8), Buffer(np.uint8), Buffer(np.int64)

    def reset(self, cells: Image, floor: float, noise: float) -> None:
        self._device_state.copy_to_host(self._state)  # A reset keeps some of what was learned.
        super().reset(cells, floor, noise)
        self._send_model()

    def move(self, matrix: Floats) -> None:
        self._device_state.copy_to_host(self._state)
        super().move(matrix)
        self._send_model()

    def _send_model(self) -> None:
        self._device_state.copy_to_device(self._state)
        self._device_reference.copy_to_device(self.reference)

    def compare(self, cells: Image, gains: Array, offsets: Array, mask: Image) -> None:
        seen = self._upload(cells, gains, offsets)
        _weigh.launch(self._blocks, self._span, *seen, self._device_reference, self._device_evidence)
        _vote.launch(self._blocks, self._span, self._device_evidence, self._mask)
        self._mask.copy_to_host(mask)

    def learn(
        self, cells: Image, gains: Array, offsets: Array, mask: Image, orders: Image, elapsed: float, floor: float
    ) -> None:
        self._mask.copy_to_device(mask)  # The detector has taken the masked places out.
        seen = *self._upload(cells, gains, offsets), self._mask, self._orders.put(orders)
        model = self._device_state, self._device_reference, self._device_scratch
        _learn.launch(self._blocks, self._span, *seen, np.float32(elapsed), np.float32(floor), *model)
        self._device_reference.copy_to_host(self.reference)

    def _upload(self, cells: Image, gains: Array, offsets: Array) -> tuple[DeviceArray, ...]:
        return self._cells.put(cells), self._gains.put(gains), self._offsets.put(offsets)


@on_device
def _jobs(rows: int, columns: int, span: int) -> int:
    return rows * ((columns + span - 1) // span)


@on_device
def _place(job: int, columns: int, span: int) -> tuple[int, int, int]:
    """A job's row, its first column and the one after its last."""
    parts = (columns + span - 1) // span
    return job // parts, job % parts * span, min((job % parts + 1) * span, columns)


@Kernel
def _weigh(span: int, cells: Image, gains: Array, offsets: Array, reference: Image, evidence: Array) -> None:
    _, rows, columns = cells.shape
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
    offsets: Array,
    mask: Image,
    orders: Image,
    elapsed: np.float32,
    floor: np.float32,
    state: Floats,
    reference: Image,
    scratch: Floats,
) -> None:
    rows, columns = mask.shape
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
