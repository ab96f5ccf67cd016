"""The two stages of a camera's step that come before the rules. Neither does I/O or reads a clock."""

from typing import Protocol

from edgetrack.config.camera import MaskConfig
from edgetrack.frame import Frame
from edgetrackers.arrays import Image
from edgetrackers.tracks import Tracks


class Tracking(Protocol):
    def update(self, frame: Frame) -> Tracks:
        """The tracks at this frame, whose size may differ from the last one's. A track that is left out has ended."""

    def set_masks(self, masks: dict[str, MaskConfig]) -> None:
        """Ignore these polygons from now on, keeping the tracks."""

    def shed(self, level: int) -> None:
        """Under overload: 0 does all; 1 rests the network; 2 also rests the appearance trackers."""

    def motion_mask(self) -> Image | None:
        """A copy of what moved in the last frame (non-zero), at any resolution; for people to look at."""

    def close(self) -> None:
        """Stop any thread of its own."""


class Locator(Protocol):
    def warm_up(self) -> None:
        """Compile its kernels."""

    def locate(self, tracks: Tracks, frame: Frame) -> Tracks:
        """The same tracks with `places` filled in where they can be measured."""
