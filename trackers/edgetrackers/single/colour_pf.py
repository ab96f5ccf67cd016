"""A particle filter on colour histograms (Sugandi et al. 2011), with edges as a second cue (Łoza et al. 2009)."""

import numpy as np

from edgetrackers.arrays import Array, Box, Floats, Image
from edgetrackers.backend import twin
from edgetrackers.cues.histogram import CELLS, COLOUR_BINS, EDGE_BINS, HistogramCue, edge_codes, rgb_codes
from edgetrackers.cues.presence import Presence
from edgetrackers.cues.sampling import View, beside, box_of, kept_in_frame, pose_of, step_for, stride_of
from edgetrackers.cues.surround import SURROUND_SIDES, CodeOdds, standing_out
from edgetrackers.filters.moving_poses import MovingPoseParticles
from edgetrackers.filters.particle import ONE_PASS_RESAMPLING
from edgetrackers.filters.poses import MOST_PARTICLES, Motion, adaptive_log_likelihoods, poses_of
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

MOTION = Motion(position=0.08, size=0.015, jolt=0.3)
BANDS = 3  # One histogram cannot tell a shirt from the whole person, and the box slides and shrinks.
SHARPNESS = 12.0
LEAST_DISTANCE = 0.1
# Any part of a target has much the histogram of the whole. Only the whole stands out from what is round it.
CONTRAST_SHARPNESS = 50.0
# After a poor match a few places that stand out are tried, each with some poses. They are sought within so many
# strides: at first, more for each frame out of sight, and at most.
JUMP_PLACES, JUMP_POSES, JUMP_SPREAD_STRIDES, JUMP_CELLS = 3, 10, 0.08, 50
JUMP_STRIDES, JUMP_GROWTH, MOST_JUMP_STRIDES = 1.5, 0.15, 5.0
JUMP_BELOW = 0.8  # of the best particle's distance
STARTS = ("box", "anywhere", "edges")
GATHERED_STRIDES = 0.25  # The search is over when the particles' standard deviation is under this.
# The whole frame holds more look-alikes than the target's neighbourhood, so a search is stricter than tracking.
SEARCH_LOOSEST = 0.5
SEARCH_AFTER_FRAMES = 25  # in hiding; by then the forecast says little


