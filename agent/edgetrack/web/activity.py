"""The last events, paths and counts of each camera. They are kept in memory alone, and do not grow."""

import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection
from typing import Any

from edgetrack.messages import CoverageEvent, Crossing, Event, Interval, Point, TrackEnd

MAX_EVENTS = 40
MAX_PATHS = 300
SPANS = {"minutes": (10, 30), "hour": (60, 60), "day": (1800, 48)}  # a bar's seconds, and how many bars


class Activity:
    """Thread-safe. It goes by a steady clock, so the chart survives the box's clock being set."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._events: dict[str, deque[tuple[float, Event]]] = defaultdict(lambda: deque(maxlen=MAX_EVENTS))
        self._paths: dict[str, deque[list[Point]]] = defaultdict(lambda: deque(maxlen=MAX_PATHS))
        # By camera and span, then by the bar's number: the crossings of each line, each way.
        self._bars: dict[tuple[str, str], dict[int, Counter[tuple[str, str]]]] = defaultdict(dict)

    def record(self, event: Event) -> None:
        if isinstance(event, TrackEnd) and len(event.path) > 1:
            with self._lock:
                self._paths[event.camera].append(event.path)
        if isinstance(event, TrackEnd | Interval | CoverageEvent):  # They would push the rest out of sight.
            return
        now = self._clock()
        with self._lock:
            self._events[event.camera].appendleft((now, event))
            if not isinstance(event, Crossing):
                return
            for span, (seconds, count) in SPANS.items():
                bars, number = self._bars[event.camera, span], int(now // seconds)
                bars.setdefault(number, Counter())[event.line, event.direction] += 1
                while (oldest := next(iter(bars))) <= number - count:
                    del bars[oldest]

    def paths(self, camera: str) -> list[list[Point]]:
        """Where the feet of the last tracks went, oldest first."""
        with self._lock:
            return list(self._paths[camera])

    def report(self, camera: str, lines: Collection[str], span: str) -> dict[str, Any]:
        """The events, newest first with their age in seconds, and each line's bars, oldest first."""
        now, (seconds, count) = self._clock(), SPANS[span]
        last = int(now // seconds)
        with self._lock:
            events = [{"age": round(now - when, 1), "event": event} for when, event in self._events[camera]]
            bars = [self._bars[camera, span].get(number, Counter()) for number in range(last - count + 1, last + 1)]
            rows = [{"line": line} | {way: [bar[line, way] for bar in bars] for way in ("in", "out")} for line in lines]
        return {"events": events, "bar_seconds": seconds, "bars": count, "lines": rows}
