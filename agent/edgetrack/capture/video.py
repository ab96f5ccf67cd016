"""Video files, V4L2 devices and network streams, through FFmpeg."""

import logging
import os
import re
import time
from collections.abc import Iterator
from urllib.parse import quote, unquote

import av
from av.container import InputContainer

from edgetrack.capture.clock import StreamClock
from edgetrack.capture.planes import picture_of, upright
from edgetrack.capture.source import DEFAULT_FPS, Source
from edgetrack.capture.thermal import ThermalWindow
from edgetrack.config.camera import CameraConfig
from edgetrack.config.checks import check_frame_size
from edgetrack.config.secrets import read_password
from edgetrack.errors import ConfigError, SourceError, without_passwords
from edgetrack.frame import Frame
from edgetrack.limits import MAX_FRAME_SIDE_PX
from edgetrack.logs import hide

log = logging.getLogger(__name__)

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "udp", "tcp", "srt")
# FFmpeg draws any text file as a video of its characters.
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")
# These carry no timestamps, and FFmpeg makes some up at 25 frames a second.
_UNTIMED_FORMATS = ("mpjpeg", "mjpeg", "jpeg_pipe", "h264", "hevc")
# Here the length that a server states is that of a playlist or of one part, and not of the video.
_PIECEWISE_FORMATS = ("hls", "dash", "mpjpeg")
# Some cameras announce their endless stream as the longest file that 31 bits can state.
ENDLESS_BYTES = 2**31 - 1
MAX_FPS = 1000  # A stream that does not know its rate may state that of its clock.
# Sound may outlast the picture by this much in a recording that is whole.
SHORTFALL_SECONDS = 1.0
# user:password@rest, but not host:port/path with an @ further on.
_TYPED_LOGIN = re.compile(r"(?P<username>[^:/\[]*):(?!\d+/)(?P<password>.*)@(?P<rest>[^@]*)")
MAX_READ_ERRORS_IN_A_ROW = 50
# A device is polled, because a blocking read would wait in the driver, where no timeout reaches it.
_NO_BLOCKING = av.container.Flags.non_block.value
POLL_SECONDS = 0.004


