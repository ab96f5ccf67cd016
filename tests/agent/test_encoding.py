import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.encoding import decode, encode
from edgetrack.messages import Crossing, LiveTracks, Totals, TrackState

WORST = TrackState(999_999_999, (-0.123, -0.123, 0.456, 0.456), 0.99, occluded=True, label="motorcycle")


def live(*tracks):
    return LiveTracks(camera="door", time=1797728549.12, frame=4410, tracks=list(tracks))


def test_a_crossing_has_the_published_fields_and_no_others():
    fields = {"node": "gate", "camera": "door", "stream": "9f2c41d0", "seq": 812, "time": 1797728549.12, "frame": 4410}
    fields |= {"line": "entry", "direction": "in", "track": 57}
    event = Crossing(**fields, totals=Totals(41, 0))
    expected = {"v": 1, "type": "crossing", **fields, "totals": {"in": 41, "out": 0}}
    assert json.loads(encode(event)) == decode(encode(event, "msgpack")) == expected


@pytest.mark.parametrize(("encoding", "limit"), [("json", 100), ("msgpack", 30)])
def test_a_track_stays_within_its_bytes(encoding, limit):
    assert len(encode(live(WORST, WORST), encoding)) - len(encode(live(WORST), encoding)) <= limit


def test_messagepack_holds_all_that_json_does():
    measured = TrackState(
        2, (0.1, 0.2, 0.3, 0.4), 0.5, followed=True, xyz=(1.0, -2.5, 3.25), height=1.72, outline=[(0.1, 0.2)]
    )
    message = live(WORST, measured, TrackState(3, (0, 0, 1, 1), 1.0))
    assert decode(encode(message, "msgpack")) == decode(encode(message)) == json.loads(encode(message))


@given(st.binary(max_size=12))
def test_any_payload_decodes_to_a_table_or_is_refused(tail):
    try:
        assert isinstance(decode(encode(live(WORST), "msgpack")[: -len(tail)] + tail), dict)
    except ValueError as error:
        assert "no message" in str(error)
