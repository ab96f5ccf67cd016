"""The `track_end` event: what a track did in its life."""

from dataclasses import dataclass, field

from edgetrack.frame import Frame
from edgetrack.messages import Crossing, Event, LineMet, TrackEnd, ZoneEvent
from edgetrack.rules.rule import Moment, sightings
from edgetrackers.geometry.polylines import Point, simplify
from edgetrackers.tracks import Tracks

PATH_TOLERANCE = 0.01  # of the frame
MAX_PATH_POINTS = 32
MAX_LINES_MET = 64
# The path is thinned whenever it grows to this, so a track that lives for days holds no more than a short one.
PATH_BUFFER_POINTS = 4 * MAX_PATH_POINTS


@dataclass(slots=True)
class Life:
    born: Moment
    seen: Moment
    path: list[Point]  # in fractions of the frame
    point: Point
    confirmed: bool = False
    label: str | None = None
    lines: list[LineMet] = field(default_factory=list)
    zones: list[str] = field(default_factory=list)


class Summaries:
    def __init__(self) -> None:
        self._lives: dict[int, Life] = {}

    def observe(self, tracks: Tracks, frame: Frame, events: list[Event]) -> list[Event]:
        """`events` are those that the other rules gave for this frame."""
        if not self._lives and not len(tracks):
            return []
        now, (width, height) = Moment.of(frame), frame.size
        for track, (x, y), _, confirmed in sightings(tracks, "bottom"):
            point = x / width, y / height
            life = self._lives.get(track) or self._lives.setdefault(track, Life(now, now, [point], point))
            life.seen, life.point, life.label = now, point, tracks.labels.get(track, life.label)
            life.confirmed |= confirmed
            last_x, last_y = life.path[-1]
            if abs(point[0] - last_x) + abs(point[1] - last_y) > 2 * PATH_TOLERANCE:
                life.path.append(point)
                if len(life.path) >= PATH_BUFFER_POINTS:
                    life.path = _thinned(life.path)
        return self._end(self._lives.keys() - tracks.ids.tolist(), events)

    def finish(self, events: list[Event]) -> list[Event]:
        return self._end(set(self._lives), events)

    def _end(self, ended: set[int], events: list[Event]) -> list[Event]:
        for event in events:
            self._note(event)
        lives = [(track, self._lives.pop(track)) for track in sorted(ended)]
        return [_summary(track, life) for track, life in lives if life.confirmed]

    def _note(self, event: Event) -> None:
        if not isinstance(event, Crossing | ZoneEvent) or event.track is None or event.track not in self._lives:
            return
        life = self._lives[event.track]
        if isinstance(event, Crossing):
            life.lines = [*life.lines[1 - MAX_LINES_MET :], LineMet(event.line, event.direction)]
        elif event.zone not in life.zones:
            life.zones.append(event.zone)


def _summary(track: int, life: Life) -> TrackEnd:
    path = life.path if life.point == life.path[-1] else [*life.path, life.point]
    return TrackEnd(
        time=round(life.seen.time, 3),
        frame=life.seen.frame,
        track=track,
        duration=round(life.seen.seconds - life.born.seconds, 2),
        path=[(round(x, 3), round(y, 3)) for x, y in _thinned(path)],
        lines=life.lines,
        zones=life.zones,
        label=life.label,
    )


def _thinned(path: list[Point]) -> list[Point]:
    tolerance = PATH_TOLERANCE
    while len(path := simplify(path, tolerance)) > MAX_PATH_POINTS:
        tolerance *= 1.5
    return path
