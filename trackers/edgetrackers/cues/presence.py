"""Whether a target is in sight, and whether to learn from it, by histogram distances (Sugandi et al. 2011)."""

import numpy as np

from edgetrackers.arrays import Floats

FIRST_DISTANCE = 0.2  # of a target from its own histogram of a moment ago
RATE = 0.1
TOLERANCE = 1.15  # In light that fades steadily every frame is a little worse than usual, and must be learned from.
POOR, NOISE_DISTANCE = 1.15, 0.15
SINKING = 0.005  # While the target is missing, the usual distance creeps towards the best that is seen.
# A sample shows the target if it is two deviations nearer than the background's mean (equation 9). A plain background
# has no deviation and a motley one too much, so the limit is kept within these shares of the way from target to mean.
STRICTEST, LOOSEST = 0.6, 0.9
LEAST_GAP = 0.2
FARTHEST = 0.95  # However long the target has been missing, something with next to none of its colours is not it.
APPEARING_SHARE = 0.03  # T, as a share of the samples


class Presence:
    def __init__(self) -> None:
        self._usual = FIRST_DISTANCE
        self._background: Floats | None = None  # the mean and the standard deviation

    def learn_background(self, distances: Floats) -> None:
        """From samples that are beside the target."""
        mean = distances.mean()
        seen = np.array([mean, np.sqrt(((distances - mean) ** 2).mean())])
        self._background = seen if self._background is None else self._background + RATE * (seen - self._background)

    def appearing(self, distances: Floats, loosest: float = LOOSEST) -> int:
        """How many of the samples meet the appearance condition."""
        mean, deviation = (1.0, 0.0) if self._background is None else self._background.tolist()
        gap = max(mean - self._usual, LEAST_GAP)
        limit = min(max(mean - 2 * deviation, self._usual + STRICTEST * gap), self._usual + loosest * gap)
        return int(np.count_nonzero(distances < min(limit, FARTHEST)))

    def in_sight(self, distances: Floats) -> bool:
        seen = self.appearing(distances) >= APPEARING_SHARE * len(distances)
        if not seen:
            self._usual += SINKING * (float(distances.min()) - self._usual)
        return seen

    def is_poor(self, distance: float) -> bool:
        """Whether a match is so much worse than usual that the target may be elsewhere."""
        return distance > POOR * max(self._usual, NOISE_DISTANCE)

    def trusts(self, distance: float) -> bool:
        """Whether an estimate is about as good as usual, and so fit to learn from (equation 21)."""
        trusted = distance <= TOLERANCE * self._usual
        self._usual += RATE * (distance - self._usual)
        return trusted
