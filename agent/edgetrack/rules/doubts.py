"""The doubts about a camera's counts: lines that are unreliable, and class filters that drop most of what crosses."""

from collections import Counter

from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.frame import Frame
from edgetrack.messages import Crossing, Event, LineHealth, SceneEvent
from edgetrack.rules.reliability import Reliability
from edgetrack.rules.rule import Moment
from edgetrack.rules.tally import Tally
from edgetrack.rules.tripwire import Tripwire
from edgetrackers.detectors.detector import Change
from edgetrackers.tracks import Tracks

FEWEST_DROPPED = 4  # crossings, before a filter is said to drop most


class _Filter:
    """Counts a line once more with no `classes`, to see what they drop."""

    def __init__(self, name: str, line: LineConfig, camera_classes: tuple[str, ...]) -> None:
        self._name, self._line = name, replace(line, classes=())
        self._filters = [classes for classes in (line.classes, camera_classes) if classes]
        self._tripwire = Tripwire(name, self._line, Tally(name, self._line))
        self.kept, self.dropped = 0, Counter[str | None]()

    @property
    def drops_most(self) -> bool:
        return self.dropped.total() >= max(FEWEST_DROPPED, self.kept + 1)

    def observe(self, tracks: Tracks, frame: Frame) -> None:
        self._sort(self._tripwire.observe(tracks, frame))

    def finish(self) -> None:
        self._sort(self._tripwire.finish())
        self._tripwire = Tripwire(self._name, self._line, Tally(self._name, self._line))

    def _sort(self, events: list[Event]) -> None:
        for label in (event.label for event in events if isinstance(event, Crossing)):
            if all(label in classes for classes in self._filters):
                self.kept += 1
            else:
                self.dropped[label] += 1


class LineDoubts:
    """Of one line that counts by tracks."""

    def __init__(self, name: str, line: LineConfig, camera: CameraConfig) -> None:
        self.name, self.line, self._has_model = name, line, bool(camera.model)
        self._reliability, self._has_pictures = Reliability(line), False
        self._filter = _Filter(name, line, camera.classes) if line.classes or camera.classes else None
        self._said_reliable, self._was_unreliable, self._said_dropping = True, False, False

    @property
    def health(self) -> LineHealth | None:
        return self._reliability.health if self._has_pictures else None

    def observe(self, change: Change | None, tracks: Tracks, frame: Frame, events: list[Event]) -> list[Event]:
        """`tracks` are those of every class, and `events` those that the rules gave for this frame."""
        self._has_pictures |= change is not None
        counted = {event.track for event in events if isinstance(event, Crossing) and event.line == self.name}
        self._reliability.observe(change, tracks, counted, frame.seconds)
        if self._filter:
            self._filter.observe(tracks, frame)
        return self._news(Moment.of(frame))

    def finish(self, last: Moment) -> list[Event]:
        self._reliability.finish()
        if self._filter:
            self._filter.finish()
        return self._news(last)

    def warnings(self) -> list[str]:
        sentences = []
        if self._was_unreliable:
            explained, unexplained = self._reliability.total.tolist()
            seconds = round(self._reliability.unreliable_seconds)
            sentences.append(
                f"the count of line {self.name!r} is unreliable, and probably too low: "
                f"{unexplained / (explained + unexplained):.0%} of all motion across it belonged to no track"
                f"{f', and for {seconds} s much of it did' if seconds else ''}. Move the line to where objects are "
                "seen whole and apart, mask doors and screens on it, "
                f"{'or give --object-size' if self._has_model else 'give --object-size, or add a --model'}."
            )
        if self._filter and self._filter.drops_most:
            dropped = self._filter.dropped
            kinds = ", ".join(f"{count} {label or 'with no class'}" for label, count in dropped.most_common(4))
            sentences.append(
                f"the `classes` filter dropped {dropped.total()} of the {dropped.total() + self._filter.kept} "
                f"crossings of line {self.name!r} ({kinds}). If those should count, remove the filter: a model often "
                "fails to name what it sees from straight above, or in the dark."
            )
        return sentences

    def _news(self, now: Moment) -> list[Event]:
        reasons = []
        if self._reliability.reliable != self._said_reliable:
            self._said_reliable, self._was_unreliable = self._reliability.reliable, True
            reasons.append("line_reliable" if self._said_reliable else "line_unreliable")
        if self._filter and self._filter.drops_most and not self._said_dropping:
            self._said_dropping = True
            reasons.append("classes_drop_most")
        return [SceneEvent(time=round(now.time, 3), frame=now.frame, reason=each, line=self.name) for each in reasons]
