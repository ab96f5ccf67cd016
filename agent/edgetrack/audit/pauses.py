"""Long loops in Python that share their process with cameras."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

# A camera lets go of the GIL in each kernel, and would wait 5 ms to get it back from a thread that never pauses.
WORK_SECONDS = 0.001
PAUSE_SECONDS = 0.0005


def with_pauses(items: Iterable[Item]) -> Iterator[Item]:
    due = time.monotonic() + WORK_SECONDS
    for item in items:
        yield item
        if time.monotonic() > due:
            time.sleep(PAUSE_SECONDS)
            due = time.monotonic() + WORK_SECONDS
