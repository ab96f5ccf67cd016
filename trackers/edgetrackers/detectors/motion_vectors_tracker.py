"""Labels for groups of blocks (Sabirin and Kim, 2011, equations 5 to 14).

A group takes the label of the nearest object. Objects whose groups have merged are told apart, when they part, by the
direction and the energy that each had before.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from edgetrackers.arrays import Floats
from edgetrackers.detectors.motion_vectors_groups import Group
from edgetrackers.geometry.boxes import areas, centres, shared_areas
from edgetrackers.multi.assignment import assign
from edgetrackers.tracks import Tracks

CONFIRM_SECONDS = 0.3
# How long a label is kept for an object that has stopped, and for one that is in another's group.
STOP_SECONDS, OCCLUSION_SECONDS = 1.0, 4.0
# One frame's vectors are noisy, so direction and energy are means over this time.
MEMORY_SECONDS = 0.4
EDGE_PX = 8  # equation 9
# An object's centre moves less than this many of its sides, the root of its area, from one frame to the next.
REACH_SIDES = 1.0
MOST_GROUPS = 100


@dataclass(eq=False, slots=True)
class _Object:
    label: int
    box: Floats
    heading: complex  # the mean of its directions, as unit vectors
    energy: float
    born: float
    seen: float
    host: "_Object | None" = None  # whose group it is in, during an occlusion

    @property
    def confirmed(self) -> bool:
        return self.seen - self.born >= CONFIRM_SECONDS

    def difference(self, group: Group) -> float:
        """Equation 13. Opposite directions are as far apart as energies that differ tenfold."""
        turn = abs(np.angle(_unit(group.direction) * self.heading.conjugate())) / math.pi
        return math.hypot(turn, math.log10((group.energy + 1) / (self.energy + 1)))


class GroupTracker:
    def __init__(self) -> None:
        self._labels = itertools.count(1)
        self._objects: list[_Object] = []

    def update(self, groups: list[Group], size: tuple[int, int], seconds: float) -> Tracks:
        """`size` is the picture's."""
        groups = sorted(groups, key=lambda group: -group.box[2:].prod())[:MOST_GROUPS]
        taken = self._nearest(groups)
        for host in dict.fromkeys(each.host for each in self._objects if each.host in taken):
            assert host is not None
            self._part(host, groups, taken)
        for each in self._objects:
            if each not in taken:
                each.host = each.host or self._hiding(each, groups, taken)
        hosts = {each.host for each in self._objects}
        for each, index in taken.items():
            _see(each, groups[index], seconds, alone=each not in hosts)
        self._objects = [each for each in self._objects if each in taken or _is_awaited(each, taken, size, seconds)]
        for index in sorted(set(range(len(groups))) - set(taken.values())):
            box, direction, energy = groups[index]
            self._objects.append(_Object(next(self._labels), box, _unit(direction), energy, seconds, seconds))
        return self._report(seconds)

    def _nearest(self, groups: list[Group]) -> dict[_Object, int]:
        """Equations 11 and 14: each object's group, by its index."""
        free = [each for each in self._objects if each.host is None]
        if not (free and groups):
            return {}
        before, now = np.array([each.box for each in free]), np.array([group.box for group in groups])
        distances = np.linalg.norm(centres(before)[:, None] - centres(now), axis=2)
        reach = REACH_SIDES * np.sqrt(np.maximum(areas(before)[:, None], areas(now)))
        # A piece that broke off a moment ago must not take the group from its owner.
        weights = np.array([[1.0 if each.confirmed else 0.1] for each in free])
        chosen = assign(weights * (1 - distances / reach)).tolist()
        return {each: index for each, index in zip(free, chosen, strict=True) if index >= 0}

    def _part(self, host: _Object, groups: list[Group], taken: dict[_Object, int]) -> None:
        """Equation 12: where a merged group has come apart, its objects share out the pieces by likeness."""
        members = [host, *(each for each in self._objects if each.host is host)]
        touching = shared_areas(host.box[None], np.array([group.box for group in groups]))[0] > 0
        pieces = [taken[host], *(index for index in np.flatnonzero(touching).tolist() if index not in taken.values())]
        if len(pieces) == 1:
            return
        differences = np.array([[each.difference(groups[index]) for index in pieces] for each in members])
        chosen = assign(1 + differences.max() - differences).tolist()
        del taken[host]
        taken |= {each: pieces[column] for each, column in zip(members, chosen, strict=True) if column >= 0}
        largest = max((each for each in members if each in taken), key=lambda each: groups[taken[each]].box[2:].prod())
        for each in members:
            each.host = None if each in taken else largest

    def _hiding(self, lost: _Object, groups: list[Group], taken: dict[_Object, int]) -> _Object | None:
        """The object whose group now covers most of one that has none."""
        if not (taken and lost.confirmed):
            return None
        shared = shared_areas(lost.box[None], np.array([groups[index].box for index in taken.values()]))[0]
        if 2 * shared.max() < lost.box[2:].prod():
            return None
        host = list(taken)[int(shared.argmax())]
        for each in self._objects:
            if each.host is lost:
                each.host = host
        return host

    def _report(self, seconds: float) -> Tracks:
        objects = self._objects
        hidden = np.array([each.seen < seconds for each in objects], np.bool_)
        return Tracks(
            np.array([each.label for each in objects], np.int64),
            np.array([(each.host or each).box for each in objects]).reshape(-1, 4),
            np.where(hidden, 0.5, 1.0),
            np.array([each.confirmed for each in objects], np.bool_),
            hidden,
        )


def _unit(direction: float) -> complex:
    return complex(math.cos(direction), math.sin(direction))


def _see(seen: _Object, group: Group, seconds: float, alone: bool) -> None:
    if alone:  # A merged group's direction and energy are nobody's.
        share = min((seconds - seen.seen) / MEMORY_SECONDS, 1.0)
        seen.heading += share * (_unit(group.direction) - seen.heading)
        seen.energy += share * (group.energy - seen.energy)
    seen.box, seen.seen = group.box, seconds


def _is_awaited(lost: _Object, taken: dict[_Object, int], size: tuple[int, int], seconds: float) -> bool:
    """Equation 9: it is occluded, or has stopped, or has left the frame."""
    if lost.host is not None:
        return lost.host in taken and seconds - lost.seen <= OCCLUSION_SECONDS
    x, y, w, h = lost.box.tolist()
    at_edge = min(x, y, size[0] - x - w, size[1] - y - h) <= EDGE_PX
    return lost.confirmed and not at_edge and seconds - lost.seen <= STOP_SECONDS
