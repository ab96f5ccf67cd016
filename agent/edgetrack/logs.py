"""The log: on standard error, with no password in it, and with repeated lines folded to spare the SD card."""

import logging
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TextIO
from urllib.parse import quote

from edgetrack.errors import without_passwords

# A line may appear this often before it is folded: a camera that drops out twice should be seen to.
FREE_REPEATS = 3
# After that it appears once a minute, then ever more seldom, down to once an hour.
FIRST_FOLD_SECONDS = 60.0
LONGEST_FOLD_SECONDS = 3600.0
MAX_LINES_REMEMBERED = 1000
# Starring a shorter password out of every word that holds it would give it away, and garble the log.
SHORTEST_HIDDEN_CHARACTERS = 4

_NUMBER = re.compile(r"(?<![\w\"'./:-])(?:0x[0-9a-f]+|\d+(?:\.\d+)?)(?![\w\"':])")
_SYSLOG_LEVELS = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3, logging.CRITICAL: 2}
_secrets: frozenset[str] = frozenset()


def hide(secret: str | None) -> None:
    """From now on star `secret` out wherever it appears, as typed or as a URL would hold it."""
    global _secrets
    if secret and len(secret) >= SHORTEST_HIDDEN_CHARACTERS:
        _secrets |= {secret, quote(secret, safe=""), quote(secret)}


def redact(text: str) -> str:
    """`text` with no password in it: neither in a URL nor any given to `hide`."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return without_passwords(text)


@dataclass(slots=True)
class _Repeats:
    shown_at: float
    seen_at: float
    shown: int = 1
    folded: int = 0

    @property
    def quiet_seconds(self) -> float:
        if self.shown < FREE_REPEATS:
            return 0.0
        return min(FIRST_FOLD_SECONDS * 2.0 ** min(self.shown - FREE_REPEATS, 16), LONGEST_FOLD_SECONDS)


class FoldingHandler(logging.Handler):
    """Writes each line redacted, and holds back lines that differ from an earlier one in their numbers alone."""

    def __init__(self, stream: TextIO | None = None, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._stream = stream
        self._clock = clock
        self._lines: dict[tuple[str, str], _Repeats] = {}

    def emit(self, record: logging.LogRecord) -> None:
        try:
            folded = self._folded_before(record)
            if folded is None:
                return
            first, newline, rest = redact(self.format(record)).partition("\n")
            note = f" (and {folded} more like it)" if folded else ""
            stream = self._stream or sys.stderr
            stream.write(f"{first}{note}{newline}{rest}\n")
            stream.flush()
        except (OSError, ValueError):
            pass  # The log is on a full disk or a closed pipe, which is no reason to stop counting.
        except Exception:
            self.handleError(record)

    def _folded_before(self, record: logging.LogRecord) -> int | None:
        """How many like `record` were held back since the last was shown; None if this one is held back too."""
        if record.levelno <= logging.DEBUG or getattr(record, "fold", True) is False:
            return 0
        now = self._clock()
        # Each camera has a thread of its own, so one camera's trouble never hides another's.
        key = (record.threadName or "", _NUMBER.sub("#", record.getMessage()))
        repeats = self._lines.pop(key, None)
        if len(self._lines) >= MAX_LINES_REMEMBERED:
            del self._lines[next(iter(self._lines))]
        if repeats is None or now - repeats.seen_at > LONGEST_FOLD_SECONDS:
            self._lines[key] = _Repeats(now, now)
            return repeats.folded if repeats else 0
        self._lines[key] = repeats
        repeats.seen_at = now
        if now - repeats.shown_at < repeats.quiet_seconds:
            repeats.folded += 1
            return None
        folded, repeats.folded, repeats.shown_at = repeats.folded, 0, now
        repeats.shown += 1
        return folded


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._to_journal = _stderr_is_the_journal()

    def formatMessage(self, record: logging.LogRecord) -> str:
        if self._to_journal:  # which keeps the time itself, and reads the level from this prefix
            return f"<{_SYSLOG_LEVELS.get(record.levelno, 6)}>{record.message}"
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{record.message}"


def _stderr_is_the_journal() -> bool:
    try:
        stderr = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    name = failure.thread.name if failure.thread else "unknown"
    logging.getLogger(__name__).error("the thread %r failed", name, exc_info=failure.exc_value)


def configure_logging(verbose: bool) -> None:
    """Send all logging, warnings and uncaught errors of threads through one `FoldingHandler`.

    A line logged with `extra={"fold": False}` is always shown: use that for the answer to something a person did.
    """
    root = logging.getLogger()
    for old in [handler for handler in root.handlers if isinstance(handler, FoldingHandler)]:
        root.removeHandler(old)
    handler = FoldingHandler()
    handler.setFormatter(_Formatter())
    root.addHandler(handler)
    root.setLevel(logging.WARNING)
    for package in ("edgetrack", "edgetrackers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
    logging.captureWarnings(True)
    threading.excepthook = _log_thread_failure