class Video(Source):
    def __init__(self, config: CameraConfig, epoch: float, device: bool) -> None:
        self._config, self._epoch = config, epoch
        self._name = without_passwords(config.source)
        self._remote = device or "://" in config.source
        self._container = self._open(device)
        try:
            self._stream = self._video_stream()
        except BaseException:
            self._container.close()
            raise
        self.frame_count = self._stream.frames or None
        self._format = self._container.format.name
        self.live = self._remote and not (config.source.lower().startswith("http") and self._has_an_end())
        self.fps = self._frame_rate()

    def frames(self) -> Iterator[Frame]:
        clock, thermal = StreamClock(self.fps or DEFAULT_FPS), ThermalWindow()
        wants_vectors = self._config.detector == "motion-vectors"
        size, delivered, played = None, 0, 0.0
        for decoded in self._decoded():
            if size != (size := (decoded.width, decoded.height)):
                check_frame_size(size, f"the picture of {self._name}")
                rotation = decoded.rotation
            picture = picture_of(decoded, thermal)
            if rotation:
                picture = upright(picture, rotation)
            elif wants_vectors and (vectors := decoded.side_data.get("MOTION_VECTORS")) is not None:
                picture.vectors = vectors.to_ndarray()
            arrived = time.monotonic() if self.live else None
            seconds = clock.tick(self._stamp(decoded), arrived)
            played = seconds + float((decoded.duration or 0) * (decoded.time_base or 0))
            if not delivered:
                self.first_stamp = decoded.time
            delivered += 1
            date = time.time() if self.live else self._epoch + seconds
            yield Frame(delivered + self.damaged, seconds, date, picture.size, picture, arrived=arrived or 0.0)
        if self.live:
            raise SourceError(f"{self._name} ended its stream; check the camera")
        if not delivered:
            raise ConfigError(f"{self._name} holds no frame that can be decoded; the file is empty or damaged")
        if self._remote and delivered == 1:
            raise ConfigError(f"{self._name} is a single picture; give the address of the camera's video stream")
        if (stated := self._stated_seconds()) > played + SHORTFALL_SECONDS + 1 / (self.fps or DEFAULT_FPS):
            log.warning("%s is cut short or damaged: only %.1f of its %.1f s could be read", self._name, played, stated)

    def close(self) -> None:
        self._container.close()

    def _has_an_end(self) -> bool:
        """Whether a web server sends a recording. Taken for a camera, it would be counted over and over."""
        if self._format not in _PIECEWISE_FORMATS and 0 < (self._container.size or 0) < ENDLESS_BYTES:
            return True
        # A live MP4 has no index of frames, and its duration is merely that of the fragments read so far.
        return bool(self._container.duration and (self._stream.frames or "mp4" not in self._format))

    def _frame_rate(self) -> float:
        stream, given = self._stream, self._config.fps
        coded = stream.codec_context.framerate
        untimed = self._format in _UNTIMED_FORMATS
        rates = (given, coded) if untimed else (stream.average_rate, coded, stream.guessed_rate, given)
        return next((float(rate) for rate in rates if rate and rate <= MAX_FPS), DEFAULT_FPS)

    def _stamp(self, decoded: av.VideoFrame) -> float | None:
        if self._format == "avi":  # It times only the order of storage, which B-frames make another than that of play.
            return None if decoded.dts is None else float(decoded.dts * (self._stream.time_base or 0))
        return None if self._format in _UNTIMED_FORMATS else decoded.time

    def _stated_seconds(self) -> float:
        stream = self._stream
        ticks = stream.frames if self._format == "avi" else stream.duration  # FFmpeg fits an AVI's duration to its size
        if self._format in _UNTIMED_FORMATS:
            return 0.0
        return float(ticks * (stream.time_base or 0)) if ticks else (self._container.duration or 0) / av.time_base

    def _decoded(self) -> Iterator[av.VideoFrame]:
        last_good = time.monotonic()
        for packet in self._packets():
            try:
                frames = self._stream.decode(packet)
            except av.FFmpegError:
                self.damaged += 1
                if self.damaged == 1:
                    log.warning("%s has a damaged frame; such frames are skipped and counted", self._name)
                frames = []
            yield from frames
            if self.live and frames:
                last_good = time.monotonic()
            elif self.live and time.monotonic() - last_good > self._config.open_timeout + self._config.read_timeout:
                raise SourceError(f"{self._name} sends data but no picture; check the camera's codec settings")

    def _packets(self) -> Iterator["av.Packet[av.VideoStream] | None"]:
        errors, last_packet = 0, time.monotonic()
        while errors < MAX_READ_ERRORS_IN_A_ROW:
            try:
                for packet in self._container.demux(self._stream):
                    # At a timeout the H.264 parser first hands over the frame that it held, and reports no error.
                    if self.live and time.monotonic() - last_packet >= self._config.read_timeout:
                        raise TimeoutError
                    yield packet
                    errors, last_packet = 0, time.monotonic()
                return
            except BlockingIOError:
                if time.monotonic() - last_packet > self._config.read_timeout:
                    raise self._lost(TimeoutError()) from None
                time.sleep(POLL_SECONDS)
            except av.InvalidDataError:
                errors += 1
            except (av.FFmpegError, OSError) as error:
                raise self._lost(error) from None
        log.warning("%s is damaged from here on; the rest is skipped", self._name)
        yield None  # for the frames that the decoder still holds

    def _open(self, device: bool) -> InputContainer:
        config = self._config
        address, options = _device(config) if device else _stream(config) if self._remote else _file(config)
        try:
            timeout = (config.open_timeout, config.read_timeout) if self._remote else None
            return av.open(
                address,
                "r",
                "v4l2" if device else None,
                container_options=options,
                timeout=timeout,
                metadata_errors="replace",
            )
        except (av.FFmpegError, OSError) as error:
            # FFmpeg's own message quotes the address, password and all, so it is neither shown nor chained.
            if self._remote:
                raise SourceError(
                    f"{self._name} cannot be opened: {self._reason(error, config.open_timeout)}"
                ) from None
            if isinstance(error, PermissionError):
                raise ConfigError(f"{self._name} may not be read by this user; change its rights") from None
            raise self._no_video() from None

    def _video_stream(self) -> av.VideoStream:
        streams = self._container.streams.video
        if not streams or streams[0].codec_context is None or streams[0].codec_context.name in _TEXT_CODECS:
            raise self._no_video()
        stream = streams[0]
        if stream.width:
            check_frame_size((stream.width, stream.height), f"the picture of {self._name}")
        # Each camera has a thread already, and a decoder's own threads add a frame of delay each.
        stream.thread_count = 1
        options = {"max_pixels": str(MAX_FRAME_SIDE_PX**2)}
        if self._config.detector == "motion-vectors":
            options["flags2"] = "+export_mvs"
        stream.codec_context.options = options
        return stream

    def _lost(self, error: av.FFmpegError | OSError) -> SourceError:
        if not self.live:
            # An MP4 with its index at the end needs a server that can send parts of a file.
            mend = "copy the recording to this box" if self._remote else "check the file and its disk"
            return SourceError(f"{self._name} cannot be read to its end; {mend}")
        return SourceError(f"{self._name} was lost: {self._reason(error, self._config.read_timeout)}")

    def _no_video(self) -> Exception:
        if self._remote:
            return SourceError(f"{self._name} sends no video that can be decoded; check the address")
        return ConfigError(f"{self._name} is not a video, or is cut short; name a video file such as an MP4")

    @staticmethod
    def _reason(error: av.FFmpegError | OSError, timeout: float) -> str:
        if isinstance(error, av.ExitError | TimeoutError):
            return f"nothing came for {timeout:g} s; check the camera and its cable or network"
        if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            return "the login was refused; check the username and password"
        if isinstance(error, PermissionError):
            return "permission was denied; for a device, add this user to the group video"
        return f"{without_passwords(str(error.strerror))}; check the address, and that the camera is on and free"


