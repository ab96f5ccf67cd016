"""All the rules of one camera, kept in step with its settings."""

from collections.abc import Mapping
from typing import TypeVar

from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig, LineConfig, ZoneConfig
from edgetrack.frame import Frame
from edgetrack.messages import NO_CROSSINGS, Event, LineHealth, SceneEvent, Totals
from edgetrack.rules.doubts import LineDoubts
from edgetrack.rules.rule import Moment, Rule
from edgetrack.rules.summary import Summaries
from edgetrack.rules.tally import Tally
from edgetrack.rules.tripwire import Tripwire
from edgetrack.rules.zones import Zone
from edgetrackers.detectors.detector import Change
from edgetrackers.tracks import Tracks

Shape = TypeVar("Shape", LineConfig, ZoneConfig)


class Rulebook:
    def __init__(self, config: CameraConfig, totals: Mapping[str, Totals]) -> None:
        self._stored_totals = totals
        self._config = anchored(config)
        # A line that is removed keeps its tally, so that putting it back never lowers a total.
        self._tallies: dict[str, Tally] = {}
        self._doubts: list[LineDoubts] = []
        self._renew_doubts()
        self._start()

    def _start(self) -> None:
        self._lines = {name: self._line(name, line) for name, line in self._config.lines.items()}
        self._zones = {name: Zone(name, zone) for name, zone in self._config.zones.items()}
        self._summaries = Summaries()
        self._last: Moment | None = None

    def _renew_doubts(self) -> None:
        kept = {(doubts.name, doubts.line): doubts for doubts in self._doubts}
        lines = [(name, line) for name, line in self._config.lines.items() if line.method == "tracks"]
        self._doubts = [kept.get(each) or LineDoubts(*each, self._config) for each in lines]

    def observe(self, tracks: Tracks, frame: Frame) -> list[Event]:
        time = round(frame.time, 3)
        events: list[Event] = [SceneEvent(time=time, frame=frame.number, reason=reason) for reason in tracks.scene]
        for rule in self._rules():
            events += rule.observe(tracks, frame)
        return events + self._summaries.observe(tracks, frame, events)

    def doubt(self, change: Change | None, tracks: Tracks, frame: Frame, events: list[Event]) -> list[Event]:
        """After `observe`, whose `events` these are. `tracks` include those that the camera's `classes` drop."""
        self._last = Moment.of(frame)
        return [news for doubts in self._doubts for news in doubts.observe(change, tracks, frame, events)]

    def finish(self) -> list[Event]:
        """End every track, and be ready for a new stream."""
        events = [event for rule in self._rules() for event in rule.finish()]
        events += self._summaries.finish(events)
        if self._last:
            events += [news for doubts in self._doubts for news in doubts.finish(self._last)]
        self._start()
        return events

    def reconfigure(self, config: CameraConfig) -> list[Event]:
        """Replace the lines and zones that changed; the others keep what they know."""
        old, config = self._config, anchored(config)
        self._config = config
        gone = [self._lines.pop(name) for name in _changed(old.lines, config.lines)]
        gone += [self._zones.pop(name) for name in _changed(old.zones, config.zones)]
        events = [event for rule in gone for event in rule.finish()]
        self._lines = {name: self._lines.get(name) or self._line(name, line) for name, line in config.lines.items()}
        self._zones = {name: self._zones.get(name) or Zone(name, zone) for name, zone in config.zones.items()}
        before = self._doubts
        self._renew_doubts()
        # A line that was moved starts as reliable.
        moved = [old for old in before if old not in self._doubts and old.health and not old.health.reliable]
        if last := self._last:
            time = round(last.time, 3)
            events += [SceneEvent(time=time, frame=last.frame, reason="line_reliable", line=old.name) for old in moved]
        return events

    @property
    def totals(self) -> dict[str, Totals]:
        return {name: self._tallies[name].totals for name in self._lines}

    @property
    def occupancy(self) -> dict[str, int]:
        return {name: zone.occupancy for name, zone in self._zones.items()}

    @property
    def line_health(self) -> dict[str, LineHealth]:
        return {doubts.name: health for doubts in self._doubts if (health := doubts.health)}

    def warnings(self) -> list[str]:
        return [sentence for doubts in self._doubts for sentence in doubts.warnings()]

    def reset(self, line: str, totals: Totals = NO_CROSSINGS) -> None:
        self._tallies[line].totals = totals

    def _rules(self) -> tuple[Rule, ...]:
        return *self._lines.values(), *self._zones.values()

    def _line(self, name: str, config: LineConfig) -> Rule:
        totals = self._tallies[name].totals if name in self._tallies else self._stored_totals.get(name, NO_CROSSINGS)
        tally = self._tallies[name] = Tally(name, config, totals)
        if config.method == "patches":
            from edgetrack.rules.patches import PatchTripwire

            return PatchTripwire(name, config, tally)
        return Tripwire(name, config, tally)


def anchored(config: CameraConfig) -> CameraConfig:
    """Seen from straight above, as on a scanner's plan, a thing stands at the centre of its box."""
    if not config.is_scanner and config.view != "overhead":
        return config

    def centred(shape: Shape) -> Shape:
        return replace(shape, anchor="centre") if config.is_scanner or shape.anchor == "bottom" else shape

    lines = {name: centred(line) for name, line in config.lines.items()}
    return replace(config, lines=lines, zones={name: centred(zone) for name, zone in config.zones.items()})


def _changed(old: Mapping[str, LineConfig | ZoneConfig], new: Mapping[str, LineConfig | ZoneConfig]) -> list[str]:
    return [name for name in old if old[name] != new.get(name)]
