"""The history of a recording. It is made and read by the daemon's own code, in a database in memory."""

import sqlite3
from collections.abc import Sequence

from edgetrack.config.root import Config
from edgetrack.history import tables
from edgetrack.history.clocks import Clocks
from edgetrack.history.reader import StoredHistory
from edgetrack.history.recorder import Recorder
from edgetrack.messages import Event, Message


class Replay:
    """`config` has one camera."""

    def __init__(self, config: Config) -> None:
        [self._camera] = config.cameras
        self._clocks = Clocks()
        self._recorder = Recorder(config, self._clocks)
        self._database = sqlite3.connect(":memory:")
        self._database.executescript(tables.SCHEMA)
        self._hour = 0.0

    def frame(self, time: float, interval: float) -> None:
        if self._hour != (hour := time // 3600):
            self._hour = hour
            tables.write(self._database, self._recorder.take_changes())
        self._recorder.frame(self._camera, self._clocks.current.id, time, interval)

    def observe(self, messages: Sequence[Message]) -> list[Message]:
        """The messages, and the events that follow from them."""
        return [*messages, *self._recorder.observe([event for event in messages if isinstance(event, Event)])]

    def end_stream(self) -> None:
        self._recorder.end_stream(self._camera)

    def history(self) -> StoredHistory:
        tables.write(self._database, self._recorder.take_changes())
        return StoredHistory(self._database)

    def close(self) -> None:
        self._database.close()
