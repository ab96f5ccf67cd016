"""Turns the cameras' frames and events into the history, and into the events of areas, movements and intervals.

It does no I/O and reads no clock, so the daemon and `analyze` count by the same code.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import msgspec

from edgetrack.config.counting import is_simulated
from edgetrack.config.local_time import DAY, parse_length
from edgetrack.config.root import Config
from edgetrack.history.areas import Areas
from edgetrack.history.clocks import Clocks
from edgetrack.history.coverage import SCENE_REASONS, Coverage
from edgetrack.history.daily import Daily
from edgetrack.history.intervals import Intervals, Unsent
from edgetrack.history.movements import Movements
from edgetrack.history.records import Changes, Figures, Kind, Series, Site, State, restore
from edgetrack.messages import AreaCount, Crossing, Event, SceneEvent, TrackEnd, ZoneEvent


class _AreasCheckpoint(msgspec.Struct):
    reset_at: float | None = None
    counts: dict[str, AreaCount] = {}


class Recorder:
    """Not thread-safe. Tell it of a frame before that frame's events."""

    def __init__(self, config: Config, clocks: Clocks, checkpoints: Mapping[str, bytes] = MappingProxyType({})) -> None:
        self._clocks, self._changes = clocks, Changes()
        self._checkpoints = dict(checkpoints)  # as last handed over
        areas = restore(checkpoints.get("areas"), _AreasCheckpoint, _AreasCheckpoint())
        self._areas, self._new_day = Areas(areas.counts), Daily(areas.reset_at)
        self._cameras: dict[str, Coverage] = {}
        self._movements: dict[str, Movements] = {}
        self._occupancy: dict[str, dict[str, int]] = {}  # by camera and zone
        self._intervals: Intervals | None = None
        self._unsent = restore(checkpoints.get("intervals"), Unsent, Unsent())
        self.configure(config)

    @property
    def areas(self) -> Mapping[str, AreaCount]:
        return dict(self._areas.counts)

    def configure(self, config: Config) -> None:
        self._record_coverage(self._cameras)
        for coverage in self._cameras.values():
            coverage.begin_span()
        self._config, self._calendar = config, config.calendar
        self._areas.configure(config.areas)
        self._area_cameras = {name: {way.camera for way in area.entrances} for name, area in config.areas.items()}
        self._series: dict[str, list[Series]] = {}
        for name, camera in config.cameras.items():
            self._cameras.setdefault(name, Coverage()).unreliable_lines &= camera.lines.keys()
            movements = {key: movement for key, movement in config.movements.items() if movement.camera == name}
            if name not in self._movements or self._movements[name].movements != movements:
                self._movements[name] = Movements(movements)
            self._series[name] = [
                *(self._series_of("line", name, line) for line in camera.lines),
                *(self._series_of("zone", name, zone) for zone in camera.zones),
                *(self._series_of("movement", name, movement) for movement in movements),
            ]
        self._cameras = {name: self._cameras[name] for name in config.cameras}
        every, unsent = config.history.interval_messages, self._intervals.unsent if self._intervals else self._unsent
        self._intervals = Intervals(self._calendar, parse_length(every), self._clocks, unsent) if every else None
        self._unsent = Unsent()
        configured = [series for listed in self._series.values() for series in listed]
        configured += [self._series_of("area", "", name) for name in config.areas]
        self.keep(
            "site", Site(config.node, config.timezone, config.day_starts, tuple(configured), tuple(config.cameras))
        )

    def frame(self, camera: str, clock: int, time: float, interval: float) -> None:
        """The camera has tracked a frame of that time, which lasts for `interval` seconds."""
        if (coverage := self._cameras.get(camera)) is None:
            return
        is_new_minute = time // 60 != coverage.latest // 60
        if not coverage.goes_on_with(clock, time, interval):
            self._record_coverage([camera])
            coverage.begin_run(clock, time)
            is_new_minute = True
        elif time // DAY != coverage.latest // DAY:  # A span is stored whole each time, and old days are removed.
            self._record_coverage([camera])
            coverage.begin_span()
        coverage.add_frame(time, interval)
        if is_new_minute:
            self._record_those_inside(camera, clock, time)

    def end_stream(self, camera: str) -> None:
        if camera in self._cameras:
            self._record_coverage([camera])
            self._cameras[camera].end_stream()
            self._movements[camera].end_stream()

    def observe(self, events: Sequence[Event]) -> list[Event]:
        """Returns the events that follow from these."""
        following: list[Event] = []
        for event in sorted(events, key=lambda event: (isinstance(event, TrackEnd), event.time)):
            if (coverage := self._cameras.get(event.camera)) is None:
                continue
            clock = coverage.clock if coverage.end else self._clocks.current.id
            if isinstance(event, Crossing):
                following += self._record_crossing(clock, coverage.within_run(event.time), event)
            elif isinstance(event, ZoneEvent):
                self._record_visit(clock, coverage.within_run(event.time), event)
            elif isinstance(event, TrackEnd):
                self._movements[event.camera].end_track(event.track)
            elif isinstance(event, SceneEvent) and event.reason in SCENE_REASONS:
                self._record_coverage([event.camera])
                coverage.begin_span()
                coverage.take(event)
        return following

    def tick(self, time: float) -> list[Event]:
        """The events that the passing of time brings. `time` is by the current clock."""
        clock = self._clocks.current
        now = time + clock.correction
        events: list[Event] = []
        if self._config.areas and self._new_day.take_if_due(self._calendar, now, clock.is_unsure):
            events += [event for name in self._config.areas for event in self._areas.reset(name, round(time, 3))]
        if self._intervals and self._intervals.is_due(now):
            self._record_coverage(self._cameras)
            lines = [(name, line) for name, camera in self._config.cameras.items() for line in camera.lines]
            events += self._intervals.take_due(now, lines)
        return events

    def start_afresh(self, camera: str, time: float) -> list[Event]:
        """The camera has gone from a simulated scene to a real one, or back: what is still being added up is void."""
        if self._intervals:
            self._intervals.forget(camera)
        areas = [name for name, cameras in self._area_cameras.items() if camera in cameras]
        return [event for name in areas for event in self._areas.reset(name, time)]

    def keep(self, name: str, value: object) -> None:
        """Have a checkpoint stored with the next changes."""
        self.keep_with(self._changes, name, value)

    def keep_with(self, changes: Changes, name: str, value: object) -> None:
        """The same, with changes that were taken and are not yet stored."""
        if (encoded := msgspec.json.encode(value)) != self._checkpoints.get(name):
            self._checkpoints[name] = changes.checkpoints[name] = encoded

    def unstored_coverage(self) -> Changes:
        """A copy, for a report that should be right up to this moment."""
        self._record_coverage(self._cameras)
        site = {"site": self._checkpoints["site"]}
        return Changes(spans=dict(self._changes.spans), clocks=dict(self._clocks.all), checkpoints=site)

    def take_changes(self) -> Changes:
        """All that has happened since the last call."""
        self._record_coverage(self._cameras)
        self.keep("areas", _AreasCheckpoint(self._new_day.done, self._areas.counts))
        self.keep("intervals", self._intervals.unsent if self._intervals else Unsent())
        changes, self._changes = self._changes, Changes()
        changes.clocks, self._clocks.changed = self._clocks.changed, {}
        return changes

    def _series_of(self, kind: Kind, camera: str, name: str, label: str | None = None) -> Series:
        cameras = self._area_cameras[name] if kind == "area" else [camera]
        simulated = any(is_simulated(self._config.cameras[owner]) for owner in cameras)
        return Series(kind, camera, name, label or "", simulated)

    def _record_crossing(self, clock: int, time: float, crossing: Crossing) -> list[Event]:
        camera, add = crossing.camera, self._changes.add
        figures = Figures(1, 0) if crossing.direction == "in" else Figures(0, 1)
        add(clock, time, self._series_of("line", camera, crossing.line, crossing.label), figures)
        if self._intervals:
            self._intervals.add_crossing(clock, time, crossing)
        events: list[Event] = []
        for area, enters, event in self._areas.cross(crossing):
            figures = Figures(int(enters), int(not enters), self._areas.counts[area].inside)
            add(clock, time, self._series_of("area", "", area), figures)
            events += [event] if event else []
        for movement in self._movements[camera].cross(crossing):
            series = self._series_of("movement", camera, movement.movement, movement.label)
            add(
                clock,
                self._cameras[camera].within_run(movement.time),
                series,
                Figures(1, round(1000 * movement.travel)),
            )
            events.append(movement)
        return events

    def _record_visit(self, clock: int, time: float, event: ZoneEvent) -> None:
        self._occupancy.setdefault(event.camera, {})[event.zone] = event.occupancy
        figures = Figures(peak=event.occupancy)
        if event.action == "exit":  # A visit counts when it is over, since only then is its length known.
            figures = Figures(1, round(1000 * (event.dwell or 0)), event.occupancy + 1)
        self._changes.add(clock, time, self._series_of("zone", event.camera, event.zone), figures)

    def _record_those_inside(self, camera: str, clock: int, time: float) -> None:
        """Those who stay are a peak of each minute, though they cause no event in it."""
        for zone, tracks in self._occupancy.get(camera, {}).items():
            if tracks:
                self._changes.add(clock, time, self._series_of("zone", camera, zone), Figures(peak=tracks))
        for area, count in self._areas.counts.items():
            if count.inside and camera in self._area_cameras[area]:
                self._changes.add(clock, time, self._series_of("area", "", area), Figures(peak=count.inside))

    def _record_coverage(self, cameras: Sequence[str] | Mapping[str, Coverage]) -> None:
        for camera in cameras:
            coverage = self._cameras[camera]
            start, end = coverage.recorded_to, coverage.end
            coverage.recorded_to = end
            if not coverage.is_counting or end <= start:
                continue
            for series in self._series[camera]:
                is_unreliable = not coverage.unreliable_lines.isdisjoint(self._lines_behind(series))
                self._add_span(series, coverage.clock, coverage.start, end, is_unreliable)
                if self._intervals and series.kind == "line":
                    self._intervals.add_time(coverage.clock, start, end, camera, series.name, is_unreliable)
        for name in self._area_cameras if cameras else ():
            self._record_area_coverage(name)

    def _record_area_coverage(self, name: str) -> None:
        """An area is counted only while all its cameras are."""
        runs = [self._cameras[camera] for camera in self._area_cameras[name]]
        if all(run.is_counting and run.clock == runs[0].clock for run in runs):
            ways = self._config.areas[name].entrances
            is_unreliable = any(way.line in self._cameras[way.camera].unreliable_lines for way in ways)
            start, end = max(run.start for run in runs), min(run.end for run in runs)
            self._add_span(self._series_of("area", "", name), runs[0].clock, start, end, is_unreliable)

    def _lines_behind(self, series: Series) -> Sequence[str]:
        if series.kind == "movement":
            return self._config.movements[series.name].lines
        return [series.name] if series.kind == "line" else []

    def _add_span(self, series: Series, clock: int, start: float, end: float, is_unreliable: bool) -> None:
        first, last = round(1000 * start), round(1000 * end)
        states: tuple[State, ...] = ("counting", "unreliable") if is_unreliable else ("counting",)
        for state in states if last > first else ():
            key = clock, first, series, state
            self._changes.spans[key] = max(last, self._changes.spans.get(key, 0))
