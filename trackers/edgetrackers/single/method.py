"""What a tracking method must do. `Tracker` puts the public interface, and its checks, in front of one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from edgetrackers.arrays import Box, Image
from edgetrackers.tracks import Shape


class Match(NamedTuple):
    box: Box
    confidence: float  # 0 to 1
    found: bool  # False while the target is hidden or lost; the box is then a forecast


class Method(ABC):
    """Searching and learning are separate steps, so that a wrapper can hold the model while the target is hidden.

    Images are 8-bit, BGR or grey, of one size and kind for the life of a target, and may be views with padded rows.
    Boxes are finite and at least 2 pixels a side, but may lie partly or wholly outside the image.
    """

    uses_colour = True  # If not, the daemon hands over the brightness plane and converts nothing.
    backend = "cpu"  # Set before `start`, which passes it to `edgetrackers.backend.twin` for the parts that have one.

    @abstractmethod
    def start(self, image: Image, box: Box) -> None:
        """Forget any earlier target and take `box` as the new one."""

    @abstractmethod
    def locate(self, image: Image) -> Match:
        """Find the target in the next frame. Moves the estimate; leaves the appearance model alone."""

    @abstractmethod
    def move_to(self, box: Box) -> None:
        """Take `box` as the present estimate, from a forecast or a detector. The model stays as it is."""

    def follow_from(self, moves: Sequence[tuple[float, float]]) -> None:  # noqa: B027 - most forecast nothing
        """After `start`: how the target moved in each of the frames before, oldest first."""

    def expect(self, box: Box) -> None:
        """Before `locate`: someone else expects the target at `box` in the next frame, so search there."""
        self.move_to(box)

    def go_on_from(self, image: Image, box: Box) -> None:
        """After `locate`: the target was at `box` in this frame, unseen. The next movement is measured from there."""
        self.move_to(box)

    def learn(self, image: Image, box: Box) -> None:  # noqa: B027 - a fixed model learns nothing
        """Update the appearance model from a box that is trusted."""

    def shape(self) -> Shape | None:
        """What the last `locate` measured beyond a box."""
        return None
