"""Events, tracks and positions as lines of text."""

from pathlib import Path

from edgetrack.camera import Camera
from edgetrack.encoding import encode
from edgetrack.frame import Frame
from edgetrack.messages import Event, Message

NODE = "analyze"


class _TextFile:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w", encoding="utf-8")

    def close(self) -> None:
        self._file.close()


class EventsWriter(_TextFile):
    """One JSON object a line, numbered as the outbox would. Node and stream are fixed, so that runs compare equal."""

    _seq = 0

    def write(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        for event in messages:
            if isinstance(event, Event):
                self._seq += 1
                event.node, event.stream, event.seq = NODE, "00000000", self._seq
                self._file.write(encode(event).decode() + "\n")


class TracksWriter(_TextFile):
    """MOTChallenge rows, which count frames and pixels from 1."""

    def write(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        tracks = camera.tracks
        shown = tracks.confirmed & ~tracks.hidden
        columns = tracks.ids[shown].tolist(), tracks.boxes[shown].tolist(), tracks.confidences[shown].tolist()
        for track, (x, y, w, h), confidence in zip(*columns, strict=True):
            self._file.write(
                f"{frame.number},{track},{x + 1:.2f},{y + 1:.2f},{w:.2f},{h:.2f},{confidence:.2f},-1,-1,-1\n"
            )


class PositionsWriter(_TextFile):
    """Metres, for the confirmed tracks whose place is known."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._file.write("frame,id,x,y,z\n")

    def write(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        tracks = camera.tracks
        for track in tracks.ids[tracks.confirmed & ~tracks.hidden].tolist():
            if place := tracks.places.get(track):
                self._file.write("{},{},{:.3f},{:.3f},{:.3f}\n".format(frame.number, track, *place.xyz))
