"""A stream's URL, with its login written as FFmpeg wants it."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote, unquote

from edgetrack.config.camera import CameraConfig
from edgetrack.config.secrets import read_password
from edgetrack.errors import ConfigError
from edgetrack.logs import hide

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "udp", "tcp", "srt")
# FFmpeg keeps this much of "username:password" for RTSP, as it stands in the URL, and drops the rest in silence.
MAX_RTSP_LOGIN_BYTES = 127
# user:password@rest, but not host:port/path with an @ further on.
_TYPED_LOGIN = re.compile(r"(?P<username>[^:/\[]*):(?!\d+/)(?P<password>.*)@(?P<rest>[^@]*)")


@dataclass(frozen=True)
class StreamUrl:
    scheme: str
    rest: str  # from the host on
    username: str | None
    password: str = field(repr=False)

    @classmethod
    def of(cls, config: CameraConfig) -> Self:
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
        return cls(scheme, rest, username, password or "")

    @property
    def is_rtsp(self) -> bool:
        return self.scheme.startswith("rtsp")

    @property
    def without_login(self) -> str:
        return f"{self.scheme}://{self.rest}"

    @property
    def with_login(self) -> str:
        return self.without_login if self.username is None else f"{self.scheme}://{self._login}@{self.rest}"

    @property
    def login_is_cut_short(self) -> bool:
        return self.is_rtsp and len(self._login.encode(errors="replace")) > MAX_RTSP_LOGIN_BYTES

    @property
    def _login(self) -> str:
        if self.is_rtsp:  # An escape takes three bytes, so only what would end the login or begin an escape gets one.
            return re.sub(r"[/?#%]", lambda found: quote(found[0], safe=""), f"{self.username}:{self.password}")
        return f"{quote(self.username or '', safe='')}:{quote(self.password, safe='')}"
