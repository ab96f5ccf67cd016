"""A line's totals. They outlive its rule, which is made anew when the line is moved or the stream restarts."""

from edgetrack.config.camera import LineConfig
from edgetrack.messages import NO_CROSSINGS, Crossing, Direction, InOut, Totals
from edgetrack.metric_fields import height_of, speed_of, xyz_of
from edgetrack.rules.rule import Moment
from edgetrackers.tracks import Place


class Tally:
    def __init__(self, name: str, config: LineConfig, totals: Totals = NO_CROSSINGS) -> None:
        self.name, self.config, self.totals = name, config, totals

    def count(
        self,
        direction: Direction,
        when: Moment,
        track: int | None = None,
        label: str | None = None,
        place: Place | None = None,
    ) -> Crossing:
        """Add one crossing, and return its event."""
        inward, outward = int(direction == "in"), int(direction == "out")
        classes = self.totals.classes
        if label is not None:
            before = classes.get(label, InOut())
            classes = classes | {label: InOut(before.inward + inward, before.outward + outward)}
        self.totals = Totals(self.totals.inward + inward, self.totals.outward + outward, classes)
        return Crossing(
            time=round(when.time, 3),
            frame=when.frame,
            line=self.name,
            direction=direction,
            track=track,
            totals=self.totals,
            wrong_way=direction == self.config.wrong_way,
            label=label,
            speed=speed_of(place),
            xyz=xyz_of(place),
            height=height_of(place),
        )
