"""Messages as bytes: JSON, or MessagePack for links that are paid for by the byte."""

from typing import Any, Literal

import msgspec

from edgetrack.messages import LiveTracks, Metres, TrackState

Encoding = Literal["json", "msgpack"]

# In MessagePack a track is a row of whole numbers, since its keys and floats would take three times the room:
#   id, left, top, width, height (thousandths of the frame), confidence (hundredths), flags,
#   label (an index into the message's `labels`), xyz, velocity, height (all in centimetres), more
# `more` is a map of any other fields, as JSON has them. What is not known is nil, or left off the end.
_ROW_LENGTH = 12
_FLAGS = {"occluded": 1, "followed": 2}
_IN_THE_ROW = {"id", "box", "conf", *_FLAGS, "label", "xyz", "velocity", "height"}


def encode(message: msgspec.Struct, encoding: Encoding = "json") -> bytes:
    if encoding == "json":
        return msgspec.json.encode(message)
    if not isinstance(message, LiveTracks):
        return msgspec.msgpack.encode(message)
    labels = sorted({track.label for track in message.tracks if track.label is not None})
    packed = msgspec.structs.asdict(message) | {"tracks": [_row(track, labels) for track in message.tracks]}
    return msgspec.msgpack.encode(packed | {"labels": labels} if labels else packed)


def decode(payload: bytes) -> dict[str, Any]:
    """A payload in either encoding, as its JSON would read. Raises ValueError if it is neither."""
    try:
        if payload.lstrip().startswith(b"{"):
            return msgspec.json.decode(payload, type=dict[str, Any])
        message = msgspec.msgpack.decode(payload, type=dict[str, Any])
        if "tracks" in message and "frame" in message:
            labels = message.pop("labels", [])
            message["tracks"] = [_track(row, labels) for row in message["tracks"]]
    except (msgspec.DecodeError, TypeError, LookupError, RecursionError, UnicodeError) as error:
        raise ValueError(f"the payload is no message in JSON or MessagePack: {error}") from None
    return message


def _row(track: TrackState, labels: list[str]) -> list[Any]:
    row = [
        track.id,
        *(round(1000 * side) for side in track.box),
        round(100 * track.conf),
        sum(bit for name, bit in _FLAGS.items() if getattr(track, name)),
        None if track.label is None else labels.index(track.label),
        _centimetres(track.xyz),
        _centimetres(track.velocity),
        None if track.height is None else round(100 * track.height),
        {key: value for key, value in msgspec.to_builtins(track).items() if key not in _IN_THE_ROW} or None,
    ]
    while row[-1] is None:
        row.pop()
    return row


def _centimetres(vector: Metres | None) -> list[int] | None:
    return None if vector is None else [round(100 * value) for value in vector]


def _track(row: list[Any], labels: list[str]) -> dict[str, Any]:
    padded: list[Any] = [*row, *[None] * _ROW_LENGTH]
    track_id, *box, confidence, flags, label, xyz, velocity, height, more = padded[:_ROW_LENGTH]
    track = {
        "id": track_id,
        "box": [side / 1000 for side in box],
        "conf": confidence / 100,
        **{name: True for name, bit in _FLAGS.items() if flags & bit},
        "label": None if label is None else labels[label],
        "xyz": xyz and [value / 100 for value in xyz],
        "velocity": velocity and [value / 100 for value in velocity],
        "height": None if height is None else height / 100,
        **(more or {}),
    }
    return {key: value for key, value in track.items() if value is not None}
