"""Recording an audit of a running camera. The camera only hands its frames over; a thread of its own does the rest."""

import logging
import threading
from collections import deque
from contextlib import suppress

from edgetrack.audit.count_log import CountLog, Header, Step
from edgetrack.audit.folder import About, AuditFolder
from edgetrack.audit.footage import Footage
from edgetrack.audit.settings import recorded_settings
from edgetrack.audit.space import LimitedFile, Space
from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import EdgetrackError
from edgetrack.frame import Frame
from edgetrack.messages import Message

log = logging.getLogger(__name__)

WRITE_SECONDS = 0.5
# Someone who crosses in the last moment is counted once they are clear of the line, so the log goes on this long.
LAST_CROSSINGS_SECONDS = 2.0
MOST_WAITING_FRAMES = 900
MOST_WAITING_PIXELS = 160_000_000  # of pictures that wait to be encoded
MOST_WAITING_BYTES = 100_000_000  # of packets that wait to be copied; one of MJPEG may take a megabyte


class Recorder:
    """Thread-safe. Whatever goes wrong ends the recording, with the reason in `about`, and never reaches the camera."""

    def __init__(self, folder: AuditFolder, about: About, config: CameraConfig, space: Space) -> None:
        self.about, self.seconds = about, 0.0
        self._folder, self._settings = folder, recorded_settings(config)
        self._video, self._count = LimitedFile(folder.video, space), LimitedFile(folder.count("first"), space)
        self._footage = Footage(self._video, may_copy=not config.is_stereo)
        self._log: CountLog | None = None
        self._steps: deque[Step] = deque()
        self._bytes_given = self._bytes_taken = 0  # Each is written by one thread only.
        self._last: Frame | None = None  # that is in the video
        self._is_cut = False  # The video is complete, and only late crossings are still taken.
        self._stop_wanted = False
        self._closing: tuple[str | None, list[Message]] | None = None
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="audit", daemon=True)
        self._thread.start()

    @property
    def is_recording(self) -> bool:
        return self._thread.is_alive()

    def observe(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        """Give it each frame after the camera's step. It never waits."""
        if self._closing is not None or (kept := self._footage.admit(frame)) is None:
            return
        self._steps.append(Step(kept, camera.tracks, camera.change, messages))
        pixels = 0 if kept.picture is None else len(self._steps) * frame.size[0] * frame.size[1]
        self._bytes_given += _packet_bytes(kept)
        too_many_bytes = self._bytes_given - self._bytes_taken > MOST_WAITING_BYTES
        if len(self._steps) > MOST_WAITING_FRAMES or pixels > MOST_WAITING_PIXELS or too_many_bytes:
            self.interrupt("the disk or the processor could not keep up with the camera")

    def stop(self) -> None:
        """End as if the time were over."""
        self._stop_wanted = True
        if self._log is None:
            self.interrupt("it was stopped before its first picture")

    def interrupt(self, reason: str | None, last_messages: list[Message] | None = None) -> None:
        """No more frames will come. It does not wait."""
        self._closing = self._closing or (reason, last_messages or [])
        self._wake.set()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout)

    def _run(self) -> None:
        try:
            ending = self._record()
        except Exception as error:
            is_expected = isinstance(error, EdgetrackError)
            ending = str(error) if is_expected else "its video could not be written; please report it, with the log"
            log.warning("the audit of camera %r has ended: %s", self.about.camera, ending, exc_info=not is_expected)
        self.interrupt(ending)
        self._steps.clear()
        self.about.seconds, self.about.ending = self.seconds, ending
        with suppress(EdgetrackError):  # The disk may be what ended it.
            self._folder.write_about(self.about)

    def _record(self) -> str | None:
        """Returns why it ended early, if it did."""
        try:
            while (closing := self._closing) is None or self._steps:
                self._wake.wait(WRITE_SECONDS)
                for _ in range(len(self._steps)):
                    self._bytes_taken += _packet_bytes(self._steps[0].frame)
                    self._take(self._steps.popleft())
                self._store()
            if self._log and self._last:
                self._log.add_events(closing[1], self._last.number)
        finally:
            self._footage.close()
            self._store()
        return None if self._is_cut else closing[0]

    def _take(self, step: Step) -> None:
        frame = step.frame
        if self._log and self._last:
            if frame.size != self._last.size:
                raise EdgetrackError("the camera changed the size of its picture")
            seconds = self.seconds + frame.seconds - self._last.seconds
            self._is_cut = self._is_cut or self._stop_wanted or seconds > self.about.wanted_seconds
            if self._is_cut:
                self._log.add_events(step.messages, self._last.number)
                if seconds > self.seconds + LAST_CROSSINGS_SECONDS:
                    self.interrupt(None)
                return
        self._footage.add(frame)
        if (origin := self._footage.origin) is not None and frame.seconds >= origin:
            header = Header(self._settings, frame.size, is_live=True)
            self._log = self._log or CountLog(self._count, header, frame, origin)
            self._log.add(step)
            self._last, self.seconds = frame, frame.seconds - origin

    def _store(self) -> None:
        self._video.store()
        self._count.store()


def _packet_bytes(frame: Frame) -> int:
    return sum(len(packet.data) for packet in frame.packets)
