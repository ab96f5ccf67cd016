import random

import pytest

from benchmarks.fuzz import fuzz
from benchmarks.fuzz_targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_gives_a_sound_result_or_a_short_error(tmp_path, name):
    for sample in TARGETS[name].samples:
        TARGETS[name].check(sample, tmp_path / "sound", random.Random(0))
    tally = fuzz(name, 400, 0, tmp_path)
    assert tally.faults == []
    assert tally.read >= 5  # Some damage must get past the first check, or little is tried.
