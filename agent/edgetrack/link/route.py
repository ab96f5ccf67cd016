"""The way from one camera to another: the pairs that may have taken it, and what it has learned from those that did."""

from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from edgetrack.link.passage import Passage
from edgetrack.notices import warn_once
from edgetrackers.arrays import Floats
from edgetrackers.handover import odds
from edgetrackers.handover.signature import BINS, CHANNELS, PARTITIONS, distances
from edgetrackers.handover.transfer import NO_TRANSFER, cumulative_transfer, mean_transfer, transferred

Transfer = Literal["cumulative", "mean", "none"]

# Only the newest matches teach, so that the transfer function follows the light through the day.
MAX_EXAMPLES = 100
MAX_CANDIDATES = 200
FEWEST_EXAMPLES = 3
# Before there are matches, the two cameras' crowds stand in for them, once they are crowds.
FEWEST_IN_A_CROWD = 5
CROWD = 30


class Travel(NamedTuple):
    """The plausible seconds out of view."""

    shortest: float
    longest: float


class Pair(NamedTuple):
    before: Passage
    after: Passage

    @property
    def travel(self) -> float:
        return self.after.began - self.before.ended

    @property
    def is_open(self) -> bool:
        return not (self.before.has_next or self.after.has_previous)


class Route:
    def __init__(self, travel: Travel, transfer: Transfer) -> None:
        self.travel, self._transfer = travel, transfer
        self.candidates: deque[Pair] = deque(maxlen=MAX_CANDIDATES)
        self.examples: deque[Pair] = deque(maxlen=MAX_EXAMPLES)
        self.odds: Floats = np.zeros(0)  # of each candidate, as of the last `weigh`

    def consider(self, pair: Pair) -> None:
        if not (pair.is_open and self.travel.shortest <= pair.travel <= self.travel.longest):
            return
        if pair.before.partition == pair.after.partition:
            self.candidates.append(pair)
        else:
            first, second = sorted(f"{side.view} has {side.partition!r}" for side in pair)
            warn_once(f"{first} and {second} as signature_parts, so they cannot be matched; give both the same")

    def weigh(self, way_back: "Route", here: Sequence[Passage], there: Sequence[Passage]) -> None:
        """`here` and `there` are the two cameras' passages, oldest first."""
        pairs = self._open_candidates()
        if not pairs:
            return
        partition = pairs[0].before.partition
        here, there = ([each for each in seen if each.partition == partition][-CROWD:] for seen in (here, there))
        if not (here and there):
            return
        onward, back = ([p for p in way.examples if p.before.partition == partition] for way in (self, way_back))
        # Those who went the other way teach as much, with their ends swapped.
        before = [pair.before for pair in onward] + [pair.after for pair in back]
        after = [pair.after for pair in onward] + [pair.before for pair in back]
        ends = _ends(self.examples) + [(entry, exit_) for exit_, entry in _ends(way_back.examples)]
        transfer = self._learn_transfer(before, after, here, there)

        def seen_there(passages: Sequence[Passage]) -> Floats:
            return transferred(_colours(passages, partition), transfer)

        colours = odds.colour_odds(
            distances(seen_there([pair.before for pair in pairs]), _colours([pair.after for pair in pairs], partition)),
            matched=distances(seen_there(before), _colours(after, partition)),
            strangers=distances(seen_there(here)[:, None], _colours(there, partition))
            if _are_crowds(here, there)
            else np.zeros(0),
        )
        travel = odds.travel_density(
            np.array([pair.travel for pair in pairs]),
            matched=np.array([pair.travel for pair in (*self.examples, *way_back.examples)]),
            shortest=self.travel.shortest,
            longest=self.travel.longest,
        )
        doors = odds.door_odds(
            np.array(_ends(pairs)),
            matched=np.array(ends).reshape(-1, 2, 2),
            lost_exits=np.array([passage.exit for passage in here if not passage.has_next]).reshape(-1, 2),
            strange_entries=np.array([passage.entry for passage in there if not passage.has_previous]).reshape(-1, 2),
            watched=there[-1].ended - min(here[0].began, there[0].began),
        )
        self.odds = colours * np.minimum(travel * doors, odds.MOST_ODDS_WITHOUT_COLOUR)

    def _open_candidates(self) -> deque[Pair]:
        # When the cameras are given another partition, what was seen with the old one is of no more use.
        partition = self.candidates[-1].before.partition if self.candidates else None
        kept = (pair for pair in self.candidates if pair.is_open and pair.before.partition == partition)
        self.candidates = deque(kept, MAX_CANDIDATES)
        self.odds = np.zeros(len(self.candidates))
        return self.candidates

    def _learn_transfer(
        self, before: Sequence[Passage], after: Sequence[Passage], here: Sequence[Passage], there: Sequence[Passage]
    ) -> Floats:
        if self._transfer == "none":
            return NO_TRANSFER
        partition = here[0].partition
        if len(before) < FEWEST_EXAMPLES and _are_crowds(here, there):
            return cumulative_transfer(_colours(here, partition), _colours(there, partition))
        learn = mean_transfer if self._transfer == "mean" else cumulative_transfer
        return learn(_colours(before, partition), _colours(after, partition)) if before else NO_TRANSFER


def _are_crowds(here: Sequence[Passage], there: Sequence[Passage]) -> bool:
    return min(len(here), len(there)) >= FEWEST_IN_A_CROWD


def _colours(passages: Sequence[Passage], partition: str) -> Floats:
    return np.array([passage.colours for passage in passages]).reshape(-1, PARTITIONS[partition].parts, CHANNELS, BINS)


def _ends(pairs: Sequence[Pair]) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    return [(pair.before.exit, pair.after.entry) for pair in pairs]
