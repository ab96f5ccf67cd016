"""An annotated copy of the video."""

from fractions import Fraction
from pathlib import Path

import av

from edgetrack.camera import Camera
from edgetrack.errors import ConfigError
from edgetrack.exports.overlay import Overlay
from edgetrack.frame import Frame
from edgetrack.messages import Message
from edgetrackers.arrays import Image

SUFFIXES = (".mp4", ".mkv", ".mov", ".avi")


class VideoWriter:
    """H.264 at the first frame's size, with a picture for each frame that was tracked."""

    def __init__(self, path: Path, fps: float) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise ConfigError(f"the video {path} must end in one of {', '.join(SUFFIXES)}")
        path.touch()  # FFmpeg would open it only at the first frame.
        self._container = av.open(str(path.absolute()), "w")
        rate = Fraction(fps).limit_denominator(1001)
        self._stream = self._container.add_stream("libx264", rate, {"preset": "veryfast", "crf": "21"})
        self._overlay = Overlay()
        self._written = 0

    def write(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        self.write_image(self._overlay.draw(camera, frame))

    def write_image(self, image: Image) -> None:
        encoder = self._stream.codec_context
        if not self._written:
            encoder.width, encoder.height = (side + side % 2 for side in image.shape[1::-1])  # H.264 wants even sides
        picture = av.VideoFrame.from_ndarray(image, format="bgr24")
        picture = picture.reformat(encoder.width, encoder.height, "yuv420p")
        picture.pts, self._written = self._written, self._written + 1
        self._container.mux(self._stream.encode(picture))

    def close(self) -> None:
        if self._written:
            self._container.mux(self._stream.encode(None))
        self._container.close()
