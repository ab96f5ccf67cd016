"""A mesh's poses as a table, and drawn on the picture."""

import csv
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from edgetrack.frame import Frame
from edgetrackers.arrays import Floats, Image
from edgetrackers.surface.model import Model, project
from edgetrackers.surface.raster import rasterise
from edgetrackers.surface.tracker import Estimate

COLUMNS = "frame,time,found,confidence,yaw,pitch,roll,x,y,z,ambient,light_x,light_y,light_z"
FOUND_COLOUR, LOST_COLOUR = (80, 255, 80), (60, 60, 255)


class PosesWriter:
    def __init__(self, path: Path, modes: Sequence[Path]) -> None:
        self._file = open(path, "w", encoding="utf-8", errors="replace", newline="")  # noqa: SIM115 - until `close`
        self._table = csv.writer(self._file, lineterminator="\n")
        # The number keeps two modes of one name apart, and a spreadsheet from taking a name for a formula.
        self._table.writerow([*COLUMNS.split(","), *(f"mode_{n}_{mode.stem}" for n, mode in enumerate(modes, 1))])

    def write(self, frame: Frame, estimate: Estimate) -> None:
        pose = estimate.pose
        numbers = estimate.confidence, *pose.angles, *pose.position, *estimate.light[:4], *pose.weights
        self._table.writerow(
            [frame.number, f"{frame.seconds:.3f}", int(estimate.found), *(f"{n:.5g}" for n in numbers)]
        )

    def close(self) -> None:
        self._file.close()


def draw_mesh(image: Image, model: Model, estimate: Estimate, camera: Floats) -> Image:
    """A copy of a BGR picture, with the edges of the triangles that are in sight."""
    rows, columns = image.shape[:2]
    shown = rasterise(project(model.placed(estimate.pose), camera), model.triangles, columns, rows).triangles
    edges = (shown != np.roll(shown, 1, axis=0)) | (shown != np.roll(shown, 1, axis=1))
    lined = image.copy()
    lined[edges] = FOUND_COLOUR if estimate.found else LOST_COLOUR
    return np.asarray(cv2.addWeighted(image, 0.6, lined, 0.4, 0))
