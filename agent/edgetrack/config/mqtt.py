"""The settings of the way out: the broker, and the outbox in which events wait for it."""

import ipaddress
from typing import Annotated, Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from msgspec import Meta

from edgetrack.config.camera import Settings
from edgetrack.errors import without_passwords

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
MAX_PREFIX_CHARACTERS = 200


class Address(NamedTuple):
    """Where a broker listens, and the credentials if its URL holds any."""

    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


class MqttConfig(Settings, frozen=True, kw_only=True):
    url: str | None = None  # none: the embedded broker
    listen: str = "127.0.0.1:1883"  # of the embedded broker
    username: str | None = None
    password: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    ca_file: str | None = None  # none: the system's authorities
    cert_file: str | None = None
    key_file: str | None = None
    client_id: str | None = None  # none: made from the node's name and its state folder
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    keepalive: Annotated[int, Meta(ge=1, le=3600)] = 20  # the broker sends the will after 1.5 times this in silence

    prefix: str = "edgetrack"
    encoding: Literal["json", "msgpack"] = "json"
    health_seconds: Annotated[float, Meta(ge=0.1, le=86_400)] = 10.0
    commands: bool = False
    home_assistant: bool = False
    home_assistant_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        address = self.address
        _check_prefix("prefix", self.prefix)
        _check_prefix("home_assistant_prefix", self.home_assistant_prefix)
        passwords = [self.password, self.password_file, self.password_env, address.password]
        given = sum(password is not None for password in passwords)
        if given > 1:
            raise ValueError("the password is given twice; keep one of password, password_file and password_env")
        if given and not (self.username or address.username):
            raise ValueError("there is a password but no user; add `username`")
        if (self.ca_file or self.cert_file or self.key_file) and not address.tls:
            raise ValueError("certificates are given but the link has no TLS; use a `url` that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("there is a key_file but no certificate; add `cert_file`")
        if self.url is None and self.protocol == "5":
            raise ValueError("the embedded broker speaks only MQTT 3.1.1; leave `protocol` out, or give a `url`")
        if self.home_assistant and self.encoding != "json":
            raise ValueError('Home Assistant reads only JSON; set encoding = "json", or home_assistant = false')
        if self.url is None and not given and (self.username or not address.is_loopback):
            raise ValueError(
                f"the embedded broker would listen on {self.listen} with no password; "
                "give it a username and a password_file, or listen on 127.0.0.1 with neither"
            )

    @property
    def address(self) -> Address:
        """The broker named by `url`, or else where the embedded one listens."""
        return _parse_listen(self.listen) if self.url is None else parse_url(self.url)


class OutboxConfig(Settings, frozen=True, kw_only=True):
    max_events: Annotated[int, Meta(ge=10, le=1_000_000_000)] = 1_000_000  # past this the oldest go
    # A broker holds only so many messages for a slow subscriber, and drops the rest: a backlog must not flood it.
    events_per_second: Annotated[float, Meta(ge=1, le=1_000_000)] = 2000.0


def parse_url(url: str) -> Address:
    scheme, _, rest = url.partition("://")
    # Split at the last @ by hand, because a password typed into a URL may hold @, / or # itself.
    credentials, at, place = rest.rpartition("@")
    username, colon, password = credentials.partition(":")
    host, port = _host_and_port(place.removesuffix("/"), DEFAULT_PORTS.get(scheme.lower()))
    if scheme.lower() not in DEFAULT_PORTS or not host or not port:
        shown = without_passwords(url) if rest else url.rpartition("@")[2]
        raise ValueError(f'"{shown}" is not the URL of a broker; write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS')
    tls = scheme.lower() == "mqtts"
    return Address(host, port, tls, unquote(username) if at else None, unquote(password) if colon else None)


def _parse_listen(listen: str) -> Address:
    host, port = _host_and_port(listen, None)
    if not host or port is None:
        raise ValueError(f'listen = "{listen}" is not an address; write HOST:PORT, such as "127.0.0.1:1883"')
    return Address(host, port)


def _host_and_port(text: str, default_port: int | None) -> tuple[str | None, int | None]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.netloc != text or not parts.hostname or "@" in text or " " in text:
            return None, None
        parts.hostname.encode("idna")  # as the resolver will; it refuses empty and overlong labels
        return parts.hostname, default_port if parts.port is None else parts.port
    except ValueError:
        return None, None


def _check_prefix(key: str, prefix: str) -> None:
    wildcard = any(character in "+#" for character in prefix) or prefix.startswith("$")
    if wildcard or "" in prefix.split("/") or not prefix.isprintable() or len(prefix) > MAX_PREFIX_CHARACTERS:
        raise ValueError(
            f"{key} = {prefix[:MAX_PREFIX_CHARACTERS]!r} cannot begin a topic; write levels such as "
            f'"site/edgetrack": none empty, no +, # or leading $, and {MAX_PREFIX_CHARACTERS} characters at most'
        )
