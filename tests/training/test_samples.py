from itertools import islice

import numpy as np
import pytest

from training.samples import samples


@pytest.mark.parametrize("flat", [False, True])
def test_a_seed_gives_the_same_samples_and_each_cell_s_owner_has_its_box_there(flat):
    first, second = (list(islice(samples(1, (96, 64), False, flat), 12)) for _ in range(2))
    assert all(np.array_equal(one.planes, other.planes) for one, other in zip(first, second, strict=True))
    inside = []
    for _, owners, boxes in first:
        rows, columns = np.nonzero(owners)
        own, centres = boxes[owners[rows, columns] - 1], 4 * np.column_stack([columns, rows]) + 2
        inside += ((own[:, :2] - 2 <= centres) & (centres <= own[:, 2:4] + 2)).all(axis=1).tolist()
    assert len(inside) > 100 and np.mean(inside) > 0.9  # A suitcase is its owner's, but outside their box.
