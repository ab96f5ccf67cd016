"""Fetching an HLS playlist and its parts over TLS, since FFmpeg applies its TLS settings to the playlist alone."""

import io
import urllib.request
from http.client import HTTPException
from urllib.parse import urljoin

from edgetrack.capture.tls import tls_context
from edgetrack.capture.urls import StreamUrl
from edgetrack.config.camera import CameraConfig

MAX_PART_BYTES = 200_000_000  # A part holds a few seconds of video.


class PlaylistFetcher:
    """For PyAV's `io_open`. It raises `OSError`."""

    def __init__(self, url: StreamUrl, config: CameraConfig) -> None:
        self._timeout = config.read_timeout
        logins = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        if url.username is not None:  # for this server only: a playlist may name others
            logins.add_password(None, urljoin(url.without_login, "/"), url.username, url.password)
        # Not build_opener, whose handlers would let a playlist name a file on this box.
        self._opener = urllib.request.OpenerDirector()
        for handler in (
            urllib.request.HTTPSHandler(context=tls_context(config)),
            urllib.request.HTTPDigestAuthHandler(logins),
            urllib.request.HTTPBasicAuthHandler(logins),
            urllib.request.HTTPCookieProcessor(),
            urllib.request.HTTPRedirectHandler(),
            urllib.request.HTTPErrorProcessor(),
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.UnknownHandler(),
        ):
            self._opener.add_handler(handler)

    def __call__(self, address: str, flags: int, options: dict[str, str]) -> io.BytesIO:
        try:
            with self._opener.open(address, timeout=self._timeout) as response:
                content = response.read(MAX_PART_BYTES + 1)
        except (OSError, HTTPException, ValueError) as error:
            raise OSError(0, str(getattr(error, "reason", None) or type(error).__name__)) from None
        if len(content) > MAX_PART_BYTES:
            raise OSError(0, f"a part of the playlist is over the limit of {MAX_PART_BYTES:,} bytes")
        return io.BytesIO(content)
