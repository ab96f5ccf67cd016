"""Events as lines that a PLC can parse, framed as NMEA's are: `$KIND,field,...*CS` and CRLF."""

import operator
from collections import deque
from functools import reduce
from urllib.parse import quote

from edgetrack.messages import Crossing, Event, Message, Reset, SceneEvent, Trial, ZoneEvent
from edgetrack.outputs.serial.port import MAX_WAITING, Device


class TextLines(Device):
    # A line that was cut off when the port was lost must not run into the next.
    rest = b"\r\n"

    def __init__(self) -> None:
        # Past this the oldest go. Each crossing carries its totals, so the reader's counts come right again.
        self._lines: deque[bytes] = deque(maxlen=MAX_WAITING)

    def take(self, message: Message, now: float) -> None:
        if isinstance(message, Event) and (line := line_of(message)):
            self._lines.append(line)

    def due(self, now: float) -> bytes:
        return self._lines[0] if self._lines else b""

    def written(self, now: float) -> None:
        self._lines.popleft()


def line_of(event: Event) -> bytes | None:
    details: tuple[object, ...]
    if isinstance(event, Crossing):
        details = event.line, event.direction, event.totals.inward, event.totals.outward
    elif isinstance(event, ZoneEvent):
        details = event.zone, event.action, event.occupancy
    elif isinstance(event, Reset):
        details = (event.line,)
    elif isinstance(event, SceneEvent):
        details = (event.reason,)
    elif isinstance(event, Trial):
        details = ()
    else:
        return None
    fields = (event.type.upper(), event.seq, f"{event.time:.2f}", event.camera, *details)
    # Percent-encoding leaves only ASCII letters, digits and -._~, so no name can add a field or end the line.
    body = ",".join(quote(str(field), safe="") for field in fields).encode()
    return b"$%s*%02X\r\n" % (body, reduce(operator.xor, body))
