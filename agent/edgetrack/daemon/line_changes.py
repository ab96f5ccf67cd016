"""Which lines are new, and what becomes of the totals of a line that is new or flipped."""

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from edgetrack.config.camera import CameraConfig, Point
from edgetrack.messages import NO_CROSSINGS, InOut, Totals

LineChange = Literal["new", "flipped"]
LineChanges = Mapping[str, LineChange]  # by line


class KnownLines(Struct):
    """The points of a camera's lines as they were last configured, and of those that have been deleted since."""

    present: dict[str, tuple[Point, ...]] = {}
    deleted: dict[str, tuple[Point, ...]] = {}

    def new_in(self, camera: CameraConfig) -> dict[str, LineChange]:
        """A line that comes back with its old name and points is the same line, as when an edit is undone.

        So is one whose old points were never noted, since an earlier release counted it.
        """
        return {
            name: "new" for name, line in camera.lines.items() if self.deleted.get(name, line.points) != line.points
        }

    def after(self, camera: CameraConfig, totals: Mapping[str, Totals]) -> "KnownLines":
        gone = (self.deleted | self.present).items()
        deleted = {name: points for name, points in gone if name in totals and name not in camera.lines}
        return KnownLines({name: line.points for name, line in camera.lines.items()}, deleted)


def changed_totals(totals: Totals, change: LineChange) -> Totals:
    if change == "new":
        return NO_CROSSINGS
    classes = {label: InOut(share.outward, share.inward) for label, share in totals.classes.items()}
    return Totals(totals.outward, totals.inward, classes)
