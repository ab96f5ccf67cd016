"""Writing an audit's video: the stream's own packets where it has them, and else the pictures, encoded.

Either way each picture is stamped with the time by which the camera tracked it, counted from the first. So playback
and a new count both meet the frames as the camera did. The MP4 is written in fragments, and a power cut loses one.
"""

import heapq
from collections import deque
from fractions import Fraction
from typing import BinaryIO, cast

import av
import numpy as np

from edgetrack.audit.space import LimitedFile
from edgetrack.capture.packets import MOST_UNDECODED
from edgetrack.errors import EdgetrackError
from edgetrack.frame import Coding, Frame, Packet
from edgetrackers.picture import Picture

TICKS_A_SECOND = 90_000
_TICK = Fraction(1, TICKS_A_SECOND)
# Some cameras renew their picture bit by bit, and never send a key frame at which a copy could begin.
KEY_FRAME_PATIENCE_SECONDS = 20.0
REORDERED_PICTURES = 6  # No encoder in use sends more pictures than this ahead of one that is shown before them.
_LARGEST_ASPECT_TERM = 4096  # H.264 has 16 bits for each.
_MP4 = {"movflags": "empty_moov+delay_moov+default_base_moof", "frag_duration": "1000000", "flush_packets": "1"}
_X264 = {"preset": "ultrafast", "tune": "zerolatency", "qp": "25", "g": "50", "threads": "1"}


class Footage:
    """`admit` is quick, and may be called from the camera's thread while another makes the other calls."""

    def __init__(self, file: LimitedFile, may_copy: bool) -> None:
        self.is_copy: bool | None = None  # not known until a frame has been admitted
        self._container = av.open(cast(BinaryIO, file), "w", format="mp4", options=_MP4)
        self._may_copy = may_copy
        self._waiting_since: float | None = None
        self._writer: _Copier | _Encoder | None = None

    @property
    def origin(self) -> float | None:
        """The stream's time at the video's first picture, once that is known."""
        return self._writer.origin if self._writer else None

    def admit(self, frame: Frame) -> Frame | None:
        """What `add` needs of the frame; or None while a key frame is awaited."""
        if self.is_copy is None:
            since = self._waiting_since = frame.seconds if self._waiting_since is None else self._waiting_since
            if not (self._may_copy and frame.coding) or frame.seconds - since > KEY_FRAME_PATIENCE_SECONDS:
                self.is_copy = False
            elif any(packet.is_key for packet in frame.packets):
                self.is_copy = True
            else:
                return None
        if not self.is_copy:
            return frame
        return Frame(frame.number, frame.seconds, frame.time, frame.size, coding=frame.coding, packets=frame.packets)

    def add(self, frame: Frame) -> None:
        if self._writer is None:
            copies = self.is_copy and frame.coding
            self._writer = _Copier(self._container, copies) if copies else _Encoder(self._container, frame)
        self._writer.add(frame)

    def close(self) -> None:
        try:
            if self._writer:
                self._writer.finish()
        finally:
            self._container.close()


class _Copier:
    def __init__(self, container: av.container.OutputContainer, coding: Coding) -> None:
        self.origin: float | None = None
        self._container, self._coding = container, coding
        self._stream = container.add_stream_from_template(coding.template, opaque=True)
        self._stream.time_base = _TICK
        self._stream.codec_context.width, self._stream.codec_context.height = coding.size
        _state_pixel_aspect(self._stream, coding.pixel_aspect)
        if coding.turn is not None:
            self._stream.set_display_rotation(coding.turn)
        self._waiting: deque[Packet] = deque()  # in the order of decoding, until their pictures' times are known
        self._held: av.Packet[av.stream.Stream] | None = None  # the newest, until its duration is known
        self._unused_ticks = [_ticks(picture / coding.fps) for picture in range(-REORDERED_PICTURES, 0)]  # a heap
        self._last_shown, self._last_duration = 0, 1

    def add(self, frame: Frame) -> None:
        if frame.coding is not self._coding:
            raise EdgetrackError("the camera's stream changed, or lost too many packets; record again")
        self._waiting += frame.packets
        while self._waiting and (self._waiting[0].seconds is not None or len(self._waiting) > MOST_UNDECODED):
            self._write(self._waiting.popleft())

    def finish(self) -> None:
        while self._waiting and self._waiting[0].seconds is not None:
            self._write(self._waiting.popleft())
        if self._held is not None:
            self._held.duration = self._last_duration
            self._container.mux(self._held)

    def _write(self, packet: Packet) -> None:
        if self.origin is None:
            if not packet.is_key or packet.seconds is None:
                return
            self.origin = packet.seconds
        # One that gave no picture may still be needed: it may be a second field, or damaged only in part.
        shown = self._last_shown + 1 if packet.seconds is None else _ticks(packet.seconds - self.origin)
        if shown < 0:  # It is shown before the key frame, and leans on pictures that were not recorded.
            return
        # The times of decoding are those of showing, put in order and used a few pictures late.
        decoded = heapq.heappushpop(self._unused_ticks, shown)
        if self._held is not None:
            assert self._held.dts is not None
            decoded = max(decoded, self._held.dts + 1)
            self._held.duration = self._last_duration = decoded - self._held.dts
            self._container.mux(self._held)
        self._held = copy = av.Packet(packet.data)
        copy.stream, copy.time_base, copy.is_keyframe = self._stream, _TICK, packet.is_key
        copy.pts, copy.dts, self._last_shown = max(shown, decoded), decoded, shown


class _Encoder:
    def __init__(self, container: av.container.OutputContainer, first: Frame) -> None:
        self.origin, self._container, self._last_shown = first.seconds, container, -1
        self._stream = container.add_stream("libx264", options=_X264)
        self._stream.time_base = self._stream.codec_context.time_base = _TICK
        self._stream.width, self._stream.height = (side & ~1 for side in first.size)  # H.264 wants even sides.
        self._stream.pix_fmt = "yuvj420p" if first.picture and first.picture.full_range else "yuv420p"
        _state_pixel_aspect(self._stream, first.picture.pixel_aspect if first.picture else 1.0)

    def add(self, frame: Frame) -> None:
        assert frame.picture is not None
        picture = self._planes(frame.picture)
        shown = max(_ticks(frame.seconds - self.origin), self._last_shown + 1)
        picture.pts, picture.time_base = shown, _TICK
        for packet in self._stream.encode(picture):
            packet.duration = shown - self._last_shown  # It stands only for the last; the file has the others' own.
            self._container.mux(packet)
        self._last_shown = shown

    def finish(self) -> None:
        self._container.mux(self._stream.encode(None))

    def _planes(self, picture: Picture) -> av.VideoFrame:
        frame = av.VideoFrame(self._stream.width, self._stream.height, str(self._stream.pix_fmt))
        for plane, pixels in zip(frame.planes, (picture.y, picture.u, picture.v), strict=True):
            rows = np.ndarray((plane.height, plane.line_size), np.uint8, memoryview(plane))
            rows[:, : plane.width] = 128 if pixels is None else pixels[: plane.height, : plane.width]
        return frame


def _state_pixel_aspect(stream: av.VideoStream, aspect: float) -> None:
    """The detector allows for it, so a count of the video needs it too."""
    stream.codec_context.sample_aspect_ratio = Fraction(aspect).limit_denominator(_LARGEST_ASPECT_TERM)


def _ticks(seconds: float) -> int:
    return round(seconds * TICKS_A_SECOND)
