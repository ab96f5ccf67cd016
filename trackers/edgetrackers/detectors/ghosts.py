"""Tells objects from the other things that differ from the background, by what lies along their outlines."""

import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.detectors.background_model import ABSORB, COLOUR_WEIGHT, HOLD, LIMIT, SUSPECT
from edgetrackers.kernel import kernel

# An object's outline is an edge in the picture. A ghost's, where something has left, is an edge in the background.
GHOST_EDGE_RATIO = 1.6
# A pool of light or a soft shadow fades out: its outline is a step of less than this share of the limit.
SOFT_EDGE = 0.6
PEEL_EDGE_RATIO = 3.0  # The same for a single row, which says less.
PEEL_STEP = 2.0  # limits: a step this large in the picture is where the object begins
REACH_CELLS = 2  # on either side of the outline


@kernel
def dismiss_ghosts(
    cells: Image, reference: Image, gain: float, runs: Array, blobs: Array, count: int, mask: Image, orders: Image
) -> int:
    """Take ghosts and patches of light out of the blobs and the mask, and order them absorbed. Returns how many blobs are left."""
    columns, kept = mask.shape[1], 0
    for index in range(count):
        in_picture = in_background = sharpness = limits = 0.0
        link = blobs[index]["first"]
        while link >= 0:
            run = runs[link]
            y, inset = run["y"], min(REACH_CELLS - 1, (run["right"] - run["left"]) // 2)
            for side in range(2):
                inside = run["right"] - 1 - inset if side else run["left"] + inset
                outside = run["right"] - 1 + REACH_CELLS if side else run["left"] - REACH_CELLS
                if 0 <= outside < columns and mask[y, outside] == 0:
                    for plane in range(3):
                        step = np.int32(cells[plane, y, inside]) - np.int32(cells[plane, y, outside])
                        old_step = gain * (
                            np.int32(reference[plane, y, inside]) - np.int32(reference[plane, y, outside])
                        )
                        in_picture, in_background = in_picture + abs(step), in_background + abs(old_step)
                        sharpness += abs(step - old_step) * (COLOUR_WEIGHT if plane else 1)
                    limits += reference[LIMIT, y, inside]
            link = run["next"]
        if in_background <= GHOST_EDGE_RATIO * (in_picture + 0.1 * limits) and sharpness >= SOFT_EDGE * limits:
            blobs[kept] = blobs[index]
            kept += 1
            continue
        link = blobs[index]["first"]
        while link >= 0:
            run = runs[link]
            for x in range(run["left"], run["right"]):
                mask[run["y"], x], orders[run["y"], x] = 0, ABSORB
            link = run["next"]
    return kept


@kernel
def peel_ghosts(cells: Image, reference: Image, runs: Array, blobs: Array, count: int, orders: Image) -> None:
    """Order absorbed the ghosts that are joined to an object, as at the start, when someone walks out of their own.

    A run that ends at an edge which only the background has is a ghost up to the first edge in the picture.
    """
    columns = orders.shape[1]
    for index in range(count):
        link = blobs[index]["first"]
        while link >= 0:
            run = runs[link]
            y, link = run["y"], run["next"]
            for inwards in range(-1, 2, 2):
                x = run["left"] if inwards > 0 else run["right"] - 1
                inside, outside = x + inwards, x - REACH_CELLS * inwards
                if not (0 <= outside < columns and run["left"] <= inside < run["right"]):
                    continue
                shade, limit = np.int64(reference[0, y, inside]), np.int64(reference[LIMIT, y, outside])
                in_picture = abs(np.int64(cells[0, y, inside]) - np.int64(cells[0, y, outside]))
                if abs(shade - np.int64(reference[0, y, outside])) < PEEL_EDGE_RATIO * in_picture + limit:
                    continue
                last = np.int64(cells[0, y, x])
                while run["left"] <= x < run["right"] and abs(np.int64(cells[0, y, x]) - last) < PEEL_STEP * limit:
                    last, orders[y, x] = np.int64(cells[0, y, x]), SUSPECT
                    x += inwards


@kernel
def order_held(boxes: Floats, cell: int, orders: Image) -> None:
    """Hold the background under these boxes, which are in pixels."""
    rows, columns = orders.shape
    for index in range(len(boxes)):
        left, top = boxes[index, 0] / cell, boxes[index, 1] / cell
        right, bottom = left + boxes[index, 2] / cell, top + boxes[index, 3] / cell
        for y in range(max(int(top) - 1, 0), min(int(bottom) + 2, rows)):
            for x in range(max(int(left) - 1, 0), min(int(right) + 2, columns)):
                orders[y, x] = max(orders[y, x], HOLD)
