"""Tracks that cross one line and then another: the turning movements of a traffic survey."""

from collections.abc import Mapping

from edgetrack.config.counting import MovementConfig
from edgetrack.messages import Crossing, Movement


class Movements:
    """Of one camera."""

    def __init__(self, movements: Mapping[str, MovementConfig]) -> None:
        self.movements = movements
        # By track, then by movement: its last crossing of the first line, and an unpaired one of the second.
        self._departures: dict[int, dict[str, Crossing]] = {}
        self._arrivals: dict[int, dict[str, Crossing]] = {}

    def cross(self, crossing: Crossing) -> list[Movement]:
        if crossing.track is None or not self.movements:
            return []
        departures = self._departures.setdefault(crossing.track, {})
        arrivals = self._arrivals.setdefault(crossing.track, {})
        events = []
        for name, movement in self.movements.items():
            origin, destination = movement.lines
            departs = crossing.line == origin and movement.from_direction in (None, crossing.direction)
            arrives = crossing.line == destination and movement.to_direction in (None, crossing.direction)
            if arrives and (name in departures or not departs):
                arrivals[name] = crossing
            elif departs:
                departures[name] = crossing
            # Lines confirm their crossings separately, so the later crossing may be reported first.
            if name in departures and name in arrivals and arrivals[name].time >= departures[name].time:
                departure, arrival = departures.pop(name), arrivals.pop(name)
                if arrival.time - departure.time <= movement.max_seconds:
                    events.append(_movement(name, crossing.track, departure, arrival))
        return events

    def end_track(self, track: int) -> None:
        self._departures.pop(track, None)
        self._arrivals.pop(track, None)

    def end_stream(self) -> None:
        self._departures.clear()
        self._arrivals.clear()


def _movement(name: str, track: int, departure: Crossing, arrival: Crossing) -> Movement:
    return Movement(
        camera=arrival.camera,
        time=arrival.time,
        frame=arrival.frame,
        movement=name,
        origin=departure.line,
        destination=arrival.line,
        track=track,
        travel=round(arrival.time - departure.time, 2),
        label=arrival.label or departure.label,
    )
