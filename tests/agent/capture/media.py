"""Small encoded videos, and web servers on loopback that play the camera."""

import http.server
import ssl
import threading
from contextlib import contextmanager

import av
import numpy as np

from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig

WITH_B_FRAMES = {"x264-params": "bframes=3:b-adapt=0:keyint=10"}


def picture(index=0, size=(98, 66)):
    image = np.full((size[1], size[0], 3), (200, 120, 40), np.uint8)
    image[20:44, 4 + 2 * index : 28 + 2 * index] = (30, 60, 220)
    return image


def write(
    path, images, codec="libx264", pixels="yuv420p", given="bgr24", coding=WITH_B_FRAMES, rate=10, ticks=None, **options
):
    """`ticks` are the frames' times, in frames; `options` are the container's."""
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate, coding)
        stream.codec_context.height, stream.codec_context.width = images[0].shape[:2]
        stream.codec_context.pix_fmt = pixels
        for tick, image in zip(ticks or range(len(images)), images, strict=True):
            frame = av.VideoFrame.from_ndarray(image, format=given)
            frame.pts = tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read(source, **settings):
    with open_source(CameraConfig(source=str(source), **settings), epoch=100.0) as opened:
        return list(opened.frames())


@contextmanager
def serving(handler, certificate=None):
    """Yields the port. `certificate` is a file that holds the key too."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.handle_error = lambda *_: None  # A reader may hang up when it has enough.
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
