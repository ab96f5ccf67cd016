"""Tell a detector's family from what it gives for a blank picture."""

from collections.abc import Sequence

import numpy as np

from edgetrackers.arrays import Array
from edgetrackers.network import layouts
from edgetrackers.network.labels import COCO
from edgetrackers.network.layouts import STRIDES, Layout, Size, cell_count

# The usual three grids; with a coarser one for large inputs (P6); with a finer one for small objects (P2).
PYRAMIDS = (STRIDES, (*STRIDES, 64), (4, *STRIDES))
ANCHORS_A_CELL = 3
# A raw centre is an offset of a cell or two. One in pixels spans the input.
LARGEST_OFFSET_CELLS = 16.0
MASK_COEFFICIENTS = 32
MOST_END_TO_END_ROWS = 1000
# NanoDet gives each of the four sides 8 bins, or in its larger models 11.
NANODET_SIDE_COLUMNS = (32, 44)


def recognise(
    outputs: Sequence[Array], size: Size, named_classes: int | None = None, keypoint_columns: int = 0
) -> Layout | None:
    """The layout of `outputs`, got from an input of `size`. The other two are what the model says of itself."""
    if not outputs or any(output.ndim < 3 or output.shape[0] != 1 or not output.size for output in outputs):
        return None
    first, others = outputs[0], outputs[1:]
    if first.ndim == 4:
        grid = (size[1] // layouts.FastestDet.stride, size[0] // layouts.FastestDet.stride)
        fits = not others and first.shape[2:] == grid and first.shape[1] > 5
        return layouts.FastestDet(first.shape[1] - 5) if fits else None
    if first.ndim != 3:
        return None
    if any(output.ndim == 3 for output in others):
        return _nanodet(outputs, size)
    # Older exports of YOLOv5 add their raw grids, and segmenting models add prototype masks; boxes need neither.
    has_masks = any(output.ndim == 4 and output.shape[1] == MASK_COEFFICIENTS for output in others)
    table, likely = first[0], named_classes or len(COCO)
    layout = (
        _joined_nanodet(table, size, likely)
        or _rt_detr(table, size, likely)
        or _yolo(table, size, named_classes, MASK_COEFFICIENTS if has_masks else keypoint_columns)
    )
    return layout if layout and layout.classes > 0 else None


def _are_shares(values: Array) -> bool:
    """Whether they could have come out of a logistic function, which a runtime rounds a little."""
    return bool(((values > -1e-3) & (values < 1 + 1e-3)).all())


def _are_fractions_of_the_picture(boxes: Array) -> bool:
    return bool(boxes.any() and np.abs(boxes).max() < 2)


def _joined_nanodet(table: Array, size: Size, likely: int) -> Layout | None:
    """It has YOLOX's shape, but its scores come first and its raw numbers last."""
    rows, columns = table.shape
    for kind in layouts.NanoDet, layouts.NanoDetPlus:
        for classes in (columns - sides for sides in NANODET_SIDE_COLUMNS if sides < columns):
            fits = rows == cell_count(size, kind.strides) and _are_shares(table[:, :classes])
            if fits and (classes == likely or not _are_shares(table[:, max(classes, 4) :])):
                return kind(classes)
    return None


def _rt_detr(table: Array, size: Size, likely: int) -> Layout | None:
    rows, columns = table.shape
    has_grid = any(cell_count(size, strides) in (rows, columns, rows / ANCHORS_A_CELL) for strides in PYRAMIDS)
    if has_grid or rows > MOST_END_TO_END_ROWS or columns < 5 or not _are_fractions_of_the_picture(table[:, :4]):
        return None
    if columns == 6 and (table[:, 5] == table[:, 5].round()).all():
        return layouts.RtDetr(likely)
    return layouts.RtDetrWithAllScores(columns - 4) if _are_shares(table[:, 4:]) else None


def _yolo(table: Array, size: Size, named_classes: int | None, spare: int) -> Layout | None:
    rows, columns = table.shape
    cells = [cell_count(size, strides) for strides in PYRAMIDS]
    likely = named_classes or len(COCO)
    if rows == cells[0] and columns > 4 and np.abs(table[:, :2]).max() < LARGEST_OFFSET_CELLS:
        return layouts.Yolox(columns - 5) if _are_shares(table[:, 4:]) else None
    # The rest give pixels. An export that gives fractions in their place would load, and find nothing.
    if _are_fractions_of_the_picture(table[:4] if columns in cells else table[:, :4]):
        return None
    if rows in (ANCHORS_A_CELL * count for count in cells):
        return layouts.Yolov5(columns - 5 - spare)
    if rows == cells[0] and columns > 4:
        if columns - spare == 4 + likely:
            return layouts.Yolov8(likely, transposed=True)
        if (table[:, 4] == 1).all():  # YOLOv6 has no objectness, and fills the column with ones.
            return layouts.Yolov5(columns - 5)
        return layouts.DecodedYolox(likely) if columns == 5 + likely else None
    if columns in cells:
        classes = rows - 4 - spare
        # A pose model that does not say so has one class, and then three numbers for each of 17 keypoints.
        return layouts.Yolov8(1 if classes == 1 + 3 * 17 and named_classes == 1 else classes)
    if columns - spare == 6 and rows <= MOST_END_TO_END_ROWS:
        return layouts.EndToEnd(likely)
    # With other grids, only the number of classes can tell.
    if columns - spare == 5 + likely and np.abs(table[:, :4]).max() > LARGEST_OFFSET_CELLS:
        return layouts.Yolov5(likely)
    return layouts.Yolov8(likely) if rows - spare == 4 + likely else None


def _nanodet(outputs: Sequence[Array], size: Size) -> Layout | None:
    if len(outputs) != 2 * len(STRIDES) or any(output.ndim != 3 for output in outputs):
        return None
    pairs = []
    for stride in STRIDES:
        found = [index for index, output in enumerate(outputs) if output.shape[1] == cell_count(size, (stride,))]
        if len(found) != 2:
            return None
        # The scores come first, unless the widths show otherwise.
        scores, sides = found if outputs[found[1]].shape[2] in NANODET_SIDE_COLUMNS else found[::-1]
        pairs.append((scores, sides))
    widths = {(outputs[scores].shape[2], outputs[sides].shape[2]) for scores, sides in pairs}
    classes, side_columns = widths.pop()
    return layouts.NanoDet(classes, pairs) if not widths and side_columns in NANODET_SIDE_COLUMNS else None
