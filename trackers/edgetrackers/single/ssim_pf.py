"""A particle filter whose likelihood is structural similarity (Łoza et al. 2009)."""

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.backend import twin
from edgetrackers.cues.sampling import box_of, in_frame, pose_of
from edgetrackers.cues.ssim import SsimCue
from edgetrackers.filters.expectation import Expectation
from edgetrackers.filters.particle import ONE_PASS_RESAMPLING
from edgetrackers.filters.poses import MOST_PARTICLES, Motion, PoseParticles, adaptive_log_likelihoods
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

CELLS = 400
TURN_RADIANS = 0.06
# The paper has 1. A poor match is then only a few times less likely than the best, and the many poor ones outvote it.
SHARPNESS = 12.0
LEAST_DISTANCE = 0.1
LOST_BELOW, FOUND_ABOVE = 0.25, 0.55  # of the usual confidence


class SsimParticles(Method):
    """More `particles` follow sharper moves. `rotation` adds the angle to the state; the box is then the upright one
    round the turned target. `learning_rate` is each frame's share in the template.
    """

    uses_colour = False
    motion = Motion(position=0.07, size=0.015, jolt=0.25)

    def __init__(
        self,
        seed: int = 0,
        particles: int = 100,
        rotation: bool = False,
        resampling: str = "residual",
        learning_rate: float = 0.03,
    ) -> None:
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._particles = PoseParticles(
            options.whole_number("particles", particles, 1, MOST_PARTICLES),
            seed,
            self.motion._replace(angle=TURN_RADIANS * options.flag("rotation", rotation)),
            options.choice("resampling", resampling, ONE_PASS_RESAMPLING),
        )

    def start(self, image: Image, box: Box) -> None:
        self._particles.start(pose_of(box))
        self._cue, self._expectation = twin(SsimCue, self.backend)(image, pose_of(box), CELLS), Expectation()

    def locate(self, image: Image) -> Match:
        particles = self._particles
        similarities, corrections = self._propose(image)
        best = similarities.argmax()
        confidence = self._cue.confidence(similarities[best])
        found = self._expectation.accepts(confidence, LOST_BELOW, FOUND_ABOVE) and in_frame(
            particles.states[best], image
        )
        self._expectation.record(confidence, found)
        if found:
            particles.weigh(adaptive_log_likelihoods((1 - similarities) / 2, SHARPNESS, LEAST_DISTANCE) + corrections)
            particles.settle(image)
            particles.resample()
        else:
            particles.coast(image)
        return Match(box_of(particles.pose), confidence, found)

    def move_to(self, box: Box) -> None:
        self._particles.move_to(self._particles.pose_in(box))

    def learn(self, image: Image, box: Box) -> None:
        self._cue.learn_from(image, self._particles.pose_in(box), self._learning_rate)

    def _propose(self, image: Image) -> tuple[Floats, Floats | float]:
        """Move the particles. Returns their similarities, and the logarithms of prior over proposal."""
        poses = self._particles.advance()
        view = self._cue.view(image, poses)
        return self._cue.similarities(view.plane(), view.to_cells(poses)), 0.0
