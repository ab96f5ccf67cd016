"""Deciding which arrival in one camera is which exit from another. It does no I/O and reads no clock."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from edgetrack.link.passage import Passage
from edgetrack.link.route import Pair, Route, Transfer, Travel
from edgetrackers.handover.odds import match_chances

# A pair that is less sure waits: a later event may settle it, and if none does it stays unmatched.
MATCH_CHANCE = 0.8
MAX_PASSAGES = 500  # remembered for each camera


class Match(NamedTuple):
    pair: Pair
    identity: int
    chance: float


class Matcher:
    """`neighbours` gives the travel times between pairs of views. With none, `travel` holds for all pairs."""

    def __init__(
        self,
        travel: Travel,
        neighbours: Mapping[frozenset[str], Travel],
        transfer: Transfer = "cumulative",
        walk_through: bool = False,
    ) -> None:
        self._travel, self._neighbours = travel, neighbours
        self._transfer, self._walk_through = transfer, walk_through
        self._passages: defaultdict[str, list[Passage]] = defaultdict(list)
        self._routes: dict[tuple[str, str], Route] = {}
        self.last_identity = 0

    def restore(self, passages: Iterable[Passage], examples: Iterable[Pair], last_identity: int) -> None:
        for passage in passages:
            self._remember(passage)
        for pair in examples:
            if route := self._route(pair.before.view, pair.after.view):
                route.examples.append(pair)
        self.last_identity = last_identity
        self._weigh(set(self._passages))

    def is_new(self, passage: Passage) -> bool:
        known = self._passages.get(passage.view, [])
        oldest = known[0].event if len(known) == MAX_PASSAGES else None
        forgotten = oldest and passage.event.stream == oldest.stream and passage.event.seq < oldest.seq
        return not forgotten and passage.key not in {other.key for other in known}

    def add(self, passage: Passage) -> list[Match]:
        """The matches that this passage settles, which need not be its own. Passages may come in any order."""
        self._remember(passage)
        if self._walk_through:
            return self._accept(self._next_in_time(passage))
        self._weigh({passage.view})
        matches: list[Match] = []
        while found := self._accept(self._sure_pairs()):
            matches += found
            self._weigh({side.view for match in found for side in match.pair})
        return matches

    def _remember(self, passage: Passage) -> None:
        for view, others in self._passages.items():
            if (inward := self._route(view, passage.view)) and (outward := self._route(passage.view, view)):
                for other in others:
                    inward.consider(Pair(other, passage))
                    outward.consider(Pair(passage, other))
        self._passages[passage.view] = [*self._passages[passage.view][1 - MAX_PASSAGES :], passage]

    def _route(self, source: str, target: str) -> Route | None:
        travel = self._neighbours.get(frozenset((source, target))) if self._neighbours else self._travel
        if travel is None or source == target:
            return None
        return self._routes.get((source, target)) or self._routes.setdefault(
            (source, target), Route(travel, self._transfer)
        )

    def _weigh(self, views: set[str]) -> None:
        for (source, target), route in list(self._routes.items()):
            if views & {source, target} and (way_back := self._route(target, source)):
                route.weigh(way_back, self._passages[source], self._passages[target])

    def _sure_pairs(self) -> list[tuple[Pair, float]]:
        pairs = [pair for route in self._routes.values() for pair in route.candidates]
        if not pairs:
            return []
        exits, arrivals = (np.unique([id(pair[side]) for pair in pairs], return_inverse=True)[1] for side in (0, 1))
        chances = match_chances(np.concatenate([route.odds for route in self._routes.values()]), exits, arrivals)
        return [(pairs[index], float(chances[index])) for index in np.flatnonzero(chances >= MATCH_CHANCE)]

    def _next_in_time(self, passage: Passage) -> list[tuple[Pair, float]]:
        """With one person about, whoever arrives is whoever left last, whatever their colours."""
        pairs = [pair for route in self._routes.values() for pair in route.candidates if pair.after is passage]
        return [(pair, 1.0) for pair in sorted(pairs, key=lambda pair: pair.travel)[:1]]

    def _accept(self, sure: list[tuple[Pair, float]]) -> list[Match]:
        matches = []
        for pair, chance in sorted(sure, key=lambda found: found[0].after.began):
            if not pair.is_open:
                continue
            before, after = pair
            identity = before.identity or after.identity or self.last_identity + 1
            self.last_identity = max(self.last_identity, identity)
            before.identity, before.has_next = identity, True
            after.identity, after.has_previous = after.identity or identity, True
            matches.append(Match(pair, identity, chance))
            self._routes[before.view, after.view].examples.append(pair)
        return matches