def _file(config: CameraConfig) -> tuple[str, dict[str, str]]:
    if not os.path.exists(config.source):
        shown = without_passwords(re.sub(":.*@", ":***@", config.source))  # It may be a URL that was mistyped.
        raise ConfigError(f"the source {shown} does not exist; check the path")
    # Absolute, or FFmpeg would take what stands before a colon for a protocol.
    return os.path.abspath(config.source), {}


def _device(config: CameraConfig) -> tuple[str, dict[str, str]]:
    # Resolved at each open: a camera that is plugged in again may come back under another number.
    path = os.path.realpath(config.source)
    if not os.path.exists(path):
        raise SourceError(f"the device {config.source} does not exist; plug the camera in, or see /dev/v4l/by-id")
    asked = {
        "video_size": config.size and "{}x{}".format(*config.size),
        "framerate": config.fps and f"{config.fps:g}",
        "input_format": config.input_format,
    }
    return path, {"fflags": f"+{_NO_BLOCKING}"} | {key: str(value) for key, value in asked.items() if value}


def _stream(config: CameraConfig) -> tuple[str, dict[str, str]]:
    scheme, rest = config.source.split("://", 1)
    if (scheme := scheme.lower()) not in SCHEMES:
        raise ConfigError(f"{scheme}:// is no kind of source that edgetrack reads; use one of {', '.join(SCHEMES)}")
    username, password = config.username, read_password(config)
    # FFmpeg would end the host at a / # or ? in a password that was typed into the URL, and look up a piece of it.
    if typed := _TYPED_LOGIN.fullmatch(rest):
        rest = typed["rest"]
        hide(typed["password"])
        if username is None:
            username, password = unquote(typed["username"]), unquote(typed["password"])
    if username is not None:
        rest = f"{quote(username, safe='')}:{quote(password or '', safe='')}@{rest}"
    # What is read while probing is already old by the time it is tracked, so probe briefly.
    options = {"analyzeduration": "500000", "fpsprobesize": "0"}
    if scheme.startswith("rtsp"):
        options |= {"rtsp_transport": config.rtsp_transport, "allowed_media_types": "video"}
    return f"{scheme}://{rest}", options
