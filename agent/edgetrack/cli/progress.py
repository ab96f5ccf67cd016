"""A progress bar for recordings, drawn only on a terminal."""

import sys
import time
from typing import Self

REDRAW_SECONDS = 0.2
BAR_WIDTH = 30


class Progress:
    def __init__(self, total: int | None) -> None:
        self._total = total
        self._shown = sys.stderr.isatty()
        self._first: tuple[float, int] | None = None
        self._due = 0.0

    def advance(self, frame_number: int) -> None:
        if not self._shown or (now := time.monotonic()) < self._due:
            return
        self._due = now + REDRAW_SECONDS
        started, first_number = self._first = self._first or (now, frame_number)
        rate = (frame_number - first_number) / (now - started) if now > started else 0.0
        text = f"frame {frame_number}  {rate:.0f}/s"
        if self._total:
            share = min(frame_number / self._total, 1.0)
            left = f"  {max(self._total - frame_number, 0) / rate:.0f} s left" if rate > 0 else ""
            text = f"[{'#' * round(share * BAR_WIDTH):<{BAR_WIDTH}}] {share:4.0%}  {text}{left}"
        # The cursor goes back to the start, so that a log line overwrites the bar and does not trail it.
        print(f"\x1b[K{text}\r", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
