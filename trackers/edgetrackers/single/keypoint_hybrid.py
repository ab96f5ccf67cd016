"""SIFT points and an anisotropic mean shift, each covering the other's weakness (Gu and Khan, 2011).

The points tell the target from anything of the same colours, and survive a partial occlusion. The histogram holds a
target that is blurred or plain. Of the two regions and their blend, the one most like the reference wins.
"""

import numpy as np

from edgetrackers.arrays import Box, Floats, Image
from edgetrackers.cues.anisotropic import ColourField
from edgetrackers.cues.histogram import HistogramCue
from edgetrackers.cues.keypoints import Consensus, KeypointSets, detect
from edgetrackers.cues.sampling import kept_in_frame, stride_of
from edgetrackers.filters.particle import ParticleFilter
from edgetrackers.geometry.ellipse import Ellipse
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method

VARIANTS = ("keypoints", "particles")
BANDS = 3

# Likeness is Bhattacharyya's coefficient with the reference.
LOST_BELOW = 0.4
FREEZE_BELOW = 0.75  # Something probably covers part of the target, so nothing is learned.
# Points that agree are evidence that a histogram cannot see. This many of them are worth this much likeness.
FULL_CONSENSUS, CONSENSUS_WORTH = 10, 0.1

# How far a region's corners move, in sizes of the target.
MOST_JUMP = 1.0
MOST_RESHAPE = 0.2  # More in one frame is a chance fit to a few points that lie close together.
STEADY = 0.3
# Eq. 13: past this distance a mean shift must gain likeness, this much for each size. Else it is only sliding.
FREE_JUMP, JUMP_COST = 0.1, 0.2
# With no points to guide it, the mean shift starts from each of these offsets, in strides.
RESTARTS = (0, 0), (0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)

SHAPE_CONSENSUS = 60  # A few points say little about size and angle. With this many they are taken at their word.
INTERVAL = 5  # The reference learns from the best of this many sightings.

POSITION_NOISE_STRIDES, SIZE_NOISE, ANGLE_NOISE = 0.25, 0.01, 0.01
SHARPNESS = 50.0  # 1 / (2 sigma^2), for a sigma of 0.1 in Bhattacharyya's distance


