"""Connected patches of a mask, labelled on runs of cells so that empty ground costs next to nothing."""

import numpy as np

from edgetrackers.arrays import Array, Image
from edgetrackers.kernel import brief, inner

FOREGROUND = 255
SHADOW = 60  # in a mask: changed, but only as a shadow would change it
SMALLEST_CELLS = 10
MOST_BLOBS = 512

# Ends are one past the last cell. A blob's runs are chained from `first` through `next`, which ends with -1.
RUN = np.dtype([(name, np.int32) for name in ("y", "left", "right", "parent", "next")], align=True)
BLOB = np.dtype([(name, np.int32) for name in ("left", "top", "right", "bottom", "area", "first")], align=True)


class Blobs:
    """`table[:count]` describes the blobs of the last mask. Cells that touch at a corner are connected."""

    def __init__(self, shape: tuple[int, int]) -> None:
        # More runs than this are noise all over, in which there is nothing to follow.
        self.runs: Array = np.zeros(shape[0] * shape[1] // 8 + 64, RUN)
        self.table: Array = np.zeros(MOST_BLOBS, BLOB)
        self.count = self.area = 0
        self._totals: Array = np.zeros(len(self.runs), BLOB)

    def find(self, mask: Image) -> None:
        self.count, self.area = _gather(self.runs, _link_runs(mask, self.runs), self._totals, self.table)


@brief
def _link_runs(mask: Image, runs: Array) -> int:
    """List the runs, each with a parent that leads to the first run of its blob."""
    rows, columns = mask.shape
    count = above = 0
    for y in range(rows):
        row, start, x = mask[y], count, 0
        anything = np.uint8(0)
        for column in range(columns):
            anything = np.uint8(anything | row[column])
        while anything and x < columns and count < len(runs):
            while x + 8 <= columns and _is_clear(row, x):
                x += 8
            while x < columns and row[x] == 0:
                x += 1
            if x == columns:
                break
            run = runs[count]
            run["y"], run["left"], run["parent"] = y, x, count
            while x < columns and row[x] != 0:
                x += 1
            run["right"] = x
            while above < start and runs[above]["right"] < run["left"]:
                above += 1
            other = above
            while other < start and runs[other]["left"] <= x:
                mine, theirs = _root(runs, count), _root(runs, other)
                runs[max(mine, theirs)]["parent"] = min(mine, theirs)
                other += 1
            count += 1
        above = start
    return count


@inner
def _is_clear(row: Image, start: int) -> bool:
    anything = 0
    for offset in range(8):
        anything |= row[np.uint64(start + offset)]  # Unsigned, so that numba adds no test for a negative index.
    return anything == 0


@inner
def _root(runs: Array, index: int) -> int:
    while runs[index]["parent"] != index:
        runs[index]["parent"] = runs[runs[index]["parent"]]["parent"]
        index = runs[index]["parent"]
    return index


@brief
def _gather(runs: Array, run_count: int, totals: Array, table: Array) -> tuple[int, int]:
    for index in range(run_count):
        run, root = runs[index], _root(runs, index)
        blob = totals[root]
        if root == index:
            blob["left"], blob["top"], blob["right"] = run["left"], run["y"], run["right"]
            blob["area"], blob["first"] = 0, -1
        blob["left"], blob["right"] = min(blob["left"], run["left"]), max(blob["right"], run["right"])
        blob["bottom"] = run["y"] + 1
        blob["area"] += run["right"] - run["left"]
        run["next"], blob["first"] = blob["first"], index
    count = area = 0
    for index in range(run_count):
        if runs[index]["parent"] == index and totals[index]["area"] >= SMALLEST_CELLS and count < len(table):
            table[count] = totals[index]
            count, area = count + 1, area + totals[index]["area"]
    return count, area
