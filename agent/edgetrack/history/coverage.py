"""When one camera was really counting, as its frames and scene events tell."""

from dataclasses import dataclass, field

from edgetrack.messages import SceneEvent

# Frames further apart than this, or than three of their own intervals, have a gap between them.
GAP_SECONDS = 10.0
_BACKWARDS_SECONDS = 2.0
_OBSTRUCTIONS = {"covered": "uncovered", "frozen": "unfrozen"}
SCENE_REASONS = {*_OBSTRUCTIONS, *_OBSTRUCTIONS.values(), "line_unreliable", "line_reliable"}


@dataclass(slots=True)
class Coverage:
    """The camera's newest run of frames. From `start` to `end` nothing changed in how well it counts."""

    is_online: bool = False
    clock: int = 0
    began: float = 0.0  # the run's first frame
    latest: float = 0.0  # and its newest
    start: float = 0.0
    end: float = 0.0  # when the newest frame is over
    recorded_to: float = 0.0
    obstructions: set[str] = field(default_factory=set)
    unreliable_lines: set[str] = field(default_factory=set)

    @property
    def is_counting(self) -> bool:
        return self.is_online and not self.obstructions

    def goes_on_with(self, clock: int, time: float, interval: float) -> bool:
        in_step = -_BACKWARDS_SECONDS <= time - self.latest <= max(GAP_SECONDS, 3 * interval)
        return self.is_online and clock == self.clock and in_step

    def begin_run(self, clock: int, time: float) -> None:
        self.is_online, self.clock = True, clock
        self.began = self.latest = self.start = self.end = self.recorded_to = time

    def add_frame(self, time: float, interval: float) -> None:
        self.latest, self.end = max(time, self.latest), max(time + interval, self.end)

    def begin_span(self) -> None:
        self.start = self.end

    def end_stream(self) -> None:
        """The next stream starts with a clear view and reliable lines."""
        self.is_online = False
        self.obstructions.clear()
        self.unreliable_lines.clear()

    def take(self, event: SceneEvent) -> None:
        if event.reason in _OBSTRUCTIONS:
            self.obstructions.add(_OBSTRUCTIONS[event.reason])  # as the reason that will end it
        self.obstructions.discard(event.reason)
        if event.reason == "line_unreliable" and event.line is not None:
            self.unreliable_lines.add(event.line)
        elif event.reason == "line_reliable":
            self.unreliable_lines.discard(event.line or "")

    def within_run(self, time: float) -> float:
        """An event is dated between two frames, and so is years out if the clock was set between them."""
        return min(max(time, self.began), self.latest) if self.end else time


def coverage_share(seconds: float, length: float, *, has_counts: bool) -> float:
    """In hundredths. It is 0 only if nothing was counting, for then the counts are left out."""
    return min(max(round(seconds / length, 2), 0.01), 1.0) if seconds > 0 or has_counts else 0.0
