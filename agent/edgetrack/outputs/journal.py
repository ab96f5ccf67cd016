"""Numbers events and keeps them: in the store, or in memory for as long as the disk refuses."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from edgetrack.encoding import encode
from edgetrack.errors import EdgetrackError
from edgetrack.history.records import Changes
from edgetrack.messages import Crossing, Event, Reset, Totals
from edgetrack.outputs.state_folder import DISK_ERRORS, StateFolder
from edgetrack.outputs.store import CorruptStoreError, Ledger, LineKey, Row, Store, new_stream

log = logging.getLogger(__name__)

MAX_EVENTS_IN_MEMORY = 50_000  # about 15 MB
DISK_RETRY_SECONDS = 5.0


def totals_of(events: Iterable[Event]) -> dict[LineKey, Totals]:
    changes = [event for event in events if isinstance(event, Crossing | Reset) and event.former_seq is None]
    return {(event.camera, event.line): event.totals for event in changes}


class Journal:
    """Used by one thread at a time. No fault of the disk is raised once it is open: `problem` says what is wrong."""

    def __init__(self, folder: Path, node: str, max_events: int) -> None:
        self.max_events = max_events
        self.ledger = Ledger(new_stream())
        self.totals: dict[LineKey, Totals] = {}  # replaced and never changed, so that any thread may read it
        self.saved = Changes()  # the history's clocks and checkpoints, as they were at the start
        self.problem: str | None = None
        self._folder = StateFolder(folder)
        self._node = node
        self._store: Store | None = None
        self._memory: Store | None = None  # holds the newest events while the disk refuses
        self._stored: Ledger | None = None  # as the disk has it
        self._may_run_ahead = False  # of the disk: whether that would be noticed after a crash
        self._retry_at = -math.inf
        try:
            self._load()
        except BaseException:
            self.close()
            raise

    @property
    def dropped_to(self) -> int:
        """The events up to this position are delivered or past the limit."""
        return max(self.ledger.delivered, self.ledger.position - self.max_events)

    @property
    def removed_to(self) -> int:
        """The events up to this position would not be sent again after a crash."""
        return self._stored.delivered if self._stored else 0

    @property
    def is_saved(self) -> bool:
        return self._memory is None and self._stored == self.ledger

    def append(self, events: Sequence[Event], history: Sequence[Changes] = ()) -> list[Row]:
        """Stamp the events with node, stream and seq, and keep them together with their totals and history."""
        totals = totals_of(events)
        if self._memory is None:
            ledger, rows = self._stamp(events)
            if self._try_disk(lambda: self._write(ledger, rows, totals, history)):
                self.ledger, self.totals = ledger, self.totals | totals
                if self._store is not None and any(changes.keep_days for changes in history):
                    self._store.take_room()
                return rows
        assert self._memory is not None
        if events:
            self._prepare_to_run_ahead()
        self.ledger, rows = self._stamp(events)
        self.totals = self.totals | totals
        oldest = max(self.dropped_to, self.ledger.position - MAX_EVENTS_IN_MEMORY)
        self._memory.write(self.ledger, rows, {}, oldest, history)
        return rows

    def acknowledge(self, position: int) -> None:
        """The events up to `position` will be removed with the next write."""
        self.ledger = replace(self.ledger, delivered=max(position, self.ledger.delivered))

    def save(self, *, now: bool = False) -> None:
        """Bring the disk up to date. One that has refused is tried only now and then, unless `now`."""
        if self.is_saved or (self._memory is not None and not now and time.monotonic() < self._retry_at):
            return
        if self._try_disk(self._catch_up) and self._memory is not None:
            self._memory.close()
            self._memory, self.problem, self._may_run_ahead = None, None, False
            log.info("the state folder %s can be written again, and holds all that waits", self._folder.path)

    def read(self, after: int, limit: int) -> list[Row]:
        """The oldest events past the position `after`. Any that were dropped or damaged are simply missing."""
        after = max(after, self.dropped_to)
        rows: list[Row] = []

        def read_store() -> None:
            if self._store is not None:
                rows[:] = self._store.read(after, limit)

        if not self._try_disk(read_store) and self._store is not None and self._stored is not None:
            readable = self._store.readable_rows(after, self._stored.position)
            rows = [row for row, _ in zip(readable, range(limit), strict=False)]
        if self._memory is not None and len(rows) < limit:
            rows += self._memory.read(rows[-1].position if rows else after, limit - len(rows))
        return rows

    def close(self) -> None:
        for store in (self._store, self._memory):
            if store is not None:
                store.close()
        self._store = self._memory = None
        self._folder.unlock()

    def _load(self) -> None:
        path = self._folder.store_path
        try:
            self._folder.lock()
            try:
                if os.path.exists(self._folder.salvage_request):
                    raise CorruptStoreError("its salvage was asked for")
                self._adopt(Store.open(path))
            except CorruptStoreError as damage:
                log.error("the store %s is damaged: %s", path, damage)
                self._close_store()
                self._folder.replace_store()
                self._adopt(Store.open(path))
        except DISK_ERRORS as error:
            self._close_store()
            self._load_from_unwritable_disk(error)
        if self._stored is not None and not self._folder.seq_is_stored:
            log.warning("events may have been published that the store does not know of, so a new stream begins")
            self.ledger = self.ledger.with_new_stream()
        if self._memory is None:
            self._try_disk(self._catch_up)

    def _load_from_unwritable_disk(self, error: Exception) -> None:
        path = self._folder.store_path
        if os.path.exists(path):
            if not os.access(path, os.R_OK, effective_ids=True):
                raise self._folder.unreadable(error)
            try:
                self._adopt(Store.open_to_read(path))
            except (CorruptStoreError, *DISK_ERRORS) as damage:
                log.error("the store %s cannot be read either: %s; the totals start at 0", path, damage)
                self._close_store()
        self._fall_back(error)

    def _adopt(self, store: Store) -> None:
        self._store = store
        self._stored, self.totals = store.ledger(), store.totals()
        self.saved = store.saved()
        self.ledger = self._stored or self.ledger

    def _stamp(self, events: Sequence[Event]) -> tuple[Ledger, list[Row]]:
        old, rows = self.ledger, []
        for number, event in enumerate(events, 1):
            event.node, event.stream, event.seq = self._node, old.stream, old.seq + number
            rows.append(Row(old.position + number, encode(event, "json")))
        return replace(old, seq=old.seq + len(rows), position=old.position + len(rows)), rows

    def _write(
        self, ledger: Ledger, rows: Iterable[Row], totals: Mapping[LineKey, Totals], history: Iterable[Changes] = ()
    ) -> None:
        assert self._store is not None
        self._store.write(ledger, rows, totals, max(ledger.delivered, ledger.position - self.max_events), history)
        self._stored = ledger

    def _catch_up(self) -> None:
        if self._memory is not None:
            self._reopen()
            rows = self._memory.readable_rows(self.dropped_to, self.ledger.position)
            self._write(self.ledger, rows, self.totals, self._memory.readable_history())
            self._memory.clear_history()  # Unlike events and totals, it must not be written twice.
        elif self._stored != self.ledger:
            self._write(self.ledger, [], {})
        # Marking can fail alone, on a disk with no room for another name; nothing has run ahead of the store then.
        self._may_run_ahead = False
        self._folder.mark_seq_stored()

    def _reopen(self) -> None:
        """A store that was opened for reading stays so, whatever becomes of the disk."""
        self._close_store()
        try:
            self._folder.lock()
            self._store = Store.open(self._folder.store_path)
        except DISK_ERRORS:
            if self._stored is not None:
                self._store = Store.open_to_read(self._folder.store_path)
            raise
        if self._stored is None and (found := self._store.ledger()) and found.stream != self.ledger.stream:
            self._close_store()
            raise EdgetrackError("it now holds a store that was not there at the start; restart edgetrack to use it")

    def _try_disk(self, action: Callable[[], None]) -> bool:
        """Do `action`, on a new store if this one proves damaged. If it cannot be done, go over to memory."""
        try:
            try:
                action()
            except CorruptStoreError as damage:
                if time.monotonic() < self._retry_at:
                    return False
                log.error("the store %s is damaged: %s", self._folder.store_path, damage)
                self._replace_store()
                action()
        except (CorruptStoreError, EdgetrackError, *DISK_ERRORS) as error:
            self._fall_back(error)
            return False
        return True

    def _replace_store(self) -> None:
        self._close_store()
        self._stored = self._folder.replace_store(self.ledger, self.totals)
        self._store = Store.open(self._folder.store_path)

    def _fall_back(self, error: Exception) -> None:
        self._retry_at = time.monotonic() + DISK_RETRY_SECONDS
        if self._memory is None:
            self._memory = Store.in_memory()
            cause = error.strerror if isinstance(error, OSError) and error.strerror else error
            self.problem = f"the state folder {self._folder.path} cannot be written: {cause}"
            log.error(
                "%s; counting and publishing go on from memory, which a restart loses; "
                "free some room, or make the folder writable",
                self.problem,
            )

    def _prepare_to_run_ahead(self) -> None:
        """A restart must never give a published `seq` to another event: subscribers would drop that as a repeat."""
        if self._may_run_ahead or self._stored is None or self._stored.stream != self.ledger.stream:
            return
        try:
            self._folder.unmark_seq_stored()
            self._may_run_ahead = True
        except OSError:
            self.ledger = self.ledger.with_new_stream()
            log.warning("the numbering cannot be stored, so the new stream %s begins", self.ledger.stream)

    def _close_store(self) -> None:
        if self._store is not None:
            self._store.close()
            self._store = None
