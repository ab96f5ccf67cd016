"""How strongly colours, travel times and places say that an exit and an arrival are one object.

The odds are the product of the three. Each starts from a plain guess and moves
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
# Walking speeds differ by about a third.
TRAVEL_LOG_SCATTER = 0.3
# Ends of tracks this near each other, as a share of the frame, are at the same door.
PLACE_SCATTER = 0.12
EDGE_SHARE = 0.15
# Things mostly come and go at the frame's edge; a track that ends elsewhere was more often lost.
INNER_END_ODDS = 0.4
# A door that has been quiet so far may not stay so: it counts as watched for a time between these.
LEAST_WATCHED_SECONDS = 20.0
MOST_WATCHED_SECONDS = 120.0
# However well time and place fit, colours as far apart as strangers' usually are must be able to refuse the match.
MOST_ODDS_WITHOUT_COLOUR = 50.0
_ROUNDS = 40


def colour_odds(distances: Floats, matched: Floats, strangers: Floats) -> Floats:
    """From the distances of the candidates, of earlier matches, and of pairs taken at random."""
    stranger = _blend(STRANGER_LOG_DISTANCE, _log(strangers), GUESS_WEIGHT**2)
    same = min(_blend(stranger - SAME_LOG_GAIN, _log(matched), GUESS_WEIGHT), stranger - SAME_LOG_GAIN / 4)
    slope = (stranger - same) / LOG_SCATTER**2
    return np.asarray(np.exp((slope * ((same + stranger) / 2 - _log(distances))).clip(-30, 6)))


def travel_density(seconds: Floats, matched: Floats, shortest: float, longest: float) -> Floats:
    """Per second. The guess is even on a scale of ratios: 2 to 4 s is as likely as 10 to 20."""
    # A second is added, since where a track starts and ends is no surer than that.
    logs = np.log1p(seconds.clip(0))
    gaps = (logs[:, None] - np.log1p(matched.clip(0))) / TRAVEL_LOG_SCATTER
    learned = np.exp(-(gaps**2) / 2).sum(axis=1) / (TRAVEL_LOG_SCATTER * np.sqrt(2 * np.pi))
    guess = 1 / max(np.log1p(max(longest, 0)) - np.log1p(max(shortest, 0)), TRAVEL_LOG_SCATTER)
    return np.asarray((GUESS_WEIGHT * guess + learned) / (GUESS_WEIGHT + len(matched)) / np.exp(logs))


def door_odds(ends: Floats, matched: Floats, lost_exits: Floats, strange_entries: Floats, watched: float) -> Floats:
    """Those who went between these two places, against those who left by one for good and those who came new by the
    other. It is in seconds, since the strangers are a rate: times `travel_density` it gives plain odds.

    `ends` and `matched` hold pairs of points, the exit and the entry. The unmatched ends, the candidates' own among
    them, are those of the last `watched` seconds.
    """
    at_edge = np.minimum(ends, 1 - ends).min(axis=2) < EDGE_SHARE
    guess = np.where(at_edge, 1.0, INNER_END_ODDS).prod(axis=1)
    went = guess + (_near(ends[:, 0], matched[:, 0]) * _near(ends[:, 1], matched[:, 1])).sum(axis=1)
    lost = _near(ends[:, 0], lost_exits).sum(axis=1).clip(1)
    strangers = _near(ends[:, 1], strange_entries).sum(axis=1).clip(1)
    return np.asarray(went / lost * min(max(watched, LEAST_WATCHED_SECONDS), MOST_WATCHED_SECONDS) / strangers)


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
