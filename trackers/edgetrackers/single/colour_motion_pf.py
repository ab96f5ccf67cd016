"""A particle filter on colour and motion energy, each weighed by how reliable it has been (Zhou et al. 2014)."""

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.backend import twin
from edgetrackers.cues.histogram import CELLS, COLOUR_BINS, HistogramCue, rgb_codes
from edgetrackers.cues.motion_energy import MOTION_BINS, MotionEnergy
from edgetrackers.cues.presence import Presence
from edgetrackers.cues.sampling import View, beside, box_of, pose_of, step_for, stride_of
from edgetrackers.cues.steered_energy import SteeredEnergy
from edgetrackers.filters.particle import normalised
from edgetrackers.filters.poses import MOST_PARTICLES, Motion, PoseParticles
from edgetrackers.filters.reliability import Reliability
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

FILTERS = {"causal": MotionEnergy, "steered": SteeredEnergy}
MOTION = Motion(position=0.1, size=0.01, jolt=0.3)
BANDS = 3
REACH_STRIDES = 0.3  # for the filters' own width, and for where the next frames' particles may go
WIDTH = 0.03  # sigma_0: the distance over which a cue's likelihood falls by e
MOTION_RATE = 0.1  # How a target moves changes much sooner than its colours.


class ColourMotionParticles(Method):
    """`learning_rate` is a trusted frame's share in the colour model. The "steered" `filters` are the paper's, which
    are two frames late; the "causal" ones look only back in time.
    """

    def __init__(
        self, seed: int = 0, particles: int = 150, learning_rate: float = 0.02, filters: str = "causal"
    ) -> None:
        self._filters = FILTERS[options.choice("filters", filters, FILTERS)]
        self._particles = PoseParticles(options.whole_number("particles", particles, 1, MOST_PARTICLES), seed, MOTION)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)

    def start(self, image: Image, box: Box) -> None:
        self._particles.start(pose_of(box))
        cue = twin(HistogramCue, self.backend)
        self._colour, self._motion = cue(COLOUR_BINS, BANDS), cue(MOTION_BINS, BANDS)
        self._energy, self._presence, self.reliability = self._filters(), Presence(), Reliability(2)
        self._sighting: tuple[View, Array | None] | None = None
        self.learn(image, box)

    def locate(self, image: Image) -> Match:
        particles = self._particles
        poses = particles.advance()
        view, motion_codes = self._sighting = self._look(image, poses)
        colour = self._colour.distances(rgb_codes(view.pixels), view.to_cells(poses))
        motion = colour  # Motion takes a few frames to show. Until then colour stands in for it.
        if motion_codes is not None and self._motion.model.any():
            motion = self._motion.distances(motion_codes, view.to_cells(self._earlier(poses)))
        found = self._presence.in_sight(colour)
        if found:
            self._fuse(image, np.array([colour, motion]))
        else:
            particles.coast(image)
        return Match(box_of(particles.pose), 1 - float(colour.min()), found)

    def move_to(self, box: Box) -> None:
        self._particles.move_to(pose_of(box))
        self._sighting = None

    def learn(self, image: Image, box: Box) -> None:
        pose, first = pose_of(box), not self._colour.model.any()
        around = View.covering(image, beside(pose), step_for(pose, CELLS))
        codes, poses = rgb_codes(around.pixels), around.to_cells(beside(pose))
        if first or self._presence.trusts(self._colour.distances(codes, poses[:1])[0]):
            self._colour.learn(codes, poses[0], 1.0 if first else self._learning_rate)
        self._presence.learn_background(self._colour.distances(codes, poses[1:]))
        view, motion_codes = self._sighting or self._look(image, beside(pose))
        if motion_codes is not None:
            rate = MOTION_RATE if self._motion.model.any() else 1.0
            self._motion.learn(motion_codes, view.to_cells(self._earlier(pose)), rate)
        self._sighting = None

    def _earlier(self, poses: Floats) -> Floats:
        """Where they were in the frame that the motion energy is of."""
        return poses - self._energy.lag * self._particles.velocity

    def _look(self, image: Image, poses: Floats) -> tuple[View, Array | None]:
        """The view of a new frame, and its motion codes once there are enough frames for them."""
        pose = self._particles.pose
        view = View.covering(image, poses, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))
        codes = self._energy.codes(view) if self._energy.ready else None
        self._energy.remember(view)
        return view, codes

    def _fuse(self, image: Image, distances: Floats) -> None:
        """A sum of the cues and not a product, so that one that fails cannot veto the other (equations 5, 6 and 12)."""
        particles = self._particles
        log_prior, log_likelihoods = np.log(particles.weights), -distances / WIDTH
        posteriors = np.array([normalised(log_prior + each) for each in log_likelihoods])
        # Each cue is judged against the place that both allow. Their mean would be equally far from either, for ever.
        agreed = normalised(log_prior + log_likelihoods.sum(axis=0)) @ particles.states[:, :2]
        residuals = np.hypot(*(posteriors @ particles.states[:, :2] - agreed).T)
        particles.weights = self.reliability.weights @ posteriors
        particles.settle(image)
        self.reliability.record(residuals / stride_of(particles.pose))
        particles.resample_by(self.reliability.resampling_shares(1 - distances.min(axis=1) ** 2) @ posteriors)
