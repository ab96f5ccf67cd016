"""Gives a picture's tracks their places in metres, and carries each through an occlusion under one id."""

import itertools
import math

import numpy as np

from edgetrackers.multi.assignment import assign
from edgetrackers.picture import Picture
from edgetrackers.stereo.body import MOST_HIDDEN_SECONDS, Body
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.stereo.surveyor import Sighting, Surveyor
from edgetrackers.tracks import Place, Tracks

# Depth is measured this often, whatever the frame rate. In between, a place moves on at its velocity.
MEASURE_SECONDS = 0.09
LONGEST_CARRY_SECONDS = 0.3  # where the right picture is missing when a measurement is due
# What first comes out from behind an obstacle is too thin to measure. Near a known body, a new track waits this long.
PROBATION_SECONDS = 0.6


class StereoTracker:
    """`mount_height` is that of a pair that looks straight down. Places are in the left camera's axes."""

    def __init__(self, mount_height: float | None = None) -> None:
        self._mount_height = mount_height
        self._numbers = itertools.count(1)
        self._bodies: dict[int, Body] = {}  # by the id of the picture's track
        self._waiting: list[Body] = []  # whose tracks have ended
        self._surveyor: Surveyor | None = None
        self._measured_at = -math.inf

    def use(self, search: EpipolarSearch | None) -> None:
        """Measure with this from now on, or not at all. The ids stay."""
        self._surveyor = None if search is None else Surveyor(search, self._mount_height)
        self._forget()

    def update(self, tracks: Tracks, left: Picture, right: Picture | None, seconds: float) -> Tracks:
        """While there is no `right`, the tracks keep their ids and get no places."""
        newcomers = self._enrol(tracks, seconds)
        waited = seconds - self._measured_at
        if self._surveyor and right is not None and (waited >= MEASURE_SECONDS or newcomers):
            self._measured_at = seconds
            if waited > MOST_HIDDEN_SECONDS:  # The first frame, or the first after a stall.
                self._forget()
                waited = MEASURE_SECONDS
            self._measure(self._surveyor, tracks, left, right, max(waited, 1e-3))
        elif waited > LONGEST_CARRY_SECONDS:
            self._forget()
            for track in tracks.ids[tracks.confirmed & ~tracks.hidden].tolist():
                self._bodies[track].confirmed = True
        return self._report(tracks, left.size, seconds - self._measured_at) if len(tracks) or self._waiting else tracks

    def _everyone(self) -> list[Body]:
        return [*self._bodies.values(), *self._waiting]

    def _forget(self) -> None:
        for body in self._everyone():
            body.forget()

    def _enrol(self, tracks: Tracks, seconds: float) -> bool:
        """Whether a track has come that is confirmed already, as a network's may be."""
        ids, newcomers = tracks.ids.tolist(), False
        for track in sorted(self._bodies.keys() - ids):
            self._set_aside(self._bodies.pop(track))
        for track, hidden, confirmed in zip(ids, tracks.hidden.tolist(), tracks.confirmed.tolist(), strict=True):
            if track not in self._bodies and not hidden:
                self._bodies[track] = Body(next(self._numbers), seconds)
                newcomers |= confirmed
        return newcomers

    def _set_aside(self, body: Body) -> None:
        # One that has left the picture must not lend its id to the next who comes in there.
        if body.confirmed and body.expected and not body.leaving:
            self._waiting.append(body)

    def _measure(self, surveyor: Surveyor, tracks: Tracks, left: Picture, right: Picture, elapsed: float) -> None:
        visible = ~tracks.hidden
        ids = tracks.ids[visible].tolist()
        found = surveyor.look(tracks.boxes[visible], [self._bodies[track] for track in ids], left, right, elapsed)
        sightings, seen, strangers = dict(zip(ids, found, strict=True)), set[Body](), dict[int, Sighting]()
        for track, sighting in sightings.items():
            if (body := self._bodies[track]).confirmed and surveyor.show(body, sighting):
                seen.add(body)
            else:
                strangers[track] = sighting
        if strangers and (missing := [body for body in self._known() if body not in seen]):
            self._rejoin(surveyor, missing, strangers, tracks)
        for track, sighting in strangers.items():
            shown = surveyor.show(body := self._bodies[track], sighting)
            if not shown and surveyor.was_mistaken(
                body, sighting, (each for each in self._known() if each is not body)
            ):
                body.forget()
                shown = surveyor.show(body, sighting)
            if shown:
                seen.add(body)
        for body in self._everyone():
            if body not in seen:
                body.miss(elapsed)
        self._carry_on(surveyor, sightings, elapsed)
        for track, confirmed in zip(ids, tracks.confirmed[visible].tolist(), strict=True):
            if (body := self._bodies[track]).confirmed:
                continue
            if confirmed:
                body.confirmed = not self._on_probation(surveyor, body, sightings[track])
            elif (
                self._mount_height is None and body.evident
            ):  # From overhead, whatever goes anywhere moves in the picture.
                body.confirmed = all(surveyor.sideways(other, sightings[track]) >= 1 for other in self._known())

    def _carry_on(self, surveyor: Surveyor, sightings: dict[int, Sighting], elapsed: float) -> None:
        """Move the bodies that were not in clear sight."""
        boxes = {self._bodies[track]: sighting for track, sighting in sightings.items()}
        for body in self._everyone():
            if body.motion is not None and not body.clear:
                others = (sighting for owner, sighting in boxes.items() if owner is not body)
                body.carry_on(elapsed, surveyor.seek(body, boxes.get(body), others))

    def _known(self) -> list[Body]:
        return [body for body in self._everyone() if body.confirmed and body.expected]

    def _rejoin(self, surveyor: Surveyor, missing: list[Body], strangers: dict[int, Sighting], tracks: Tracks) -> None:
        """Give the missing bodies those new or puzzling tracks that are where they should be."""

        def gain(body: Body, track: int) -> float:
            another_class = body.label and tracks.labels.get(track, body.label) != body.label
            return 0.0 if another_class else surveyor.likeness(body, strangers[track])

        ids = list(strangers)
        chosen = assign(np.array([[gain(body, track) for track in ids] for body in missing])).tolist()
        pairs = {ids[column]: body for body, column in zip(missing, chosen, strict=True) if column >= 0}
        moved = set(pairs.values())
        self._waiting = [body for body in self._waiting if body not in moved]
        for track, body in list(self._bodies.items()):
            if body in moved or track in pairs:
                del self._bodies[track]
                if body not in moved:
                    self._set_aside(body)
        self._bodies |= pairs
        for track in ids:
            if track not in self._bodies:
                self._bodies[track] = Body(next(self._numbers), self._measured_at)

    def _on_probation(self, surveyor: Surveyor, body: Body, sighting: Sighting) -> bool:
        """Whether it may yet turn out to be a body that is known already, or a part of one."""
        young = self._measured_at - body.born < PROBATION_SECONDS
        near = (other for other in self._known() if surveyor.sideways(other, sighting) < 1)
        return any(young or surveyor.is_limb(body, sighting, other) for other in near)

    def _report(self, tracks: Tracks, size: tuple[int, int], later: float) -> Tracks:
        """`later` is the time since the last measurement."""
        rows: list[tuple[Body, list[float], float, bool]] = []
        places: dict[int, Place] = {}
        surveyor, columns = self._surveyor, (tracks.ids, tracks.boxes, tracks.confidences, tracks.hidden)
        for track, box, confidence, boxless in zip(*(column.tolist() for column in columns), strict=True):
            if (body := self._bodies.get(track)) is None:
                continue  # Its object came back under another track, which has the id now.
            body.label = tracks.labels.get(track, body.label)
            hidden = boxless if body.hidden is None else body.hidden
            if surveyor and not (boxless or hidden):
                body.leaving, body.confidence = surveyor.is_leaving(body, box, size), confidence
                if body.place is not None:
                    places[body.id] = surveyor.place(body, body.place, later)
            elif surveyor and body.expected and not body.leaving:
                box, places[body.id] = surveyor.forecast_box(body, later), surveyor.place(body, body.point, later)
            rows.append((body, box, confidence, hidden))
        waiting, self._waiting = self._waiting, []
        for body in waiting:
            if surveyor and body.expected:
                x, y, w, h = box = surveyor.forecast_box(body, later)
                if 0 <= x + w / 2 <= size[0] and 0 <= y + h / 2 <= size[1]:
                    self._waiting.append(body)
                    places[body.id] = surveyor.place(body, body.point, later)
                    rows.append((body, box, body.confidence / (1 + 2 * body.unseen_for), body.hidden is not False))
        followed = self._bodies.get(tracks.followed or 0)
        return Tracks(
            np.array([row[0].id for row in rows], np.int64),
            np.array([row[1] for row in rows]).reshape(-1, 4),
            np.array([row[2] for row in rows]),
            np.array([row[0].confirmed for row in rows], np.bool_),
            np.array([row[3] for row in rows], np.bool_),
            {body.id: body.label for body, *_ in rows if body.label},
            {self._bodies[track].id: shape for track, shape in tracks.shapes.items() if track in self._bodies},
            places,
            None if followed is None else followed.id,
            tracks.scene,
        )
