"""Scenes as real video files, so that tests meet a decoder and its artefacts."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av

from edgetrack.simulator.scene import Scene
from edgetrackers.arrays import Image

KEY_FRAME_SECONDS = 2  # as most cameras leave the factory


def encode(scene: Scene, path: Path, *, crf: int = 23) -> Path:
    """Write `scene` as H.264, in the container that the suffix of `path` names."""
    return encode_images(scene.images(), path, scene.fps, crf=crf)


def encode_images(images: Iterable[Image], path: Path, fps: float, *, crf: int = 23) -> Path:
    """Write BGR images of one even size as a camera would: no B-frames, and one reference frame."""
    options = {"preset": "veryfast", "crf": str(crf), "bf": "0", "refs": "1", "threads": "1"}
    options["g"] = str(max(round(KEY_FRAME_SECONDS * fps), 1))
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(fps).limit_denominator(1001), options)
        assert isinstance(stream, av.VideoStream)
        for index, image in enumerate(images):
            if index == 0:
                stream.height, stream.width = image.shape[:2]
                if stream.height % 2 or stream.width % 2:
                    raise ValueError(f"H.264 needs an even width and height, not {stream.width}x{stream.height}.")
            frame = av.VideoFrame.from_ndarray(image, format="bgr24")
            frame.pts = index
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path
