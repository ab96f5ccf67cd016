"""A Pelco-D pan-tilt head that keeps the followed target in the centre."""

import math

from edgetrack.config.serial import PanTiltConfig
from edgetrack.messages import LiveTracks, Message, TrackEnd
from edgetrack.outputs.serial.port import Device

_RIGHT, _LEFT, _UP, _DOWN = 0x02, 0x04, 0x08, 0x10

# Within this share of the frame from the centre the head rests, or it would hunt after every wobble of the box.
DEAD_ZONE = 0.04
# It turns at its greatest speed when the target is this far out.
FULL_SPEED_OFFSET = 0.4
# A head moves until it is told to stop, so silence from the camera must stop it too.
SILENCE_SECONDS = 0.8
# Nothing confirms a command, so a head that missed one is told again.
REPEAT_SECONDS = 1.0


class PanTilt(Device):
    def __init__(self, config: PanTiltConfig) -> None:
        self._config = config
        self.rest = self._wanted = self._sent = pelco_d(config.address, 0, 0)
        self._target: int | None = None
        self._wanted_until = self._repeat_at = math.inf

    def take(self, message: Message, now: float) -> None:
        if isinstance(message, TrackEnd) and message.track == self._target:
            self._wanted = self.rest
        if not isinstance(message, LiveTracks):
            return
        target = next((track for track in message.tracks if track.followed and not track.occluded), None)
        if target is None:
            self._wanted = self.rest
            return
        x, y, w, h = target.box
        pan = self._speed(x + w / 2, self._config.invert_pan)
        tilt = self._speed(y + h / 2, self._config.invert_tilt)
        self._target, self._wanted = target.id, pelco_d(self._config.address, pan, tilt)
        self._wanted_until = now + SILENCE_SECONDS

    def opened(self) -> None:
        self._sent = self.rest

    def due(self, now: float) -> bytes:
        if now >= self._wanted_until:
            self._wanted, self._wanted_until = self.rest, math.inf
        return self._wanted if self._wanted != self._sent or now >= self._repeat_at else b""

    def written(self, now: float) -> None:
        stopped_twice = self._sent == self._wanted == self.rest
        self._sent, self._repeat_at = self._wanted, math.inf if stopped_twice else now + REPEAT_SECONDS

    def next_change(self) -> float | None:
        return min(self._wanted_until, self._repeat_at)

    def _speed(self, position: float, inverted: bool) -> int:
        offset = 0.5 - position if inverted else position - 0.5
        share = min((abs(offset) - DEAD_ZONE) / (FULL_SPEED_OFFSET - DEAD_ZONE), 1)
        return int(math.copysign(math.ceil(share * self._config.max_speed), offset)) if share > 0 else 0


def pelco_d(address: int, pan: int, tilt: int) -> bytes:
    """The command to turn right and down at these speeds (left and up if negative); both 0 stops the head."""
    directions = _RIGHT * (pan > 0) | _LEFT * (pan < 0) | _DOWN * (tilt > 0) | _UP * (tilt < 0)
    body = bytes([address, 0, directions, abs(pan), abs(tilt)])
    return b"\xff" + body + bytes([sum(body) % 256])
