"""The state folder: its lock, its store, and what is done when that store is damaged."""

import errno
import fcntl
import logging
import os
import sqlite3
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.messages import Totals
from edgetrack.outputs.damaged_file import set_aside
from edgetrack.outputs.store import CorruptStoreError, Ledger, LineKey, Store, new_stream

log = logging.getLogger(__name__)
T = TypeVar("T")

DISK_ERRORS = (OSError, sqlite3.Error)


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.store_path = path / "outbox.db"
        # This empty file says that the store knows every `seq` that was ever published. It works by its absence,
        # because a file can be removed from a disk on which nothing more can be written.
        self._mark = path / "seq-is-stored"
        # The daemon never reads old days, so it must be told of damage that a report has met there.
        self.salvage_request = path / "salvage"
        self._lock: int | None = None

    def lock(self) -> None:
        """Make the folder and keep other daemons out of it until this process ends, however it ends."""
        if self._lock is not None:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True, mode=0o750)
            lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            if error.errno in (errno.EEXIST, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP):
                raise ConfigError(
                    f"the state folder {self.path} is not a folder; give another with state_dir or --state"
                ) from error
            if os.path.isdir(self.path):
                raise self.unreadable(error) from error
            raise
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(lock)
            if not isinstance(error, BlockingIOError):
                raise
            raise EdgetrackError(
                f"another edgetrack is using the state folder {self.path}; "
                "stop it, or give this one a folder of its own with state_dir or --state"
            ) from None
        self._lock = lock

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def unreadable(self, error: Exception) -> EdgetrackError:
        return EdgetrackError(
            f"the totals in {self.path} cannot be read: {error}; "
            "give this user the folder and its files, or use another with state_dir or --state"
        )

    @property
    def seq_is_stored(self) -> bool:
        return os.path.exists(self._mark)

    def mark_seq_stored(self) -> None:
        if not self.seq_is_stored:
            self._mark.touch()
            self._sync()

    def unmark_seq_stored(self) -> None:
        self._mark.unlink(missing_ok=True)
        self._sync()

    def replace_store(self, ledger: Ledger | None = None, totals: Mapping[LineKey, Totals] | None = None) -> Ledger:
        """Set the damaged store aside, and put in its place one with all that can be read from it.

        `ledger` and `totals` are given where memory knows better than the file.
        """
        fresh_path = self.store_path.with_suffix(".new")
        for suffix in ("", "-wal", "-shm"):
            Path(f"{fresh_path}{suffix}").unlink(missing_ok=True)
        # What cannot be opened at all is salvaged as an empty store would be.
        damaged = _or_else(lambda: Store.open_to_read(self.store_path), None) or Store.in_memory()
        try:
            ledger = ledger or _or_else(damaged.ledger, None)
            ledger = ledger or Ledger(new_stream(), position=_or_else(damaged.newest_position, 0))
            totals = (_or_else(damaged.totals, None) or {}) if totals is None else totals
            fresh = Store.open(fresh_path)
            try:
                rows = damaged.readable_rows(ledger.delivered, ledger.position)
                fresh.write(ledger, rows, totals, history=damaged.readable_history())
            finally:
                fresh.close()
        finally:
            damaged.close()
        if os.path.exists(f"{fresh_path}-wal"):  # Closing could not fold the log into the file.
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        aside = set_aside(self.store_path)
        fresh_path.rename(self.store_path)
        self.salvage_request.unlink(missing_ok=True)
        self._sync()
        kept = f"the totals of {len(totals)} lines were kept" if totals else "no totals were found, so they start at 0"
        log.error("the damaged store was set aside as %s; %s", aside, kept)
        return ledger

    def _sync(self) -> None:
        if self._lock is not None:
            os.fsync(self._lock)


def _or_else(read: Callable[[], T], fallback: T) -> T:
    try:
        return read()
    except (CorruptStoreError, *DISK_ERRORS):
        return fallback
