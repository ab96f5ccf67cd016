"""Where events wait for the broker: stored first, then offered in order until they are acknowledged.

One thread does all the waiting for the disk. Cameras hand events over and go on, and the publisher reads from a
short window of the oldest events, so neither ever waits for a sync, and a long backlog takes no memory.
"""

import bisect
import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from edgetrack.config.mqtt import OutboxConfig
from edgetrack.encoding import encode
from edgetrack.history.records import Changes
from edgetrack.messages import NO_CROSSINGS, AnyEvent, CoverageEvent, Event, Gap, Totals
from edgetrack.outputs.journal import Journal, totals_of
from edgetrack.outputs.store import Row

log = logging.getLogger(__name__)

WINDOW_EVENTS = 512
# Acknowledged events are removed with the next write, or after this long. A crash in between only repeats them.
REMOVE_AFTER_SECONDS = 0.5
SLOW_DISK_SECONDS = 10.0


class Waiting(NamedTuple):
    """An event as the publisher needs it."""

    position: int
    camera: str
    type: str
    payload: bytes  # JSON


class _Header(msgspec.Struct):
    type: str
    camera: str = ""
    node: str = ""
    stream: str = ""
    seq: int = 0


_read_header = msgspec.json.Decoder(_Header).decode


class Outbox:
    """Thread-safe. `on_stored` gets the stamped events, on the outbox's own thread, once they are safe."""

    def __init__(self, folder: Path, node: str, config: OutboxConfig) -> None:
        self.on_stored: Callable[[Sequence[Event]], None] = lambda events: None
        self.on_ready: Callable[[], None] = lambda: None  # there is more for the publisher
        self.config = config
        self.unwanted = 0  # events for which the broker said that it had no subscriber; the publisher counts them
        self._node = node
        self._journal = Journal(folder, node, config.max_events)
        self.saved = self._journal.saved
        self._changed = threading.Condition()
        self._intake: list[Event] = []
        self._history: list[Changes] = []  # to be stored with the intake
        self._put_count = self._stored_count = 0  # of events
        self._puts = self._puts_stored = 0
        self._totals = dict(self._journal.totals)  # with the events that are not yet stored
        self._ledger = self._journal.ledger  # as of the last look at the window
        self._delivered = self._ledger.delivered
        self._first_position = self._ledger.position
        # Coverage events past this wait for the next write to be removed, or an idle box would write twice for each.
        self._worth_a_write = self._ledger.position
        self._window: list[Row] = []  # all that is left of the events past `_delivered`, up to `_loaded`
        self._loaded = self._delivered
        self._camera = next((camera for camera, _ in self._totals), "")  # of a recent event
        self._writing_since = math.inf
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        self._thread.start()

    @property
    def stream(self) -> str:
        return self._ledger.stream

    @property
    def seq(self) -> int:
        """Of the newest event that is stored."""
        return self._ledger.seq

    @property
    def last_put(self) -> tuple[str, int]:
        """The stream and the `seq` of the newest event, stored or not."""
        with self._changed:
            return (
                self._ledger.stream,
                self._ledger.seq + self._first_position + self._put_count - self._ledger.position,
            )

    @property
    def backlog(self) -> int:
        """Events that the broker has yet to acknowledge."""
        with self._changed:
            return min(self._ledger.position - self._delivered, self.config.max_events) + self.unstored

    @property
    def unstored(self) -> int:
        return self._put_count - self._stored_count

    @property
    def problem(self) -> str | None:
        if time.monotonic() - self._writing_since > SLOW_DISK_SECONDS:
            return f"the disk has not finished a write for over {SLOW_DISK_SECONDS:.0f} s; it may be failing"
        return self._journal.problem

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def put(self, events: Sequence[Event], history: Changes | None = None) -> None:
        """Never waits. The events are stamped in place, later and on another thread, and stored with `history`."""
        if not events and history is None:
            return
        with self._changed:
            self._history += [history] if history else []
            self._puts += 1
            self._intake += events
            self._put_count += len(events)
            self._totals |= totals_of(events)
            self._changed.notify_all()

    def renumber(self, refused: Sequence[Waiting]) -> None:
        """Put events in again, behind all the others. They change no total, and `on_stored` does not see them."""
        events = [msgspec.json.decode(waiting.payload, type=AnyEvent) for waiting in refused]
        for event in events:
            event.former_seq = event.former_seq or event.seq
        self.put(events)

    def flush(self, timeout: float) -> bool:
        """Wait until all that was put so far is stored and has been passed to `on_stored`."""
        with self._changed:
            puts = self._puts
            return self._changed.wait_for(lambda: self._puts_stored >= puts, timeout)

    def totals(self, camera: str) -> dict[str, Totals]:
        """Of every line that the camera ever had, with all events that were put: a new `Camera` starts from these."""
        with self._changed:
            return {line: totals for (owner, line), totals in self._totals.items() if owner == camera}

    def stored_totals(self, camera: str, line: str) -> Totals:
        """The totals that may be published, because no crash can take them back."""
        return self._journal.totals.get((camera, line), NO_CROSSINGS)

    def next_after(self, position: int) -> Waiting | None:
        """The event after the one at `position`; 0 asks for the oldest. A gap stands in for any that are gone."""
        with self._changed:
            position, ledger = max(position, self._delivered), self._ledger
            index = bisect.bisect_right(self._window, position, key=lambda row: row.position)
            if index < len(self._window):
                row = self._window[index]
                header = _read_header(row.payload)
                self._camera = header.camera
                if row.position == position + 1 or header.seq == 1:
                    return Waiting(row.position, header.camera, header.type, row.payload)
                return self._gap(position, row.position - 1, header.stream, header.seq - 1)
            if position < self._loaded == ledger.position:  # The newest were damaged.
                if ledger.seq:
                    return self._gap(position, ledger.position, ledger.stream, ledger.seq)
                if position == self._delivered:  # They were of an earlier stream, which no gap of this one can name.
                    self.acknowledge(ledger.position)
            return None

    def acknowledge(self, position: int) -> None:
        """The broker has every event up to `position`."""
        with self._changed:
            was_saved = self._delivered == self._journal.ledger.delivered
            self._delivered = max(position, self._delivered)
            self._drop_from_window(self._delivered)
            if was_saved or self._needs_loading():
                self._changed.notify_all()

    def close(self, timeout: float = 10.0) -> None:
        """Store what is left and let go of the state folder."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout)

    def _gap(self, after: int, position: int, stream: str, seq: int) -> Waiting:
        # It takes the place and the number of the last event that it names, so that `seq` still only rises.
        first = max(seq - (position - after) + 1, 1)
        log.warning("the events from %d to %d are gone from the outbox; the totals still count them", first, seq)
        camera = self._camera or "main"
        gap = Gap(node=self._node, camera=camera, stream=stream, seq=seq, time=time.time(), first=first, last=seq)
        return Waiting(position, camera, gap.type, encode(gap, "json"))

    def _drop_from_window(self, position: int) -> None:
        del self._window[: bisect.bisect_right(self._window, position, key=lambda row: row.position)]
        self._loaded = max(self._loaded, position)

    def _needs_loading(self) -> bool:
        return self._loaded < self._ledger.position and len(self._window) <= WINDOW_EVENTS // 2

    def _run(self) -> None:
        journal, save_at = self._journal, None
        try:
            while True:
                with self._changed:
                    journal.acknowledge(self._delivered)
                    is_behind = journal.removed_to < min(self._delivered, self._worth_a_write)
                    if save_at is None and (journal.problem or is_behind):
                        save_at = time.monotonic() + REMOVE_AFTER_SECONDS
                    if not (self._intake or self._history or self._closing or self._needs_loading()):
                        self._changed.wait(None if save_at is None else save_at - time.monotonic())
                    events, self._intake, closing = self._intake, [], self._closing
                    history, self._history, puts = self._history, [], self._puts
                    journal.acknowledge(self._delivered)
                    journal.max_events = self.config.max_events
                if events or history:
                    self._store(events, history, puts)
                    save_at = None if journal.is_saved else save_at
                if closing:
                    journal.save(now=True)
                    return
                if self._needs_loading():
                    self._load()
                if save_at is not None and time.monotonic() >= save_at:
                    journal.save()
                    save_at = None
        finally:
            journal.close()

    def _store(self, events: list[Event], history: list[Changes], puts: int) -> None:
        self._writing_since = time.monotonic()
        rows = self._journal.append(events, history)
        self._writing_since = math.inf
        with self._changed:
            if rows and self._loaded == self._ledger.position and len(self._window) + len(rows) <= WINDOW_EVENTS:
                self._window += rows
                self._loaded = rows[-1].position
            self._ledger = self._journal.ledger
            if not all(isinstance(event, CoverageEvent) for event in events):
                self._worth_a_write = self._ledger.position
            self._drop_from_window(self._journal.dropped_to)
        self.on_ready()
        self.on_stored([event for event in events if event.former_seq is None])
        with self._changed:
            self._stored_count, self._puts_stored = self._stored_count + len(events), puts
            self._changed.notify_all()

    def _load(self) -> None:
        rows = self._journal.read(self._loaded, WINDOW_EVENTS // 2)
        with self._changed:
            self._window += rows
            self._loaded = rows[-1].position if rows else self._ledger.position
        self.on_ready()
