"""How many are inside an area: those who crossed its lines inwards today, less those who crossed them outwards."""

from collections.abc import Iterator, Mapping
from typing import Literal

from msgspec.structs import replace

from edgetrack.config.counting import AreaConfig
from edgetrack.messages import AreaCount, AreaEvent, Crossing


class Areas:
    def __init__(self, counts: Mapping[str, AreaCount]) -> None:
        self.counts = dict(counts)
        self._areas: Mapping[str, AreaConfig] = {}
        self._entrances: dict[tuple[str, str], list[tuple[str, str]]] = {}  # areas and their ways in, by line

    def configure(self, areas: Mapping[str, AreaConfig]) -> None:
        self._areas, self._entrances = areas, {}
        self.counts = {
            name: replace(self.counts.get(name, AreaCount(0, 0, 0, 0)), capacity=area.capacity)
            for name, area in areas.items()
        }
        for name, area in areas.items():
            for camera, line, inward in area.entrances:
                self._entrances.setdefault((camera, line), []).append((name, inward))

    def cross(self, crossing: Crossing) -> Iterator[tuple[str, bool, AreaEvent | None]]:
        """For each area of that line: its name, whether this was an entry, and an event if its capacity was passed."""
        for name, inward in self._entrances.get((crossing.camera, crossing.line), ()):
            before, enters = self.counts[name], crossing.direction == inward
            step = 1 if enters else -1
            counts = before.inward + enters, before.outward + (not enters), before.imbalance + step
            after = self.counts[name] = AreaCount(max(before.inside + step, 0), *counts, before.capacity)
            event = None
            if after.is_over_capacity != before.is_over_capacity:
                action: Literal["over_capacity", "within_capacity"] = "over_capacity" if enters else "within_capacity"
                event = AreaEvent(
                    camera=crossing.camera,
                    time=crossing.time,
                    frame=crossing.frame,
                    area=name,
                    action=action,
                    inside=after.inside,
                    capacity=after.capacity,
                )
            yield name, enters, event

    def reset(self, name: str, time: float) -> list[AreaEvent]:
        """Empty the area. The event tells the imbalance that it had come to; an area that nobody used has none."""
        before = self.counts[name]
        self.counts[name] = AreaCount(0, 0, 0, 0, before.capacity)
        if before == self.counts[name]:
            return []
        camera = self._areas[name].entrances[0].camera
        event = AreaEvent(camera=camera, time=time, area=name, action="reset", inside=0, capacity=before.capacity)
        return [replace(event, imbalance=before.imbalance)]
