"""One track's way through one camera."""

import base64
from dataclasses import dataclass

import msgspec

from edgetrack.config.checks import check_name
from edgetrack.encoding import decode
from edgetrack.errors import ConfigError
from edgetrack.messages import Point, TrackEnd, TrackRef
from edgetrackers.arrays import Floats
from edgetrackers.handover.signature import partition_of, unpack


@dataclass(slots=True, eq=False)
class Passage:
    event: TrackEnd
    colours: Floats
    partition: str  # Colours can be compared only within one.
    identity: int | None = None  # once it has been matched
    has_previous: bool = False
    has_next: bool = False

    @classmethod
    def of(cls, event: TrackEnd) -> "Passage":
        """Raises ValueError for an event that cannot be matched."""
        numbers = [event.time, event.duration, *(value for point in event.path for value in point)]
        if not event.path or not all(abs(number) < 1e12 for number in numbers):
            raise ValueError("its time, duration or path is not valid")
        packed = base64.b64decode(event.signature or "")
        return cls(event, unpack(packed), partition_of(packed))

    @property
    def key(self) -> str:
        """The same for each copy of an event that was delivered twice."""
        return f"{self.event.node}/{self.event.stream}/{self.event.seq}"

    @property
    def view(self) -> str:
        return f"{self.event.node}/{self.event.camera}"

    @property
    def reference(self) -> TrackRef:
        return TrackRef(self.event.node, self.event.camera, self.event.track)

    @property
    def began(self) -> float:
        return self.event.time - self.event.duration

    @property
    def ended(self) -> float:
        return self.event.time

    @property
    def entry(self) -> Point:
        return self.event.path[0]

    @property
    def exit(self) -> Point:
        return self.event.path[-1]


def read_passage(payload: bytes) -> Passage | None:
    """None for a `track_end` with no signature; ValueError for anything that is no `track_end`."""
    try:
        event = msgspec.convert(decode(payload), TrackEnd)
        check_name(event.node, "node")
        check_name(event.camera, "camera")  # It becomes part of the hand-over's topic.
    except (msgspec.ValidationError, ConfigError) as error:
        raise ValueError(str(error)) from None
    return None if event.signature is None else Passage.of(event)
