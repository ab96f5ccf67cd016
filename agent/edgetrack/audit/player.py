"""Any picture of an audit's video, by its time. It is decoded here, since a browser may not know its codec."""

import bisect
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av

from edgetrack.capture.container import DECODER_LIMITS
from edgetrack.capture.planes import picture_of, upright
from edgetrack.capture.thermal import ThermalWindow
from edgetrack.errors import EdgetrackError
from edgetrackers.picture import Picture

SAME_TIME_SECONDS = 1e-4  # Times are rounded to the file's ticks.
KEPT_PIXELS = 24_000_000  # of the last pictures, so that a step back need not start again at a key frame


class Player:
    def __init__(self, path: Path) -> None:
        try:
            self._container = av.open(str(path), options=DECODER_LIMITS)
            self._stream = self._container.streams.video[0]
        except (av.FFmpegError, OSError, IndexError):
            raise _no_picture() from None
        self._stream.codec_context.thread_count = 1
        self._tick = float(self._stream.time_base or 0)
        self._keys = [entry.timestamp * self._tick for entry in self._stream.index_entries if entry.is_keyframe]
        self._frames = self._decoded()
        if (first := next(self._frames, None)) is None:
            self._container.close()
            raise _no_picture()
        self._origin = first.time
        self._recent = deque([first], max(KEPT_PIXELS // (first.width * first.height), 2))

    def picture_at(self, seconds: float) -> tuple[float, Picture]:
        """The picture of that time, or else the next or the last that there is; and its own time."""
        wanted = self._origin + seconds - SAME_TIME_SECONDS
        # A key frame is listed by its time of decoding. Only one before the last is sure to be shown by then.
        keys_ahead = bisect.bisect(self._keys, wanted) - bisect.bisect(self._keys, self._recent[-1].time)
        if keys_ahead > 1 or wanted + 2 * SAME_TIME_SECONDS < self._recent[0].time:
            self._seek(wanted + 2 * SAME_TIME_SECONDS)
        while self._recent[-1].time < wanted and (frame := next(self._frames, None)) is not None:
            self._recent.append(frame)
        frame = next((frame for frame in self._recent if frame.time >= wanted), self._recent[-1])
        return frame.time - self._origin, upright(picture_of(frame, ThermalWindow()), frame.rotation)

    def close(self) -> None:
        self._container.close()

    def _seek(self, latest: float) -> None:
        """Go on from a picture that is no later than this."""
        lead = 0.0
        while True:
            with suppress(av.FFmpegError):
                self._container.seek(int(max(latest - lead, self._origin) / self._tick), stream=self._stream)
            self._frames = self._decoded()
            first, is_at_the_start = next(self._frames, None), latest - lead <= self._origin
            if first is not None and (first.time <= latest or is_at_the_start):
                self._recent.clear()
                self._recent.append(first)
                return
            if is_at_the_start:
                raise _no_picture()
            lead = 2 * lead + 0.5

    def _decoded(self) -> Iterator[av.VideoFrame]:
        with suppress(av.FFmpegError):  # The file may have been cut short.
            for packet in self._container.demux(self._stream):
                with suppress(av.FFmpegError):  # The stream's own damage is in the copy too.
                    yield from (frame for frame in self._stream.decode(packet) if frame.pts is not None)


def _no_picture() -> EdgetrackError:
    return EdgetrackError("the audit's video holds no picture that can be decoded; delete it, and record another")
