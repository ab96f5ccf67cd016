"""Messages as bytes: JSON, or MessagePack for links that are paid for by the byte."""

from typing import Any, Literal

import msgspec

from edgetrack.messages import LiveTracks, TrackState

Encoding = Literal["json", "msgpack"]

# In MessagePack a track is a row of whole numbers, since its keys and floats would take three times the room:
#   id, left, top, width, height (thousandths of the frame), confidence (hundredths), flags, [label, [more]]
# `label` is an index into the message's `labels`, or nil. `more` is a map of the other fields, as JSON has them.
_OCCLUDED, _FOLLOWED = 1, 2
_IN_THE_ROW = ("id", "box", "conf", "occluded", "followed", "label")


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
    except (msgspec.DecodeError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"the payload is no message in JSON or MessagePack: {error}") from None
    return message


def _row(track: TrackState, labels: list[str]) -> list[Any]:
    flags = _OCCLUDED * track.occluded + _FOLLOWED * track.followed
    row: list[Any] = [track.id, *(round(1000 * side) for side in track.box), round(100 * track.conf), flags]
    more = {key: value for key, value in msgspec.to_builtins(track).items() if key not in _IN_THE_ROW}
    label = None if track.label is None else labels.index(track.label)
    return [*row, label, more] if more else row if label is None else [*row, label]


def _track(row: list[Any], labels: list[str]) -> dict[str, Any]:
    track_id, left, top, width, height, confidence, flags, label, more = [*row, None, None][:9]
    track = {"id": track_id, "box": [side / 1000 for side in (left, top, width, height)], "conf": confidence / 100}
    track |= {name: True for name, bit in (("occluded", _OCCLUDED), ("followed", _FOLLOWED)) if flags & bit}
    if label is not None:
        track["label"] = labels[label]
    return {**track, **(more or {})}
