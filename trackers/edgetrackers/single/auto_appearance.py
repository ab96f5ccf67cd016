"""What `auto` knows of its target's looks, and how it searches one window for them."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.cues.colour_cells import GREYS, HUES, colour_cells, colour_codes
from edgetrackers.cues.colour_odds import INNER_SHARE, ColourOdds
from edgetrackers.cues.gradient_cells import CELL_PX, DIRECTIONS, gradient_cells
from edgetrackers.filters.correlation import FINE, CorrelationFilter
from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window

CELLS = 32  # across a window; 40 measured no better
POINTS = CELLS * FINE  # across a window's response, and its colour codes
WINDOW_SIDES = 4.0
SMALLEST_WINDOW_PX = 32.0
# A tall target moves sideways as fast as a square one, so its window is nearer a square than it is.
SQUARENESS = 0.75
# Off centre by this share of the window, a target is faded by the taper, and is looked at again.
RECENTRE_SHARE, RECENTRE_ABOVE = 0.1, 0.25  # the second is a quality

GRADIENT_GAIN, COLOUR_GAIN = 5.0, 6.0  # bring the features to the scale that the filter's penalty is set for
# The colour odds survive any change of shape, but place the target only roughly and fit its look-alikes too.
COLOUR_IN_PLACE, COLOUR_IN_QUALITY = 0.3, 0.5
FAR_SHARE = 0.4  # of its score is left to a match far from where the target was expected
LEAST_SHAPE, LEAST_COLOUR = 0.05, 0.05  # Usual matches poorer than these are chance.
FIRST_SHARE = 0.7  # No later frame matches as well as the one that the filter was made from.

FILTER_RATE, COLOUR_RATE, USUAL_RATE = 0.012, 0.03, 0.03
FIRST_FRAME_WORTH = 6  # frames: its box is the only one that is known to be right
FIRST_STEPS, STEPS, SOLVE_EVERY = 40, 4, 3


class Window(NamedTuple):
    centre: Floats
    size: Floats
    target_size: Floats
    spectrum: Floats
    codes: Array


class Model(NamedTuple):
    """The looks at one moment. Its arrays are never written to, so one can be kept for later."""

    weights: Floats  # the correlation filter's
    odds: Floats  # for each colour code
    usual_shape: float  # how well each of the two has lately matched the target
    usual_colour: float


class Sighting(NamedTuple):
    window: Window
    centre: Floats
    shape: float
    colour: float  # the mean odds on the target, over those of the whole window
    quality: float  # 1 for a match as good as usual


class Appearance:
    def __init__(self, image: Image, centre: Floats, size: Floats) -> None:
        window = WINDOW_SIDES * math.sqrt(size.prod()) ** SQUARENESS * size ** (1 - SQUARENESS)
        self._window_sides = np.maximum(np.maximum(window, SMALLEST_WINDOW_PX), 1.5 * size) / size
        self._target_points = POINTS / self._window_sides
        self._inner_points = (2 * np.rint(self._target_points * INNER_SHARE / 2).astype(int) + 1).tolist()
        self._places = (np.arange(POINTS) + 0.5) / POINTS - 0.5
        self._filter = CorrelationFilter(DIRECTIONS + HUES + GREYS, CELLS, CELLS / self._window_sides)
        self._colours, self._lessons = ColourOdds(), 0
        self.model = Model(self._filter.weights, self._colours.odds, 1.0, 1.0)
        first = self.window(image, centre, size)
        self.learn(first, centre, 1.0)
        own = self.search(first, self.model, centre, float(size.min()))
        self._set_usual(FIRST_SHARE * own.shape, own.colour)

    def find(self, image: Image, expected: Floats, size: Floats, model: Model, spread: float) -> Sighting:
        """The best match near `expected`. One within about `spread` pixels of it is preferred."""
        seen = self.search(self.window(image, expected, size), model, expected, spread)
        if seen.quality > RECENTRE_ABOVE and (np.abs(seen.centre - expected) > RECENTRE_SHARE * seen.window.size).any():
            seen = self.search(self.window(image, seen.centre, size), model, expected, spread)
        return seen

    def window(self, image: Image, centre: Floats, target_size: Floats) -> Window:
        size = target_size * self._window_sides
        pixels = cut_window(image, centre, size, CELLS * CELL_PX, CELLS * CELL_PX)
        grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
        codes = colour_codes(cv2.resize(pixels, (POINTS, POINTS), interpolation=cv2.INTER_AREA))
        features = np.empty((DIRECTIONS + HUES + GREYS, CELLS, CELLS), np.float32)
        np.multiply(gradient_cells(grey), GRADIENT_GAIN, out=features[:DIRECTIONS])
        np.multiply(colour_cells(codes, CELLS), COLOUR_GAIN, out=features[DIRECTIONS:])
        features -= features.mean(axis=(1, 2), keepdims=True)
        return Window(centre, size, target_size, self._filter.spectrum(features), codes)

    def search(self, window: Window, model: Model, expected: Floats, spread: float) -> Sighting:
        shapes = self._filter.respond(window.spectrum, model.weights)
        colours = cv2.blur(model.odds.take(window.codes), self._inner_points)
        offsets = self._places * window.size[:, None] + (window.centre - expected)[:, None]
        across, down = np.exp(-0.5 * np.minimum((offsets / spread) ** 2, 50)).astype(np.float32)
        prior = FAR_SHARE + (1 - FAR_SHARE) * down[:, None] * across
        # The small constant lets the prior decide in a window where nothing matches.
        place, _ = peak_of(((1 - COLOUR_IN_PLACE) * shapes + COLOUR_IN_PLACE * colours + 1e-4) * prior)
        column, row = (round(value) for value in place.tolist())
        shape, colour = float(shapes[row, column]), float(colours[row, column] - colours.mean())
        say = COLOUR_IN_QUALITY * model.usual_colour  # little, where the target's colours hardly stand out
        quality = (1 - say) * shape / model.usual_shape + say * min(colour / model.usual_colour, 1.0)
        return Sighting(window, window.centre + ((place + 0.5) / POINTS - 0.5) * window.size, shape, colour, quality)

    def expect(self, seen: Sighting) -> None:
        """Bring the usual match nearer to this one."""
        rate, (_, _, shape, colour) = max(USUAL_RATE, 1 / (self._lessons + 3)), self.model
        self._set_usual(shape + rate * (seen.shape - shape), colour + rate * (seen.colour - colour))

    def learn(self, window: Window, centre: Floats, trust: float) -> None:
        """Learn the target at `centre` of the window. `trust`, from 0 to 1, scales how much."""
        offset, first = (centre - window.centre) / window.size, not self._lessons
        even_share = 1.0 if first else 1 / (self._lessons + 1 + FIRST_FRAME_WORTH)
        self._filter.add(window.spectrum, offset * CELLS, trust * max(FILTER_RATE, even_share))
        # A young filter changes much with each frame; an older one can wait for several.
        if self._lessons < FIRST_FRAME_WORTH or self._lessons % SOLVE_EVERY == 0:
            self._filter.solve(FIRST_STEPS if first else STEPS)
        rate = trust * max(COLOUR_RATE, even_share)
        self._colours.learn(window.codes, (offset + 0.5) * POINTS, self._target_points, rate)
        self.model = self.model._replace(weights=self._filter.weights, odds=self._colours.odds)
        self._lessons += 1

    def _set_usual(self, shape: float, colour: float) -> None:
        self.model = self.model._replace(usual_shape=max(shape, LEAST_SHAPE), usual_colour=max(colour, LEAST_COLOUR))
