"""Commands that arrive on a camera's `cmd` topic, and the replies to them."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct, field

from edgetrack.errors import EdgetrackError

MAX_COMMAND_BYTES = 1024

Fraction = Annotated[float, Meta(ge=0, le=1)]
Extent = Annotated[float, Meta(gt=0, le=1)]
CommandId = Annotated[str, Meta(max_length=64)] | Annotated[int, Meta(ge=0, le=2**53)]


class _Command(Struct, kw_only=True, tag_field="command", forbid_unknown_fields=True):
    id: CommandId | None = None  # comes back in the reply


class ResetCounts(_Command, kw_only=True, tag="reset"):
    """Set a line's totals to zero, or with no `line` those of all the camera's lines."""

    line: str | None = None


class Follow(_Command, kw_only=True, tag="follow"):
    """Follow what is in `box`: left, top, width and height, in fractions of the frame. Null stops following."""

    box: tuple[Fraction, Fraction, Extent, Extent] | None


class SendTest(_Command, kw_only=True, tag="test"):
    """Send a `test` event, by the same way as any other."""


Command = ResetCounts | Follow | SendTest


class Reply(Struct, kw_only=True, omit_defaults=True):
    v: int = field(default_factory=lambda: 1)  # a factory, which `omit_defaults` keeps in the payload
    id: CommandId | None = None
    ok: bool
    error: str | None = None


class _Envelope(Struct):
    id: CommandId | None = None


def parse(payload: bytes) -> Command:
    """Read a command in JSON or MessagePack, or raise `EdgetrackError`."""
    if len(payload) > MAX_COMMAND_BYTES:
        raise EdgetrackError(f"the command is too long; send {MAX_COMMAND_BYTES} bytes at most")
    try:
        command: Command = msgspec.convert(_decode(payload), Command)
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        raise EdgetrackError(
            f'the command cannot be understood: {error}; send {{"command": "test"}}, {{"command": "reset", '
            '"line": NAME} or {"command": "follow", "box": [LEFT, TOP, WIDTH, HEIGHT]} in fractions of the frame'
        ) from error
    return command


def id_of(payload: bytes) -> str | int | None:
    """The id of a command, even of one that is wrong otherwise."""
    try:
        return msgspec.convert(_decode(payload[:MAX_COMMAND_BYTES]), _Envelope).id
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return None


def _decode(payload: bytes) -> object:
    is_msgpack = payload[:1] >= b"\x80"  # Every MessagePack map begins so, and no JSON does.
    return msgspec.msgpack.decode(payload) if is_msgpack else msgspec.json.decode(payload)
