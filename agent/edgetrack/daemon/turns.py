"""Lets no more cameras step at once than there are cores.

Each kernel lets go of the GIL. With dozens of cameras stepping together, each would queue for it again after every
kernel, and all would finish late. In turn, the first finishes at once and the last no later.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# A camera that hangs or compiles keeps its turn, so nobody waits for one longer than a few frames.
LONGEST_WAIT_SECONDS = 0.5

_free_cores = threading.Semaphore(len(os.sched_getaffinity(0)))


@contextmanager
def turn() -> Iterator[None]:
    taken = _free_cores.acquire(timeout=LONGEST_WAIT_SECONDS)
    try:
        yield
    finally:
        if taken:
            _free_cores.release()
