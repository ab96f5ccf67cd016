"""The settings of the serial outputs. `protocol` says which kind a table is."""

from typing import Annotated, Literal

from msgspec import Meta

from edgetrack.config.camera import Settings


class PortConfig(Settings, frozen=True, kw_only=True, tag_field="protocol"):
    port: str
    baud: Annotated[int, Meta(ge=50, le=4_000_000)] = 9600
    parity: Literal["none", "even", "odd"] = "none"


class TextPortConfig(PortConfig, frozen=True, kw_only=True, tag="text"):
    """Events as checksummed lines."""

    camera: str | None = None


class RelayConfig(PortConfig, frozen=True, kw_only=True, tag="relay"):
    """A pulse for each crossing of `line`, or for each `action` in `zone`."""

    camera: str
    line: str | None = None
    direction: Literal["in", "out"] | None = None
    zone: str | None = None
    action: Literal["enter", "exit", "loiter"] = "enter"
    pulse_seconds: Annotated[float, Meta(ge=0.01, le=60)] = 0.2
    # The bytes of the common one-channel USB relay boards (LCUS-1).
    on: str = "A0 01 01 A2"
    off: str = "A0 01 00 A1"

    def __post_init__(self) -> None:
        if (self.line is None) == (self.zone is None):
            raise ValueError("a relay needs either `line` or `zone`")
        if self.zone is not None and self.direction is not None:
            raise ValueError('`direction` is for a line; for a zone, set `action` to "enter", "exit" or "loiter"')
        if self.line is not None and self.action != "enter":
            raise ValueError('`action` is for a zone; for a line, set `direction` to "in" or "out"')
        for key, text in (("on", self.on), ("off", self.off)):
            try:
                empty = not bytes.fromhex(text)
            except ValueError:
                empty = True
            if empty:
                raise ValueError(f'`{key}` must be bytes in hexadecimal, such as "A0 01 01 A2", not {text!r}')


class PanTiltConfig(PortConfig, frozen=True, kw_only=True, tag="pelco-d"):
    """A head that keeps the target that `camera` follows in the centre."""

    camera: str
    address: Annotated[int, Meta(ge=1, le=255)] = 1
    max_speed: Annotated[int, Meta(ge=1, le=63)] = 32
    invert_pan: bool = False
    invert_tilt: bool = False


SerialConfig = TextPortConfig | RelayConfig | PanTiltConfig
