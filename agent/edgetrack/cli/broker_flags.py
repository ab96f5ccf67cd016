"""The flags that say which broker to use, and how messages from it are printed."""

import argparse
import json
from contextlib import suppress
from typing import TypeVar

from edgetrack.config.camera import Settings
from edgetrack.config.mqtt import MqttConfig, parse_url
from edgetrack.encoding import decode
from edgetrack.errors import ConfigError

Table = TypeVar("Table", bound=Settings)


def add_broker_flag(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--broker", metavar="mqtt://HOST:PORT", help=f"mqtts:// for TLS (default: {default})")


def with_broker(settings: MqttConfig, url: str | None) -> MqttConfig:
    """`settings` with the broker of --broker, if it was given."""
    if url is None:
        return settings
    try:
        has_login = parse_url(url).username is not None
    except ValueError as error:
        raise ConfigError(f"--broker: {error}") from None
    no_login = dict.fromkeys(("username", "password", "password_file", "password_env")) if has_login else {}
    return changed(settings, "--broker", url=url, **no_login)


def changed(settings: Table, flag: str, **changes: object) -> Table:
    """`settings` with what a flag says, checked as it would be in a file."""
    try:
        return type(settings)(**{key: getattr(settings, key) for key in settings.__struct_fields__} | changes)
    except ValueError as error:
        raise ConfigError(f"{flag}: {error}") from None


def positive_number(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def as_line(topic: str, payload: bytes | bytearray) -> str:
    """A message on one line, MessagePack as JSON, and with nothing in it that a terminal would obey."""
    text = payload.decode(errors="backslashreplace")
    if payload[:1] >= b"\x80":
        try:
            text = json.dumps(decode(bytes(payload)), separators=(",", ":"), ensure_ascii=False, default=repr)
        except (ValueError, TypeError):
            text = payload.hex()
    line = f"{topic} {text}"
    return line if line.isprintable() else "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in line)
