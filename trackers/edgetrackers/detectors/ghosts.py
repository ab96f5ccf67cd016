"""Tells objects from the other things that differ from the background, by what lies along their outlines."""

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.detectors.background_model import ABSORB, COLOUR_WEIGHT, HOLD, LIMIT, SUSPECT
from edgetrackers.kernel import brief, inner, int64

# An object's outline is an edge in the picture. A ghost's, where something has left, is an edge in the background.
GHOST_EDGE_RATIO = 1.6
# A pool of light or a soft shadow fades out: under this share of its rows hold a step of so many limits.
EDGED_ROWS, SHARP_EDGE = 0.3, 1.0
STIRRING_SHARE = 0.06  # of a blob's cells: even a plain object that creeps along changes this many at its edges
PEEL_EDGE_RATIO = 3.0  # The same for a single row, which says less.
PEEL_STEP = 2.0  # limits: a step this large in the picture is where the object begins
REACH_CELLS = 2  # on either side of the outline


@brief
def dismiss_ghosts(
    cells: Image, reference: Image, gain: float, runs: Array, blobs: Array, count: int, mask: Image, orders: Image
) -> int:
    """Take ghosts and pools of light out of the blobs and the mask, and order the ghosts absorbed.

    Returns how many blobs are left.
    """
    kept = 0
    for index in range(count):
        blob = blobs[index]
        ghost = _is_ghost(cells, reference, gain, runs, blob, mask)
        if not ghost and _has_edges(cells, reference, gain, runs, blob):
            blobs[kept] = blob
            kept += 1
            continue
        link = blobs[index]["first"]
        while link >= 0:
            run = runs[link]
            for x in range(run["left"], run["right"]):
                mask[run["y"], x], orders[run["y"], x] = 0, ABSORB if ghost else orders[run["y"], x]
            link = run["next"]
    return kept


@inner
def _is_ghost(cells: Image, reference: Image, gain: float, runs: Array, blob: Array, mask: Image) -> bool:
    in_picture = in_background = 0.0
    link = blob["first"]
    while link >= 0:
        run = runs[link]
        y, inset, link = run["y"], min(REACH_CELLS - 1, (run["right"] - run["left"]) // 2), run["next"]
        for side in range(2):
            inside = run["right"] - 1 - inset if side else run["left"] + inset
            outside = run["right"] - 1 + REACH_CELLS if side else run["left"] - REACH_CELLS
            if 0 <= outside < mask.shape[1] and mask[y, outside] == 0:
                in_picture += 0.1 * reference[LIMIT, y, inside]  # Where neither has an edge, it is no ghost.
                for plane in range(3):
                    in_picture += abs(_step(cells, plane, y, inside, outside))
                    in_background += gain * abs(_step(reference, plane, y, inside, outside))
    return in_background > GHOST_EDGE_RATIO * in_picture


@inner
def _has_edges(cells: Image, reference: Image, gain: float, runs: Array, blob: Array) -> bool:
    """Whether some of a blob's rows hold an edge that the background lacks, within them or at their ends."""
    wanted, link = EDGED_ROWS * (blob["bottom"] - blob["top"]), blob["first"]
    while link >= 0 and wanted > 0:
        run = runs[link]
        y, link = run["y"], run["next"]
        for x in range(max(run["left"] - 2, 0), min(run["right"], cells.shape[2] - 3)):
            change = 0.0
            for plane in range(3):
                step = _step(cells, plane, y, x, x + 3) - gain * _step(reference, plane, y, x, x + 3)
                change = max(change, abs(step) * (COLOUR_WEIGHT if plane else 1))
            if change > SHARP_EDGE * reference[LIMIT, y, x]:
                wanted -= 1
                break
    return bool(wanted <= 0 or blob["right"] - blob["left"] > cells.shape[2] / 2)


@inner
def _step(planes: Image, plane: int, y: int, x: int, other_x: int) -> float:
    return float(planes[plane, y, x]) - float(planes[plane, y, other_x])


@brief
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
                shade, limit = int64(reference[0, y, inside]), int64(reference[LIMIT, y, outside])
                in_picture = abs(int64(cells[0, y, inside]) - int64(cells[0, y, outside]))
                if abs(shade - int64(reference[0, y, outside])) < PEEL_EDGE_RATIO * in_picture + limit:
                    continue
                last = int64(cells[0, y, x])
                while run["left"] <= x < run["right"] and abs(int64(cells[0, y, x]) - last) < PEEL_STEP * limit:
                    last, orders[y, x] = int64(cells[0, y, x]), SUSPECT
                    x += inwards


@brief
def drop_still(
    cells: Image, reference: Image, earlier: Image, held: Floats, cell: int, runs: Array, blobs: Array, count: int
) -> int:
    """Leave out the blobs that have not stirred since `earlier`, unless a track holds them. Returns how many are left.

    Such a blob will be absorbed bit by bit, and its shrinking box would pass for motion.
    """
    kept = 0
    for index in range(count):
        blob = blobs[index]
        wanted, link = STIRRING_SHARE * blob["area"], blob["first"]
        while link >= 0 and wanted > 0:
            run = runs[link]
            y, link = run["y"], run["next"]
            for x in range(run["left"], run["right"]):
                wanted -= abs(float(cells[0, y, x]) - float(earlier[y, x])) > 0.7 * reference[LIMIT, y, x]
        for row in range(len(held) if wanted > 0 else 0):
            across = held[row, 0] < blob["right"] * cell and blob["left"] * cell < held[row, 0] + held[row, 2]
            if across and held[row, 1] < blob["bottom"] * cell and blob["top"] * cell < held[row, 1] + held[row, 3]:
                wanted = 0.0
        if wanted <= 0:
            blobs[kept] = blob
            kept += 1
    return kept


@brief
def order_held(boxes: Floats, cell: int, orders: Image) -> None:
    """Hold the background under these boxes, which are in pixels."""
    rows, columns = orders.shape
    for index in range(len(boxes)):
        left, top = boxes[index, 0] / cell, boxes[index, 1] / cell
        right, bottom = left + boxes[index, 2] / cell, top + boxes[index, 3] / cell
        for y in range(max(int(top) - 1, 0), min(int(bottom) + 2, rows)):
            for x in range(max(int(left) - 1, 0), min(int(right) + 2, columns)):
                orders[y, x] = max(orders[y, x], HOLD)
