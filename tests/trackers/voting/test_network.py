"""The voter's network, which skips what has not changed, against a plain one that works everything out."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrackers.voting.features import describe
from edgetrackers.voting.layers import CELL, FEATURES, LAYERS, OUTPUTS, Layer
from edgetrackers.voting.network import Network

ALL_LAYERS = *LAYERS, Layer(LAYERS[-1].outputs, OUTPUTS, side=1)
TAPS = [layer.side**2 * layer.inputs for layer in ALL_LAYERS]
TABLES = [
    np.random.default_rng(taps).normal(0, taps**-0.5, (taps + 1, layer.outputs))
    for taps, layer in zip(TAPS, ALL_LAYERS, strict=True)
]


def plain_run(features, active):
    values, outputs = features, []
    shown = np.kron(active, np.ones((CELL, CELL)))
    for layer, table in zip(ALL_LAYERS, TABLES, strict=True):
        padded = np.pad(values, [(layer.side // 2,) * 2] * 2 + [(0, 0)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, (layer.side,) * 2, (0, 1))
        windows = windows[:: layer.step, :: layer.step].transpose(0, 1, 3, 4, 2)
        values = windows.reshape(*windows.shape[:2], -1) @ table[:-1] + table[-1]
        if layer.joins is not None:
            times = len(outputs[layer.joins]) // len(values)
            values = values.repeat(times, 0).repeat(times, 1) + outputs[layer.joins]
        if layer is not ALL_LAYERS[-1]:
            rows, columns, _ = values.shape
            values = values.clip(0) * shown.reshape(rows, -1, columns, len(shown) // rows).max((1, 3))[..., None]
        outputs.append(values)
    return values


@settings(max_examples=12)
@given(st.integers(1, 70), st.integers(1, 100), st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_it_equals_the_plain_network_whatever_was_active_before(rows, columns, densities):
    network = Network((rows, columns), np.concatenate([table.ravel() for table in TABLES]))
    random = np.random.default_rng(rows)
    for density in densities:
        network.active[:] = active = random.random(network.active.shape) < density
        shown = np.kron(active, np.ones((CELL, CELL)))[..., None]
        network.features[:] = random.normal(size=network.features.shape) * shown
        network.run()
        np.testing.assert_allclose(network.outputs[active], plain_run(network.features, active)[active], atol=1e-4)


def test_only_cells_near_a_change_are_shown_and_the_last_ones_are_wiped():
    ground = np.full((3, 40, 64), 128, np.uint8)
    features, active = np.zeros((64, 64, FEATURES), np.float32), np.zeros((16, 16), np.uint8)
    for left in 8, 40:
        now = ground.copy()
        now[0, 12:16, left : left + 4] = 20
        assert describe(now, ground, ground[0], features, active) == 9
        assert np.flatnonzero(features.any(axis=(0, 2))).tolist() == [*range(left - 4, left + 8)]
    assert describe(ground, ground, ground[0], features, active) == 0 and not features.any()
