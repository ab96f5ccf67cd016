import typing

import pytest

from edgetrack.config.camera import Anchor, LineConfig, ZoneConfig
from edgetrack.messages import Totals
from edgetrack.rules.rule import ANCHOR_SHARES
from edgetrack.rules.tally import Tally
from edgetrack.rules.tripwire import Tripwire
from edgetrack.rules.zones import Zone
from tests.agent.rules.paths import along, play

# The box is 0.08 wide and moves 0.01 a frame. Its middle passes x = 0.5 in frame 12, at y = 0.5.
RIGHTWARDS = along(*((0.395 + step / 100, 0.6) for step in range(22)))
FRAME_OF_CROSSING = {"right": 8, "centre": 12, "center": 12, "left": 16}


def test_every_anchor_has_its_point():
    assert set(ANCHOR_SHARES) == set(typing.get_args(Anchor))


@pytest.mark.parametrize(("anchor", "frame"), FRAME_OF_CROSSING.items())
def test_the_middle_of_the_named_side_crosses_a_line_and_enters_a_zone(anchor, frame):
    line = LineConfig(points=((0.5, 0.45), (0.5, 0.55)), anchor=anchor)
    zone = ZoneConfig(points=((0.5, 0.45), (0.9, 0.45), (0.9, 0.55), (0.5, 0.55)), anchor=anchor)
    (crossing,) = play(Tripwire("gate", line, Tally("gate", line, Totals(0, 0))), RIGHTWARDS)
    entry, _ = play(Zone("bay", zone), RIGHTWARDS)
    assert (crossing.frame, entry.frame) == (frame, frame)
