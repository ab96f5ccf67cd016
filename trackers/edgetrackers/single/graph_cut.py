"""A silhouette, cut out of each frame and seeded by the last (Daribo, Garrett, Takaya and Saito, 2011).

The graph covers only the last silhouette and a band around it. The deeper a pixel lay inside that silhouette, the
more it is tied to the object now; the further outside, the more to the background.
"""

import math

import cv2
import numpy as np

from edgetrackers.arrays import Array, Box, Flags, Floats, Image, Integers
from edgetrackers.backend import twin
from edgetrackers.cues.colour_cells import CODES, colour_codes
from edgetrackers.geometry.window import cut_window
from edgetrackers.segmentation.max_flow import Solver, minimum_cut
from edgetrackers.segmentation.pixel_graph import cut_out
from edgetrackers.segmentation.silhouette import centre_and_spread, outline_of, seeded_parts
from edgetrackers.single import options
from edgetrackers.single.method import Match, Method
from edgetrackers.tracks import Shape

# In sizes of the target, which is the root of its box's area: how far it may go in a frame, and how far a limb may.
SEARCH_SIZES, BAND_SIZES = 0.75, 0.25
FAR_PENALTY = 0.3  # A match at the limit of the search must be this much better than one where the target was.
FIRST_CUTS = 3  # The first silhouette and its colours are found from each other, in turns.
LEAST_FIRST_SHARE = 0.25  # Of the box's oval. A smaller first cut is a detail of the target, so the oval is kept.
COLOUR_RATE = 0.05
FIRST_SHARE = 0.3  # The first colours are never forgotten, so that a leak into the background can heal.
RARE_SHARE = 2e-4  # A colour with less of either region than this has hardly been seen.
UNKNOWN_BELIEF = 0.4  # Such a colour leans to the background, but less than the seeds can outweigh.
SIZE_RATE = 0.03  # Limbs and shadows come and go in a few frames; the target's size does not.
VELOCITY_RATE, COASTING = 0.15, 0.9
LEAST_SEPARATION = 0.1
WHOLE_AREA = 0.6  # A silhouette with this share of its first area, for the size of its box, has lost nothing.
LOST_BELOW = 0.3