class ColourParticles(Method):
    """`edges` adds edge histograms, for a target whose colours are not its own. `learning_rate` is a trusted frame's
    share in the model. With a `start` of "anywhere" or "edges", the first box only shows what to look for: the target
    is then sought in the whole frame or where it would come in, and so again whenever it has been lost.
    Without `surround` the colours round the target are ignored, as in the paper. They tell its size, and where it may
    have jumped to.
    """

    def __init__(
        self,
        seed: int = 0,
        particles: int = 100,
        edges: bool = False,
        start: str = "box",
        resampling: str = "systematic",
        learning_rate: float = 0.02,
        surround: bool = True,
    ) -> None:
        self._particles = MovingPoseParticles(
            options.whole_number("particles", particles, 1, MOST_PARTICLES),
            seed,
            MOTION,
            options.choice("resampling", resampling, ONE_PASS_RESAMPLING),
        )
        self._bins = [COLOUR_BINS, EDGE_BINS] if options.flag("edges", edges) else [COLOUR_BINS]
        self._start = options.choice("start", start, STARTS)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._uses_surround = options.flag("surround", surround)
        self._searches_frame = start != "box"

    def start(self, image: Image, box: Box) -> None:
        self._particles.start(pose_of(box))
        self._cues = [twin(HistogramCue, self.backend)(bins, BANDS) for bins in self._bins]
        self._presence, self._odds = Presence(), CodeOdds(COLOUR_BINS)
        self._learn(image, pose_of(box), first=True)
        self._missed = SEARCH_AFTER_FRAMES if self._searches_frame else 0
        self._on_trail = False

    def locate(self, image: Image) -> Match:
        particles = self._particles
        if self._searching:
            found, distances = self._search(image)
        else:
            distances, log_likelihoods = self._measure(image, particles.advance())
            if (landing := self._jump(image, float(distances.min()))) is not None:
                particles.move_to(landing)
                distances, log_likelihoods = self._measure(image, particles.advance())
            found = landing is not None or self._presence.in_sight(distances)
            if found:
                particles.weigh(log_likelihoods)
                particles.settle(image)
                particles.resample()
            else:
                particles.coast(image)
        self._missed = 0 if found else self._missed + 1
        return Match(box_of(particles.pose), 1 - float(distances.min()), found)

    def move_to(self, box: Box) -> None:
        if self._searching:  # A forecast is no reason to call the search off.
            self._particles.pose = pose_of(box)
        else:
            self._particles.move_to(pose_of(box))

    def learn(self, image: Image, box: Box) -> None:
        self._learn(image, pose_of(box), first=False)
        if self._searching:
            self._particles.move_to(pose_of(box))
        self._missed, self._on_trail = 0, False

    @property
    def _searching(self) -> bool:
        return self._searches_frame and self._missed >= SEARCH_AFTER_FRAMES

    def _jump(self, image: Image, nearest: float) -> Floats | None:
        """A pose beyond the particles that matches clearly better than the `nearest` of them, if that one is poor."""
        if not (self._uses_surround and self._presence.is_poor(nearest)):
            return None
        pose, stride = self._particles.pose, stride_of(self._particles.pose)
        reach = stride * min(JUMP_STRIDES + JUMP_GROWTH * self._missed, MOST_JUMP_STRIDES)
        view = View.around(image, pose, step_for(pose, JUMP_CELLS), reach)
        centres = standing_out(self._odds.plane(rgb_codes(view.pixels)), pose[2:4] / view.step, JUMP_PLACES)
        poses = np.tile(pose, (JUMP_PLACES * JUMP_POSES, 1))
        places = (view.corner[:2] + view.step * centres).repeat(JUMP_POSES, axis=0)
        poses[:, :2] = self._particles.random.normal(places, JUMP_SPREAD_STRIDES * stride)
        distances, _ = self._measure(image, poses)
        better = distances.min() < JUMP_BELOW * nearest and self._presence.appearing(distances, SEARCH_LOOSEST) > 2
        return kept_in_frame(poses[distances.argmin()], image) if better else None

    def _search(self, image: Image) -> tuple[bool, Floats]:
        """One frame with no known position. Particles are strewn afresh until some show the target, and then gather."""
        particles = self._particles
        if self._on_trail:
            particles.predict(particles.noise())
        else:
            self._strew(image)
        distances, log_likelihoods = self._measure(image, poses_of(particles.states))
        was_on_trail, self._on_trail = self._on_trail, self._presence.appearing(distances, SEARCH_LOOSEST) > 0
        particles.weigh(log_likelihoods)
        gathered = particles.spread()[:2].max() < GATHERED_STRIDES * stride_of(particles.pose)
        found = bool(was_on_trail and self._on_trail and gathered)
        if found:
            particles.settle(image)
            particles.velocity[:], self._on_trail = 0, False
        particles.resample(below=1.0)
        return found, distances

    def _strew(self, image: Image) -> None:
        particles, frame = self._particles, np.array(image.shape[1::-1])
        particles.move_to(particles.pose)
        places = particles.random.random((particles.count, 2)) * frame
        if self._start == "edges":  # Each goes to one of the four, where the whole target has just come into view.
            axes, far = particles.random.integers(2, size=(2, particles.count))
            places[np.arange(particles.count), axes] = np.abs(far * frame[axes] - particles.pose[2 + axes] / 2)
        particles.states[:, :2] = places

    def _measure(self, image: Image, poses: Floats) -> tuple[Floats, Floats]:
        """Each pose's colour distance, and its log likelihood from all the cues."""
        pose = self._particles.pose
        view = View.covering(image, poses, step_for(pose, CELLS), (SURROUND_SIDES - 1) / 2 * max(pose[2], pose[3]))
        poses, codes = view.to_cells(poses), self._codes(view)
        distances = [cue.distances(its_codes, poses) for cue, its_codes in zip(self._cues, codes, strict=True)]
        log_likelihoods = [adaptive_log_likelihoods(each, SHARPNESS, LEAST_DISTANCE) for each in distances]
        if self._uses_surround:
            log_likelihoods.append(CONTRAST_SHARPNESS * self._odds.contrasts(codes[0], poses))
        return distances[0], sum(log_likelihoods[1:], log_likelihoods[0])

    def _learn(self, image: Image, pose: Floats, *, first: bool) -> None:
        poses = beside(pose)
        view = View.covering(image, poses, step_for(pose, CELLS))
        codes, poses, colour = self._codes(view), view.to_cells(poses), self._cues[0]
        if first or self._presence.trusts(colour.distances(codes[0], poses[:1])[0]):
            for cue, its_codes in zip(self._cues, codes, strict=True):
                cue.learn(its_codes, poses[0], 1.0 if first else self._learning_rate)
        if self._uses_surround:
            self._odds.learn(colour.model, codes[0], poses[0])
        self._presence.learn_background(colour.distances(codes[0], poses[1:]))

    def _codes(self, view: View) -> list[Array]:
        colour = rgb_codes(view.pixels)
        return [colour, edge_codes(view.grey())] if EDGE_BINS in self._bins else [colour]
