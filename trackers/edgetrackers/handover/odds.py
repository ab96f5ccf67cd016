"""How strongly colours, travel times and places say that an exit and an arrival are one object.

Each cue gives a likelihood ratio: 1 says nothing, more speaks for the match. Each starts from a plain guess and moves
towards the matches that it is shown.
"""

import numpy as np

from edgetrackers.arrays import Floats, Integers

# The guess weighs as much as this many matches.
GUESS_WEIGHT = 3.0
# Until the cameras say otherwise: the colour distance between strangers, how much nearer two views of one object are,
# and the scatter of both, as natural logarithms.
STRANGER_LOG_DISTANCE = float(np.log(0.4))
SAME_LOG_GAIN = 0.6
LOG_SCATTER = 0.25
# Walking speeds differ by about a quarter.
TRAVEL_LOG_SCATTER = 0.25
# Ends of tracks this near each other, as a share of the frame, are at the same door.
PLACE_SCATTER = 0.12
EDGE_SHARE = 0.15
# Things mostly come and go at the frame's edge; a track that ends elsewhere was more often lost.
INNER_END_ODDS = 0.2
_ROUNDS = 40


def colour_odds(distances: Floats, matched: Floats, strangers: Floats) -> Floats:
    """From the distances of the candidates, of earlier matches, and of pairs taken at random."""
    stranger = _blend(STRANGER_LOG_DISTANCE, _log(strangers), GUESS_WEIGHT**2)
    same = min(_blend(stranger - SAME_LOG_GAIN, _log(matched), GUESS_WEIGHT), stranger - SAME_LOG_GAIN / 4)
    slope = (stranger - same) / LOG_SCATTER**2
    return np.asarray(np.exp((slope * ((same + stranger) / 2 - _log(distances))).clip(-30, 6)))


def travel_odds(seconds: Floats, matched: Floats, span: float) -> Floats:
    """Against travel times spread evenly over `span` seconds."""
    # A second is added, since where a track starts and ends is no surer than that.
    gaps = (np.log1p(seconds.clip(0))[:, None] - np.log1p(matched.clip(0))) / TRAVEL_LOG_SCATTER
    density = np.exp(-(gaps**2) / 2).sum(axis=1) / (TRAVEL_LOG_SCATTER * np.sqrt(2 * np.pi) * (1 + seconds.clip(0)))
    return np.asarray((GUESS_WEIGHT + span * density) / (GUESS_WEIGHT + len(matched)))


def place_odds(ends: Floats, matched: Floats, exits: Floats, entries: Floats) -> Floats:
    """`ends` and `matched` hold pairs of points: the exit and the entry. `exits` and `entries` are of all tracks."""
    at_edge = np.minimum(ends, 1 - ends).min(axis=2) < EDGE_SHARE
    guess = np.where(at_edge, 1.0, INNER_END_ODDS).prod(axis=1)
    like_matches = (_near(ends[:, 0], matched[:, 0]) * _near(ends[:, 1], matched[:, 1])).sum(axis=1)
    by_chance = _near(ends[:, 0], exits).mean(axis=1) * _near(ends[:, 1], entries).mean(axis=1)
    return np.asarray((GUESS_WEIGHT * guess + like_matches / (by_chance + 0.02)) / (GUESS_WEIGHT + len(matched)))


def match_chances(odds: Floats, exits: Integers, arrivals: Integers) -> Floats:
    """The chance of each candidate pair, given that an exit or an arrival has one partner at most and may have none.

    By belief propagation (Williams and Lau, 2014). `exits` and `arrivals` number each pair's two sides.
    """
    free = np.ones(len(odds))
    for _ in range(_ROUNDS):
        claims = odds / (1 + _rivals(odds * free, exits))
        free = 1 / (1 + _rivals(claims, arrivals))
    return np.asarray(odds * free / (1 + np.bincount(exits, odds * free)[exits]))


def _rivals(weights: Floats, owners: Integers) -> Floats:
    return np.asarray((np.bincount(owners, weights)[owners] - weights).clip(0))


def _near(points: Floats, others: Floats) -> Floats:
    return np.asarray(np.exp(-((points[:, None] - others) ** 2).sum(axis=2) / (2 * PLACE_SCATTER**2)))


def _log(distances: Floats) -> Floats:
    return np.asarray(np.log(distances + 1e-3))


def _blend(guess: float, samples: Floats, weight: float) -> float:
    return float((weight * guess + samples.sum()) / (weight + samples.size))