class GraphCut(Method):
    """`resolution` is the number of cells across a square target; more trace finer detail, at the square of the cost.
    More `colour_weight` follows colours into thin parts; less gives a smoother outline that keeps to edges.
    `temporal_seeds` ties each pixel to the side of the last outline that it was on.
    """

    def __init__(
        self, seed: int = 0, resolution: int = 40, colour_weight: float = 2.0, temporal_seeds: bool = True
    ) -> None:
        self._resolution = options.whole_number("resolution", resolution, 8, 256)
        self._colour_weight = options.number("colour_weight", colour_weight, 0.1, 100)
        self._temporal_seeds = options.flag("temporal_seeds", temporal_seeds)
        self._centre: Floats
        self._size: Floats
        self._outline: Floats | None = None

    def start(self, image: Image, box: Box) -> None:
        self._solve: Solver = twin(minimum_cut, self.backend)
        self.move_to(box)
        self._velocity = np.zeros(2)
        # The box always covers the same cells, in the middle of a window that leaves room for the search.
        side = self._resolution
        self._box_cells = np.clip(np.rint(self._size * side / math.sqrt(self._size.prod())), 4, 4 * side).astype(int)
        self._margin = round(SEARCH_SIZES * side)
        self._cells = self._box_cells + 2 * self._margin
        self._in_box = np.pad(np.ones(self._box_cells[::-1], np.bool_), self._margin)

        window, in_frame = self._look(image)
        codes = colour_codes(window)
        across, down = self._cell_offsets()
        oval = self._silhouette = np.hypot(across, down[:, None]) <= 0.5
        for _ in range(FIRST_CUTS):
            self._first_colours = self._colours = self._histograms(codes)
            cut = self._cut(window, self._belief(codes), oval, in_frame & self._in_box)
            if cut.sum() < LEAST_FIRST_SHARE * oval.sum():
                break
            self._silhouette = cut
        self._first_centre, self._first_spread = centre_and_spread(self._silhouette)
        self._first_area = int(self._silhouette.sum())
        self._first_separation = max(_separation(self._belief(codes), self._silhouette), LEAST_SEPARATION)
        self._outline = self._to_frame(outline_of(self._silhouette))

    def locate(self, image: Image) -> Match:
        self._centre = self._centre + self._velocity
        window, in_frame = self._look(image)
        belief = self._belief(colour_codes(window))
        seeds = np.roll(self._silhouette, self._best_shift(belief * in_frame).tolist(), axis=(1, 0))
        silhouette = self._cut(window, belief, seeds, in_frame)
        whole = min(silhouette.sum() / (WHOLE_AREA * self._first_area), 1.0)
        confidence = whole * min(_separation(belief, silhouette) / self._first_separation, 1.0)
        found = confidence >= LOST_BELOW
        self._outline = self._to_frame(outline_of(silhouette)) if found else None
        if found:
            self._follow(silhouette)
            self._size = np.clip(self._size, 2, 2 * np.array(image.shape[1::-1]))
        else:
            self._velocity = self._velocity * COASTING
        left, top = self._centre - self._size / 2
        return Match((left, top, *self._size), confidence, found)

    def move_to(self, box: Box) -> None:
        self._size = np.array(box[2:], float)
        self._centre = box[:2] + self._size / 2

    def learn(self, image: Image, box: Box) -> None:
        self.move_to(box)
        seen = self._histograms(colour_codes(self._look(image)[0]))
        self._colours = self._colours + COLOUR_RATE * (seen - self._colours)

    def shape(self) -> Shape | None:
        return None if self._outline is None else Shape(outline=self._outline)

    def _cell_offsets(self) -> list[Floats]:
        """How far each column and each row lies from the centre, in widths and heights of the box."""
        return [(np.arange(n) + 0.5 - n / 2) / inner for n, inner in zip(self._cells, self._box_cells, strict=True)]

    def _to_frame(self, points: Floats) -> Floats:
        return np.asarray(self._centre + (points - self._cells / 2) * self._size / self._box_cells)

    def _look(self, image: Image) -> tuple[Image, Flags]:
        """The window, and which of its cells are in the frame."""
        window = cut_window(image, self._centre, self._size * self._cells / self._box_cells, *self._cells.tolist())
        x, y = (self._centre[axis] + self._size[axis] * offsets for axis, offsets in enumerate(self._cell_offsets()))
        return window, np.outer((y >= 0) & (y <= image.shape[0]), (x >= 0) & (x <= image.shape[1]))

    def _histograms(self, codes: Array) -> Floats:
        """The colours of the object and of the background. What else is in the box could be either."""
        regions = self._silhouette, ~self._in_box
        # The floor keeps a share that decays for ever from becoming a slow, denormal number.
        return np.array([np.bincount(codes[region], minlength=CODES) / region.sum() + 1e-12 for region in regions])

    def _belief(self, codes: Array) -> Floats:
        """The regional term: from 0 to 1, how likely each cell's colour is the object's."""
        target = FIRST_SHARE * self._first_colours[0] + (1 - FIRST_SHARE) * self._colours[0]
        beliefs = (target + RARE_SHARE * UNKNOWN_BELIEF) / (target + self._colours[1] + RARE_SHARE)
        return np.asarray(beliefs, np.float32).take(codes)

    def _best_shift(self, belief: Floats) -> Integers:
        """Where, in cells, the last silhouette covers most of the object's colours."""
        margin = self._margin
        stencil = self._silhouette[margin:-margin, margin:-margin].astype(np.float32)
        offsets = np.linspace(-1, 1, 2 * margin + 1)
        nearness = 1 - FAR_PENALTY * np.hypot(offsets, offsets[:, None])
        scores = (cv2.matchTemplate(belief, stencil, cv2.TM_CCORR) + 1) * nearness
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        return np.array([column - margin, row - margin])

    def _cut(self, window: Image, belief: Floats, seeds: Flags, allowed: Flags) -> Flags:
        """The focused cut, with the terminal links of the chapter's table 3."""
        depth, distance = (cv2.distanceTransform(side.view(np.uint8), cv2.DIST_L2, 3) for side in (seeds, ~seeds))
        band, weight = BAND_SIZES * self._resolution, self._colour_weight
        as_object = np.minimum(weight + 1, weight * (belief + self._temporal_seeds * depth / depth.max()))
        as_background = np.minimum(weight + 1, weight * (1 - belief + self._temporal_seeds * distance / band))
        return seeded_parts(cut_out(window, (distance <= band) & allowed, as_object, as_background, self._solve), seeds)

    def _follow(self, silhouette: Flags) -> None:
        """Carry the box along with the silhouette, and keep as seeds the part of it that the box then holds."""
        centre, spread = centre_and_spread(silhouette)
        moved, growth = centre - self._first_centre, (spread / self._first_spread) ** SIZE_RATE
        surprise = moved * self._size / self._box_cells
        self._centre, self._size = self._centre + surprise, self._size * growth
        self._velocity = self._velocity + VELOCITY_RATE * surprise
        shade = silhouette.view(np.uint8) * np.uint8(255)
        kept = cut_window(shade, self._cells / 2 + moved, self._cells * growth, *self._cells.tolist()) > 127
        if (kept & self._in_box).any():
            self._silhouette = kept & self._in_box


def _separation(belief: Floats, silhouette: Flags) -> float:
    """How much more the silhouette looks like the object than the rest of the window does."""
    return max(float(belief[silhouette].mean() - belief[~silhouette].mean()), 0.0) if silhouette.any() else 0.0
