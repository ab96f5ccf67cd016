"""Tells systemd how the service is doing, by the sd_notify protocol. Outside systemd it does nothing."""

import logging
import math
import os
import socket
import time

log = logging.getLogger(__name__)

# How much longer to ask for, again and again, while kernels compile: on a small box that can take minutes.
MORE_TIME_SECONDS = 30


class Notifier:
    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = self._address and is_ours and microseconds.isdecimal() and int(microseconds) > 0
        # Four times a period, so that one late turn of the main loop is not taken for a hang.
        self.watchdog_seconds = int(microseconds) / 4e6 if watched else math.inf
        self._fed_at = -math.inf
        self._status = ""

    def starting(self) -> None:
        self._send(f"EXTEND_TIMEOUT_USEC={MORE_TIME_SECONDS * 1_000_000}")

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows."""
        if text != self._status:
            self._status = text
            self._send(f"STATUS={' '.join(text.split())}")

    def feed_watchdog(self) -> None:
        now = time.monotonic()
        if math.isfinite(self.watchdog_seconds) and now - self._fed_at >= self.watchdog_seconds / 2:
            self._fed_at = now
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        address = "\0" + self._address[1:] if self._address.startswith("@") else self._address
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.settimeout(0.1)
                link.sendto(message.encode(), address)
        except OSError as error:
            log.warning("systemd cannot be told how the service is doing: %s", error)
