"""How the node is doing: the payload of the `health` topic, and the measurements behind it."""

import ctypes
import os
import time
from collections import deque
from pathlib import Path

from msgspec import Struct, field

from edgetrack.messages import LineHealth

RECENT_FRAMES = 200
FRAME_RATE_SECONDS = 5.0
_TIME_ERROR = 5  # what adjtimex returns while the kernel's clock is not synchronised
_TIMEX_BYTES = 512  # more than `struct timex` takes anywhere


class CameraHealth(Struct, kw_only=True, omit_defaults=True):
    online: bool
    fps: float  # frames tracked a second, lately
    latency_ms: float  # from a frame's arrival to its messages: the 99th percentile, lately
    frames: int  # tracked since the daemon started, as the next three are counted
    dropped: int
    damaged: int
    restarts: int
    shed: int  # how much work is left out to keep up; 0 is none
    tracks: int
    activity: int | None = None
    problem: str | None = None
    lines: dict[str, LineHealth] = {}


class Health(Struct, kw_only=True, omit_defaults=True):
    v: int = field(default_factory=lambda: 1)  # a factory, which `omit_defaults` keeps in the payload
    node: str
    version: str
    time: float
    uptime: float  # seconds
    stream: str
    seq: int  # of the newest event
    backlog: int  # events that the broker has yet to acknowledge
    undelivered: int = 0  # since the start: events that the broker acknowledged, and is known to have dropped
    connected: bool  # to the broker
    memory_mb: float
    cpu_seconds: float  # used since the start
    clock_synced: bool | None = None  # left out where the system will not say
    sends_coverage: bool = False  # If not, a collector has only these messages to tell when the cameras were counting.
    problems: list[str]  # sentences about the disk and the broker
    cameras: dict[str, CameraHealth]


class FrameMeter:
    """The rate and latency of the last few frames. One thread adds, any other reads."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=RECENT_FRAMES)

    def add(self, arrived: float, done: float) -> None:
        self._recent.append((done, done - arrived))

    def fps(self) -> float:
        now = time.monotonic()
        times = [done for done, _ in self._recent.copy()]
        lately = [done for done in times if done > now - FRAME_RATE_SECONDS]
        if len(lately) < 2:
            lately = times[-2:]  # of a camera with less than a frame in that time
        if len(lately) < 2 or lately[-1] <= lately[0]:
            return 0.0
        interval = (lately[-1] - lately[0]) / (len(lately) - 1)
        # A frame that is overdue lowers the rate from the moment it should have come.
        return round((len(lately) - 1) / (max(lately[-1], now - interval) - lately[0]), 1)

    def latency_ms(self) -> float:
        latencies = sorted(latency for _, latency in self._recent.copy())
        return round(1000 * latencies[(len(latencies) - 1) * 99 // 100], 1) if latencies else 0.0


def memory_mb() -> float:
    """What this process has in RAM now."""
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 0.0
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 1)


def clock_is_synced() -> bool | None:
    """Whether a time service has set the clock. Until then the `time` of events may be years out."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    state = -1 if adjtimex is None else adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))  # all zero: only read
    if state >= 0:
        return bool(state != _TIME_ERROR)
    timesyncd = Path("/run/systemd/timesync")  # for a sandbox that forbids the call
    return os.path.exists(timesyncd / "synchronized") if os.path.isdir(timesyncd) else None