class KeypointHybrid(Method):
    """`variant` "particles" drops the points, and starts a mean shift from each of `particles` places instead.
    `learning_rate` is the share that each update has in the reference; more follows a change of light, and drifts.
    `background_points` remembers the points around the target, so that they are never taken for its own.
    """

    def __init__(
        self,
        seed: int = 0,
        variant: str = "keypoints",
        particles: int = 15,
        learning_rate: float = 0.1,
        background_points: bool = True,
    ) -> None:
        self._seed = seed
        self._by_points = options.choice("variant", variant, VARIANTS) == "keypoints"
        self._particles = options.whole_number("particles", particles, 1, 1000)
        self._learning_rate = options.number("learning_rate", learning_rate, 0, 1)
        self._background_points = options.flag("background_points", background_points)

    def start(self, image: Image, box: Box) -> None:
        self._region = Ellipse.inside(box)
        self._filter = ParticleFilter(self._particles, self._seed)
        self._filter.reset(np.array(self._region))
        self._cue = HistogramCue(bands=BANDS)
        self._cue.model = self._seen = ColourField(self._cue, image, self._region).histogram(self._region)
        self._likeness, self._steady, self._sightings = 1.0, True, 0
        self._best: tuple[float, Floats] | None = None
        self._sets = KeypointSets(self._background_points)
        self._consensus: Consensus | None = None
        if self._by_points:
            self._sets.learn(self._sets.match(detect(image, self._region), self._region), self._region)

    def locate(self, image: Image) -> Match:
        colours = ColourField(self._cue, image, self._region)
        region = self._choose(image, colours) if self._by_points else self._filter_particles(colours)
        region = Ellipse(*kept_in_frame(np.array(region), image).tolist())
        self._likeness, self._seen = colours.likeness(region), colours.histogram(region)
        self._steady = self._region.corner_distance(region) < STEADY
        found = self._likeness >= LOST_BELOW
        if found:
            self._region = region
        else:
            self._filter.reset(np.array(self._region))
        return Match(self._region.box(), self._likeness, found)

    def move_to(self, box: Box) -> None:
        """The region keeps its angle, and so its points keep their meaning."""
        x, y, w, h = box
        _, _, old_w, old_h = self._region.box()
        upright = abs(np.cos(self._region.angle)) >= abs(np.sin(self._region.angle))
        along, across = (w / old_w, h / old_h) if upright else (h / old_h, w / old_w)
        _, _, width, height, angle = self._region
        self._region = Ellipse(x + w / 2, y + h / 2, width * along, height * across, angle)
        self._filter.reset(np.array(self._region))

    def learn(self, image: Image, box: Box) -> None:
        """Section 5, from what `locate` saw in this frame."""
        if self._likeness >= FREEZE_BELOW:
            if self._consensus is not None:
                self._sets.learn(self._consensus, self._region)
            if self._steady and (self._best is None or self._likeness > self._best[0]):
                self._best = self._likeness, self._seen
        self._consensus = None
        self._sightings += 1
        if self._sightings % INTERVAL == 0 and self._best is not None:
            model = self._cue.model + self._learning_rate * (self._best[1] - self._cue.model)
            self._cue.model, self._best = np.where(model > 1e-9, model, 0), None  # no slow, denormal numbers

    def _choose(self, image: Image, colours: ColourField) -> Ellipse:
        """Table 1: the points' region, the mean shift that starts from it, or their blend."""
        last = self._region
        self._consensus = consensus = self._sets.match(detect(image, last), last)
        fit = consensus.region
        if fit is None or not _is_plausible(fit, last) or colours.likeness(fit) < LOST_BELOW:
            self._consensus = consensus._replace(region=None)
            step = stride_of(np.array(last))
            starts = [last._replace(x=last.x + x * step, y=last.y + y * step) for x, y in RESTARTS]
            return max([*map(colours.shift, starts), last], key=lambda region: _merit(colours, region, last))
        agreed = len(consensus.agreed_seen)
        by_points = last.towards(fit, min(agreed / SHAPE_CONSENSUS, 1))._replace(x=fit.x, y=fit.y)
        by_colour = colours.shift(by_points)
        points_likeness, colour_likeness = colours.likeness(by_points), colours.likeness(by_colour)
        blend = by_points.towards(by_colour, colour_likeness / (points_likeness + colour_likeness))
        support = CONSENSUS_WORTH * min(agreed / FULL_CONSENSUS, 1)
        candidates = (by_points, support), (blend, support / 2), (by_colour, 0.0)
        return max(candidates, key=lambda each: _merit(colours, each[0], by_points) + each[1])[0]

    def _filter_particles(self, colours: ColourField) -> Ellipse:
        """Section 7. Each particle climbs to a peak before it is weighed, so a handful do the work of hundreds."""
        region = self._region
        step = POSITION_NOISE_STRIDES * stride_of(np.array(region))
        self._filter.predict(np.array([step, step, SIZE_NOISE * region.width, SIZE_NOISE * region.height, ANGLE_NOISE]))
        climbed = [colours.shift(Ellipse(*state)) for state in self._filter.states.tolist()]
        self._filter.states = np.array(climbed)
        self._filter.weigh(SHARPNESS * np.array([colours.likeness(each) for each in climbed]))
        mean = self._filter.mean()
        self._filter.resample()
        return Ellipse(*mean.tolist())


def _is_plausible(fit: Ellipse, last: Ellipse) -> bool:
    """Eq. 3."""
    in_place = fit._replace(x=last.x, y=last.y)
    return last.corner_distance(fit) < MOST_JUMP and last.corner_distance(in_place) < MOST_RESHAPE


def _merit(colours: ColourField, region: Ellipse, expected: Ellipse) -> float:
    return colours.likeness(region) - JUMP_COST * max(expected.corner_distance(region) - FREE_JUMP, 0)
