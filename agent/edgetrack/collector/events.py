"""An event from the broker as the collector reads it: only the fields that it counts by, each checked."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field

MAX_EVENT_BYTES = 262_144
VERSION = 1

# The bounds keep every value, and every sum of them, within what a database's columns and a calendar can hold.
Name = Annotated[str, Meta(min_length=1, max_length=128)]
Seq = Annotated[int, Meta(ge=1, le=2**53)]
Count = Annotated[int, Meta(ge=0, le=2**40)]
Time = Annotated[float, Meta(ge=-1e9, le=3e10)]
Seconds = Annotated[float, Meta(ge=0, le=1e9)]


class Event(Struct, kw_only=True, gc=False):
    """Of a type that is stored and not counted, whether or not this version knows it."""

    v: Annotated[int, Meta(ge=0, le=2**15)] = VERSION
    node: Name
    stream: Name
    seq: Seq
    time: Time
    former_seq: Seq | None = None


class _Other(Event, kw_only=True):
    type: Name


class _OfCamera(Event, kw_only=True, tag_field="type"):
    camera: Name


class Totals(Struct, gc=False):
    inward: Count = field(name="in")
    outward: Count = field(name="out")


class Crossing(_OfCamera, kw_only=True, tag="crossing"):
    line: Name
    direction: Literal["in", "out"]
    totals: Totals | None = None
    label: Annotated[str, Meta(max_length=128)] | None = None


class Reset(_OfCamera, kw_only=True, tag="reset"):
    line: Name
    totals: Totals


class Zone(_OfCamera, kw_only=True, tag="zone"):
    zone: Name
    action: Name
    occupancy: Count
    dwell: Seconds | None = None


class Movement(_OfCamera, kw_only=True, tag="movement"):
    movement: Name
    travel: Seconds
    label: Annotated[str, Meta(max_length=128)] | None = None


class Coverage(_OfCamera, kw_only=True, tag="coverage"):
    start: Time
    lines: list[Name] = []
    zones: list[Name] = []
    movements: list[Name] = []
    totals: dict[Name, Totals] = {}
    unreliable: bool = False
    clock_unsure: bool = False
    simulated: bool = False


class _OfEvents(Event, kw_only=True, tag_field="type"):
    first: Seq
    last: Seq

    def __post_init__(self) -> None:
        if not self.first <= self.last <= self.seq:
            raise ValueError("`first`, `last` and `seq` are out of order")


class Clock(_OfEvents, kw_only=True, tag="clock"):
    correction: Annotated[float, Meta(ge=-3e10, le=3e10)]
    clock_unsure: bool = False


class Gap(_OfEvents, kw_only=True, tag="gap"):
    pass


_KINDS: dict[str, Any] = {
    str(kind.__struct_config__.tag): kind for kind in (Crossing, Reset, Zone, Movement, Coverage, Clock, Gap)
}
_decoders = {name: msgspec.json.Decoder(kind).decode for name, kind in _KINDS.items()}
_decode_other = msgspec.json.Decoder(_Other).decode

Received = tuple[Event, str, str]  # with its type, and its payload as JSON


def read_event(payload: bytes, likely_type: str = "") -> Received:
    """From JSON or MessagePack. Raises `ValueError` with the reason if it is no event."""
    payload = as_json(payload)
    try:
        if decode := _decoders.get(likely_type):
            try:
                event = decode(payload)
            except msgspec.ValidationError:
                pass
            else:
                if event.v <= VERSION:
                    return event, likely_type, payload.decode()
        other = _decode_other(payload)
        decode = _decoders.get(other.type) if other.v <= VERSION else None
        return decode(payload) if decode else other, other.type, payload.decode()
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None


def as_json(payload: bytes) -> bytes:
    """JSON that any database can hold and query, or `ValueError`."""
    if len(payload) > MAX_EVENT_BYTES:
        raise ValueError(f"it has over {MAX_EVENT_BYTES} bytes")
    is_json = payload[:1] < b"\x80"
    if is_json and b"\\u" not in payload:
        return payload
    try:
        payload = msgspec.json.encode((msgspec.json if is_json else msgspec.msgpack).decode(payload))
    except (msgspec.MsgspecError, RecursionError, TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None
    if b"\\u0000" in payload.replace(b"\\\\", b""):
        raise ValueError("it holds a NUL character")
    return payload
