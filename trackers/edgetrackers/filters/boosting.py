"""Online real AdaBoost (Oza and Russell 2001; Grabner et al. 2006), over features with a few values each."""

import math

import numpy as np

from edgetrackers.arrays import Array, Flags, Floats, Image, Integers
from edgetrackers.kernel import kernel

SELECTORS = 3
SMOOTHING = 1.0  # epsilon, in samples: a value that has been seen once or twice says little
LEAST_ERROR = 0.02  # bounds a selector's vote, and the weight that one sample can reach
RIGHT, WRONG = 0, 1


class OnlineBoosting:
    """A chain of selectors. Each keeps a weak classifier for every feature and uses its best, and hands each sample on
    with more weight if it got it wrong, so that the next one attends to what is still hard.
    """

    def __init__(self, features: int, values: int, selectors: int = SELECTORS) -> None:
        # Both start at their prior, and fade towards it.
        self.weights = np.full((selectors, features, values, 2), SMOOTHING)  # of the negatives and the positives
        self.tallies = np.ones((selectors, features, 2))

    def learn(self, samples: Image, labels: Flags, forgetting: float = 0.0) -> None:
        """`samples` has a row of values for each label. What was learned before loses the share `forgetting`."""
        self.weights += forgetting * (SMOOTHING - self.weights)
        self.tallies += forgetting * (1 - self.tallies)
        _boost(np.ascontiguousarray(samples), labels, self.weights, self.tallies)

    def choices(self) -> tuple[Integers, Floats]:
        """The feature that each selector uses, and its vote."""
        errors = self.tallies[:, :, WRONG] / self.tallies.sum(axis=2)
        least = errors.min(axis=1).clip(LEAST_ERROR, 0.5)
        return errors.argmin(axis=1), np.log((1 - least) / least)

    def scores(self, features: Image) -> Floats:
        """Above 0 for the positive class. The first axis of `features` is the feature; the others are the result's."""
        total: Array = np.zeros(features.shape[1:], np.float32)
        for weights, feature, vote in zip(self.weights, *self.choices(), strict=True):
            table = vote / 2 * np.log(weights[feature, :, 1] / weights[feature, :, 0])
            total += table.astype(np.float32).take(features[feature])
        return total


@kernel
def _boost(samples: Image, labels: Flags, weights: Floats, tallies: Floats) -> None:
    for index in range(len(labels)):
        importance, label = 1.0, int(labels[index])
        for selector in range(len(weights)):
            least, best_is_right = 1.0, False
            for feature in range(samples.shape[1]):
                counts, tally = weights[selector, feature, samples[index, feature]], tallies[selector, feature]
                # Judged before it learns the sample, or a feature with many values would win by learning by heart.
                margin = math.log(counts[label] / counts[1 - label]) / 2
                counts[label] += importance
                tally[RIGHT if margin >= 0 else WRONG] += importance * abs(margin)
                error = tally[WRONG] / (tally[RIGHT] + tally[WRONG])
                if error < least:
                    least, best_is_right = error, margin >= 0
            if least > 0.5:
                break
            least = max(least, LEAST_ERROR)
            importance /= 2 * (1 - least if best_is_right else least)
