"""The particle filter. It knows nothing of pictures: a tracker brings the motion and the likelihood."""

from collections.abc import Callable

import numpy as np

from edgetrackers.arrays import Floats, Integers

LogLikelihood = Callable[[Floats], Floats]  # from rows of states, to a number for each

RESAMPLE_BELOW = 0.5  # the effective sample size, as a share of the particles
EVOLVE_BELOW = 0.5
MOST_GENERATIONS = 3
MUTATION = 0.25  # as a share of the process noise
LEAST_WEIGHT = 1e-300


def systematic(weights: Floats, count: int, random: np.random.Generator) -> Integers:
    """Kitagawa (1996): evenly spaced picks after one random offset."""
    return _picked(weights, (np.arange(count) + random.random()) / count)


def multinomial(weights: Floats, count: int, random: np.random.Generator) -> Integers:
    """Independent picks."""
    return _picked(weights, random.random(count))


def residual(weights: Floats, count: int, random: np.random.Generator) -> Integers:
    """Liu and Chen (1998): each particle gets the whole part of its due, and the fractions are drawn for."""
    fractions, whole = np.modf(weights * count)
    certain = np.repeat(np.arange(len(weights)), whole.astype(np.int64))
    return np.concatenate([certain, multinomial(fractions, count - len(certain), random)])


def _picked(weights: Floats, places: Floats) -> Integers:
    sums = weights.cumsum()
    return np.asarray(np.minimum(sums.searchsorted(places * sums[-1], side="right"), len(weights) - 1))


ONE_PASS_RESAMPLING = {"systematic": systematic, "residual": residual, "multinomial": multinomial}
RESAMPLING = {**ONE_PASS_RESAMPLING, "evolutionary": systematic}


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


class ParticleFilter:
    """A frame takes `predict`, then `update`, then `mean`, then `resample`.

    With "evolutionary" resampling, `update` also breeds the particles towards the likelihood's peak when few of them
    carry weight. It then asks for likelihoods more than once, so they must be on one scale from call to call.
    """

    def __init__(self, count: int, seed: int = 0, resampling: str = "systematic") -> None:
        self.count = count
        self._seed = seed
        self.reseed()
        self._pick, self._evolves = RESAMPLING[resampling], resampling == "evolutionary"
        self.reset(np.zeros((count, 0)))

    def reseed(self) -> None:
        """Start the random numbers again, so that a new target does not depend on the one before."""
        self.random = np.random.default_rng(self._seed)

    def reset(self, states: Floats) -> None:
        """Start from equally likely states: a row for each particle, or one row for them all."""
        self.states: Floats = np.empty((self.count, states.shape[-1]))
        self.states[:] = states
        self.weights: Floats = np.full(self.count, 1 / self.count)
        self._noise: Floats = np.zeros(states.shape[-1])

    def predict(self, noise: Floats, drift: Floats | float = 0.0) -> None:
        """Move by `drift` and by Gaussian noise. `noise` holds a standard deviation for each column."""
        self._noise = noise
        self.states = self.states + drift + noise * self.random.standard_normal(self.states.shape)

    def update(self, log_likelihood: LogLikelihood) -> None:
        fitness = log_likelihood(self.states)
        self.weigh(fitness)
        evenness = self.effective_size() / self.count
        for _ in range(MOST_GENERATIONS if self._evolves else 0):
            if evenness >= EVOLVE_BELOW:
                break
            fitness, evenness = self._evolve(fitness, log_likelihood)

    def weigh(self, log_likelihoods: Floats) -> None:
        """`update` for likelihoods that are already known. It never breeds."""
        self.weights = normalised(np.log(self.weights + LEAST_WEIGHT) + log_likelihoods)

    def mean(self) -> Floats:
        return np.asarray(self.weights @ self.states)

    def spread(self) -> Floats:
        """The standard deviation of each column."""
        return np.sqrt(self.weights @ (self.states - self.mean()) ** 2)

    def effective_size(self) -> float:
        return 1 / float(self.weights @ self.weights)

    def resample(self, below: float = RESAMPLE_BELOW) -> None:
        """Multiply the heavy particles and drop the light ones, if the effective size is under this share."""
        if self.effective_size() <= below * self.count:
            self.states = self.states[self._pick(self.weights, self.count, self.random)]
            self.weights = np.full(self.count, 1 / self.count)

    def resample_by(self, chances: Floats) -> None:
        """Draw by other `chances`, which sum to 1. The weights make up the difference, so the posterior is the same."""
        picked = self._pick(chances, self.count, self.random)
        weights = self.weights[picked] / (chances[picked] + LEAST_WEIGHT) + LEAST_WEIGHT
        self.states, self.weights = self.states[picked], weights / weights.sum()

    def _evolve(self, fitness: Floats, log_likelihood: LogLikelihood) -> tuple[Floats, float]:
        """One generation of copy, crossover, mutation and selection.

        Returns the survivors' log likelihoods, and the effective share of the brood. The survivors' own would flatter:
        copies of one particle all weigh the same.
        """
        states, count, random = self.states, self.count, self.random
        strong = states[multinomial(self.weights, count, random)]
        weak = states[multinomial(1 - self.weights / self.weights.max() + LEAST_WEIGHT, count, random)]
        crossed = weak + random.random((count, 1)) * (strong - weak)
        mutated = states + MUTATION * self._noise * random.standard_normal(states.shape)
        brood = np.concatenate([states, crossed, mutated])
        fitness = np.concatenate([fitness, log_likelihood(brood[count:])])
        chances = normalised(fitness)
        chosen = self._pick(chances, count, random)
        self.states, self.weights = brood[chosen], normalised(fitness[chosen])
        return fitness[chosen], 1 / float(chances @ chances) / len(brood)
