"""One moment of a source."""

from dataclasses import dataclass

from edgetrackers.arrays import Floats
from edgetrackers.detections import Detections
from edgetrackers.picture import Picture


@dataclass(slots=True)
class Frame:
    number: int  # from 1; frames that were dropped or damaged keep their numbers
    seconds: float  # the stream's own time, which only rises: every lifetime and speed is measured by it
    time: float  # Unix time, for messages alone: it may jump by years when the clock is set
    size: tuple[int, int]  # width and height in pixels
    picture: Picture | None = None  # none from a file of detections or a range scanner
    right: Picture | None = None  # a stereo pair's other view; none while that camera is down
    detections: Detections | None = None  # from a file, in place of a detector
    scan: Floats | None = None  # a range scanner's returns: rows of angle in radians and range in metres
    arrived: float = 0.0  # time.monotonic() when a live source delivered it, to measure latency
