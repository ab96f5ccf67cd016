"""The SSIM particle filter, with each particle moved uphill as `dssim` moves its box (Łoza et al. 2011)."""

import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.cues.sampling import stride_of
from edgetrackers.filters.poses import Motion
from edgetrackers.single.ssim_pf import SsimParticles

MOST_STEPS = 5
REACH_STRIDES = 0.2
ASCENT_SHARE = 0.5  # alpha, in the mixture that the paper takes for the proposal


class SsimHybrid(SsimParticles):
    """The options are those of `ssim-pf`. The particles climb to the peak, so fewer do, and they can be flung wider."""

    motion = Motion(position=0.22, size=0.015)

    def __init__(
        self,
        seed: int = 0,
        particles: int = 20,
        rotation: bool = False,
        resampling: str = "systematic",
        learning_rate: float = 0.03,
    ) -> None:
        super().__init__(seed, particles, rotation, resampling, learning_rate)

    def _propose(self, image: Image) -> tuple[Floats, Floats]:
        particles = self._particles
        expected = (particles.states + particles.drift())[:, :2]
        poses = particles.advance()
        view = self._cue.view(image, poses, REACH_STRIDES * stride_of(particles.pose))
        summits, similarities = self._cue.climb(view.plane(), view.to_cells(poses), MOST_STEPS)
        particles.states[:, :2] = view.to_pixels(summits)[:, :2]
        return similarities, log_corrections((particles.states[:, :2] - expected) / particles.noise()[:2])


def log_corrections(surprises: Floats) -> Floats:
    """Equations 40 and 41: the prior over the proposal, for particles so many deviations from where they were expected.

    The proposal mixes the prior with an equal Gaussian about the summit, and the particle stands at that one's peak.
    """
    log_prior = -0.5 * (surprises**2).sum(axis=1)
    return np.asarray(log_prior - np.log(ASCENT_SHARE + (1 - ASCENT_SHARE) * np.exp(log_prior)))
