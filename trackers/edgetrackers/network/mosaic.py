"""Several regions of a picture, each at its own scale, side by side in one small input.

A network's cost goes with the pixels that it is shown, and most of a camera's picture is empty ground.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edgetrackers.arrays import Floats, Image
from edgetrackers.detections import Detections
from edgetrackers.geometry.boxes import areas, shared_areas
from edgetrackers.network.detector import INPUT_STEP
from edgetrackers.network.layouts import PADDING_GREY, Size
from edgetrackers.picture import Picture

# A box that ends this near a tile's edge, in the input's pixels, probably goes on beyond it.
CUT_OFF_PX = 1.5
# A box with more than this share outside its tile has joined things that are neighbours only in the mosaic.
STRAYING_SHARE = 0.35


@dataclass(frozen=True, slots=True)
class Tile:
    region: tuple[int, int, int, int]  # left, top, width and height in the picture; left and top are even
    size: Size  # in the input


@dataclass(frozen=True, slots=True)
class Mosaic:
    tiles: list[Tile]
    corners: list[tuple[int, int]]  # of each tile, in the input
    size: Size

    @property
    def regions(self) -> Floats:
        return np.array([tile.region for tile in self.tiles], float)

    def render(self, picture: Picture) -> Image:
        canvas = np.full((self.size[1], self.size[0], 3), PADDING_GREY, np.uint8)
        for tile, (x, y) in zip(self.tiles, self.corners, strict=True):
            pixels = _reduced(picture, tile)
            canvas[y : y + tile.size[1], x : x + tile.size[0]] = cv2.resize(pixels, tile.size)
        return canvas

    def locate(self, found: Detections, picture_size: Size) -> Detections:
        """What was found in the mosaic, in the picture's pixels; without the boxes that a tile's edge has cut."""
        places = np.array([(*corner, *tile.size) for tile, corner in zip(self.tiles, self.corners, strict=True)], float)
        shares = shared_areas(found.boxes, places) / areas(found.boxes)[:, None]
        homes = shares.argmax(axis=1)
        place, region = places[homes], self.regions[homes]
        near = (found.boxes[:, :2] - place[:, :2]).clip(0)
        far = np.minimum(found.boxes[:, :2] + found.boxes[:, 2:] - place[:, :2], place[:, 2:])
        # The picture's own edge cuts objects too, but there is no better view of those.
        cut = (near < CUT_OFF_PX) & (region[:, :2] > 0)
        cut |= (far > place[:, 2:] - CUT_OFF_PX) & (region[:, :2] + region[:, 2:] < picture_size)
        zoom = region[:, 2:] / place[:, 2:]
        boxes = np.hstack([region[:, :2] + near * zoom, (far - near) * zoom])
        located = Detections(boxes, found.scores, found.labels)
        return located.take(~cut.any(axis=1) & (shares.max(axis=1) > 1 - STRAYING_SHARE))


def smallest_mosaic(tiles: list[Tile]) -> Mosaic:
    """The tiles in as few pixels as shelves allow, for a network that takes any size."""
    widths = [tile.size[0] for tile in tiles]
    options = []
    for width in range(_whole_steps(max(widths)), _whole_steps(sum(widths)) + 1, INPUT_STEP):
        corners, height = _shelve(tiles, width)
        options.append(Mosaic(tiles, corners, (width, _whole_steps(height))))
    return min(options, key=lambda mosaic: mosaic.size[0] * mosaic.size[1])


def mosaic_within(tiles: list[Tile], size: Size) -> Mosaic | None:
    """The tiles in an input of `size`, if they fit."""
    corners, height = _shelve(tiles, size[0])
    fits = height <= size[1] and all(tile.size[0] <= size[0] for tile in tiles)
    return Mosaic(tiles, corners, size) if fits else None


def _shelve(tiles: list[Tile], width: int) -> tuple[list[tuple[int, int]], int]:
    """Tallest first, each on the first shelf with room. Returns each tile's corner, and the height in all."""
    corners, height = [(0, 0)] * len(tiles), 0
    shelves: list[list[int]] = []  # the width used, and the top
    for index in sorted(range(len(tiles)), key=lambda index: -tiles[index].size[1]):
        tile_width, tile_height = tiles[index].size
        shelf = next((shelf for shelf in shelves if shelf[0] + tile_width <= width), None)
        if shelf is None:
            shelves.append(shelf := [0, height])
            height += tile_height
        corners[index] = (shelf[0], shelf[1])
        shelf[0] += tile_width
    return corners, height


def _whole_steps(pixels: int) -> int:
    return -(-pixels // INPUT_STEP) * INPUT_STEP


def _reduced(picture: Picture, tile: Tile) -> Image:
    """The tile's region in colour, halved until plain interpolation to the tile's size skips no pixels."""
    pixels = picture.crop(tile.region)[0]
    while pixels.shape[1] >= 3 * tile.size[0] and min(pixels.shape[:2]) >= 2:
        pixels = cv2.resize(pixels, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return pixels
