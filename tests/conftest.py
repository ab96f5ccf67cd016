"""Settings and fixtures that all tests share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

# Every kernel runs with bounds checking, here and in the programs that tests start. numba's cache does not know
# the difference, so checked code gets a cache of its own.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".cache" / "numba-checked")

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real footage."""
    folder = Path(os.environ.get("EDGETRACK_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        missing(f"the footage is not at {folder}; set EDGETRACK_DATA")
    return folder


@pytest.fixture(scope="session")
def need():
    """`need(condition, reason)` skips the test where a tool is missing. CI has them all, so there it fails."""
    return lambda condition, reason: condition or missing(reason)


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
