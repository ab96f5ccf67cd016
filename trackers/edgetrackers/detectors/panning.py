"""The view of a camera whose objects someone else detects, and which may therefore move."""

from edgetrackers.detectors.detector import FOREGROUND, View
from edgetrackers.detectors.shift import ShiftFinder
from edgetrackers.picture import Picture

PAN_REACH = 0.04  # of the picture's longer side, from one frame to the next


class PanningView(View):
    def __init__(self, size: tuple[int, int]) -> None:
        super().__init__(size)
        self.mask.fill(FOREGROUND)  # With no motion to go by, all of a box is its object.
        self._finder = ShiftFinder(self.grid.shape, PAN_REACH)

    def look(self, picture: Picture) -> tuple[float, float]:
        """Take in a frame, and return how far its content has moved since the last one, in pixels."""
        self.grid.fill(picture)
        dx, dy = self._finder.find(self.grid.cells[0]) or (0.0, 0.0)
        self._finder.set_reference(self.grid.cells[0], self.mask, float(FOREGROUND))
        return dx * self.grid.cell, dy * self.grid.cell
