"""Tracks entering, leaving and lingering in a polygon."""

from dataclasses import dataclass, field
from typing import Literal

from edgetrack.config.camera import ZoneConfig
from edgetrack.frame import Frame
from edgetrack.messages import Event, ZoneEvent
from edgetrack.metric_fields import speed_of, xyz_of
from edgetrack.rules.rule import Moment, scaled, sightings
from edgetrack.rules.tripwire import DEAD_BAND_HEIGHTS
from edgetrackers.geometry.polylines import Point, contains, crossings, distance
from edgetrackers.tracks import Place, Tracks

Action = Literal["enter", "exit", "loiter"]

# Someone who stays this long just inside the edge has entered too. A narrow zone is all edge.
SETTLE_SECONDS = 1.0
MAX_HELD = 64


@dataclass(slots=True)
class Visit:
    """One track's dealings with the zone."""

    point: Point
    seen: Moment
    clear_point: Point  # where it last was, clear of the edge
    entered: Moment | None = None  # set while it is inside
    reached_edge: Moment | None = None  # when it first crossed the edge since it was clear of it
    crossed_edge: Moment | None = None  # and when it last did
    loitering: bool = False
    label: str | None = None
    place: Place | None = None
    # Events that wait for the track to be confirmed or labelled: what, when, and the dwell time.
    held: list[tuple[Action, Moment, float | None]] = field(default_factory=list)
    announced: bool = False


class Zone:
    def __init__(self, name: str, config: ZoneConfig) -> None:
        self._name, self._config = name, config
        self._size = 1, 1
        self._ring = [*config.points, config.points[0]]
        self._visits: dict[int, Visit] = {}
        self.occupancy = 0

    def observe(self, tracks: Tracks, frame: Frame) -> list[Event]:
        if not self._visits and not len(tracks):
            return []
        if frame.size != self._size:
            self._resize(frame.size)
        events = self._end(self._visits.keys() - tracks.ids.tolist())
        now, classes = Moment.of(frame), self._config.classes
        for track, (x, y), height, confirmed in sightings(tracks, self._config.anchor):
            # Feet below the picture are in a zone that reaches its edge.
            point = min(max(x, 0.5), frame.size[0] - 0.5), min(max(y, 0.5), frame.size[1] - 0.5)
            visit = self._visits.get(track) or self._visits.setdefault(track, Visit(point, now, point))
            self._advance(visit, point, DEAD_BAND_HEIGHTS * height, now)
            visit.label, visit.place = tracks.labels.get(track, visit.label), tracks.places.get(track)
            visit.announced |= confirmed and (not classes or visit.label in classes)
            if visit.held:
                events += self._release(track, visit)
        return events

    def finish(self) -> list[Event]:
        return self._end(set(self._visits))

    def _advance(self, visit: Visit, point: Point, band: float, now: Moment) -> None:
        for share, _ in crossings(visit.point, point, self._ring):
            visit.crossed_edge = visit.seen.towards(now, share)
            visit.reached_edge = visit.reached_edge or visit.crossed_edge
        visit.point, visit.seen = point, now
        inside, clear = contains(self._ring, point), distance(point, self._ring) > band
        if inside and visit.entered is None:
            visit.crossed_edge = visit.crossed_edge or now  # It first appeared inside.
            if clear or now.seconds - visit.crossed_edge.seconds >= SETTLE_SECONDS:
                self._enter(visit, visit.crossed_edge)
        elif clear and not inside:
            # In at one side and out at another, too fast or too narrowly to be seen clear inside.
            if visit.entered is None and visit.reached_edge and crossings(visit.clear_point, point, self._ring):
                self._enter(visit, visit.reached_edge)
            self._exit(visit, visit.crossed_edge or now)
        if clear:
            visit.clear_point, visit.reached_edge, visit.crossed_edge = point, None, None
        limit = self._config.loiter_seconds
        if limit and visit.entered and not visit.loitering and now.seconds - visit.entered.seconds >= limit:
            visit.loitering = True
            visit.held.append(("loiter", now, now.seconds - visit.entered.seconds))

    @staticmethod
    def _enter(visit: Visit, when: Moment) -> None:
        visit.entered, visit.loitering = when, False
        visit.held.append(("enter", when, None))

    @staticmethod
    def _exit(visit: Visit, when: Moment) -> None:
        if visit.entered is None:
            return
        visit.held.append(("exit", when, when.seconds - visit.entered.seconds))
        visit.entered = None
        if len(visit.held) > MAX_HELD:  # whole visits of a track that is never announced
            visit.held.clear()

    def _end(self, ended: set[int]) -> list[Event]:
        events: list[Event] = []
        for track in sorted(ended):
            visit = self._visits.pop(track)
            self._exit(visit, visit.seen)
            events += self._release(track, visit)
        return events

    def _release(self, track: int, visit: Visit) -> list[Event]:
        if not visit.announced:
            return []
        events: list[Event] = []
        for action, when, dwell in visit.held:
            self.occupancy += (action == "enter") - (action == "exit")
            events.append(
                ZoneEvent(
                    time=round(when.time, 3),
                    frame=when.frame,
                    zone=self._name,
                    action=action,
                    track=track,
                    occupancy=self.occupancy,
                    dwell=None if dwell is None else round(dwell, 2),
                    label=visit.label,
                    speed=speed_of(visit.place),
                    xyz=xyz_of(visit.place),
                )
            )
        visit.held.clear()
        return events

    def _resize(self, size: tuple[int, int]) -> None:
        self._ring = [scaled(point, (1, 1), size) for point in (*self._config.points, self._config.points[0])]
        for visit in self._visits.values():
            visit.point, visit.clear_point = (scaled(p, self._size, size) for p in (visit.point, visit.clear_point))
        self._size = size
