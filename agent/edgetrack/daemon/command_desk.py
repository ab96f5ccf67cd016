"""Obeys commands one at a time, on a thread of its own: one may have to wait for a camera, the disk or a compiler."""

import logging
import queue
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from edgetrack import logs
from edgetrack.daemon import commands
from edgetrack.daemon.dispatcher import STORE_SECONDS, Dispatcher
from edgetrack.errors import EdgetrackError

if TYPE_CHECKING:
    from edgetrack.daemon.supervisor import Daemon

log = logging.getLogger(__name__)

MAX_WAITING_COMMANDS = 16


class CommandDesk:
    def __init__(self, daemon: "Daemon") -> None:
        self._daemon = daemon
        self._waiting: queue.Queue[tuple[str, bytes] | None] = queue.Queue(MAX_WAITING_COMMANDS)
        self._is_closed = False

    def take(self, camera: str, payload: bytes) -> None:
        """Never waits."""
        try:
            self._waiting.put_nowait((camera, payload))
        except queue.Full:
            log.warning("commands come faster than they can be obeyed, so some are dropped")

    def open(self, dispatcher: Dispatcher) -> None:
        threading.Thread(target=self._run, args=(dispatcher,), name="commands", daemon=True).start()

    def close(self) -> None:
        self._is_closed = True
        with suppress(queue.Full):
            self._waiting.put_nowait(None)

    def _run(self, dispatcher: Dispatcher) -> None:
        while (command := self._waiting.get()) and not self._is_closed:
            camera, payload = command
            problem = None
            try:
                self._obey(camera, commands.parse(payload))
                dispatcher.outbox.flush(STORE_SECONDS)  # An `ok` must outlive a power cut.
            except Exception as error:
                problem = logs.redact(str(error) or repr(error))
                log.warning("a command was refused; the reply says why", exc_info=not isinstance(error, EdgetrackError))
            dispatcher.uplink.reply(camera, commands.Reply(id=commands.id_of(payload), ok=not problem, error=problem))

    def _obey(self, camera: str, command: commands.Command) -> None:
        match command:
            case commands.ResetCounts():
                self._daemon.reset_counts(camera, command.line)
            case commands.Follow():
                self._daemon.follow(camera, command.box)
            case commands.SendTest():
                self._daemon.send_test_event(camera)
