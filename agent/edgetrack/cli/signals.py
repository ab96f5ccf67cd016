"""SIGTERM and Ctrl-C stop the daemon in good order; SIGHUP reloads it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def handling_signals(stop: Callable[[], None], reload: Callable[[], None]) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A second Ctrl-C does not wait.
        stop()

    handlers = {signal.SIGTERM: lambda *_: stop(), signal.SIGINT: interrupt, signal.SIGHUP: lambda *_: reload()}
    if threading.current_thread() is not threading.main_thread():
        handlers = {}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
