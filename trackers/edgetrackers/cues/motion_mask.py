"""What moves round a target, from the differences of three frames at low resolution (Sugandi et al. 2011, section 2).

The paper's mask is that of the middle frame. This one is of the newest, which is compared with both the others after
the camera's shift has been taken out.
"""

from collections import deque

import cv2
import numpy as np

from edgetrackers.arrays import Flags, Floats, Image
from edgetrackers.cues.sampling import View, step_for, stride_of
from edgetrackers.geometry.window import cut_window

CELLS = 200  # on the target
REACH_STRIDES = 2.0
GRID = np.array([(x, y) for x in (0.15, 0.38, 0.62, 0.85) for y in (0.15, 0.38, 0.62, 0.85)])  # in shares of the view
LUCAS_KANADE = {
    "winSize": (8, 8),
    "maxLevel": 2,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.03),
}
# T of equation 3: a floor in grey levels, and a multiple of the mean difference, which a poorly fitted camera raises.
LEAST_CHANGE, CHANGE_GAIN = 5.0, 2.0
CLOSING = np.ones((5, 5), np.uint8)  # The inside of a plain target does not change as it moves.
# The mask shows the target if it covers this share of its box, and this many times its share of the whole view.
LEAST_COVER, LEAST_EXCESS = 0.25, 2.0
OBJECT_AREAS = 0.25, 3.0  # Something of the target's kind covers so many times its box.


class MotionMask:
    def __init__(self, image: Image, pose: Floats) -> None:
        self._past: deque[View] = deque(maxlen=2)
        self.update(image, pose)

    def update(self, image: Image, pose: Floats) -> None:
        """Take a later frame, whose target is at `pose`."""
        view = View.around(image, pose, step_for(pose, CELLS), REACH_STRIDES * stride_of(pose))
        now = cv2.blur(view.grey(), (3, 3))
        if self._past:
            shift = view.step * _scene_shift(self._past[-1].on_cells_of(view, now), now)
            for past in self._past:
                past.corner[:2] += shift
        mask = np.zeros_like(now)
        if len(self._past) == self._past.maxlen:
            change = cv2.min(*(cv2.absdiff(now, past.on_cells_of(view, now)) for past in self._past))  # equation 4
            least = max(LEAST_CHANGE, CHANGE_GAIN * cv2.mean(change)[0])
            mask = cv2.morphologyEx(cv2.threshold(change, least, 255, cv2.THRESH_BINARY)[1], cv2.MORPH_CLOSE, CLOSING)
        self._mask = view._replace(pixels=mask)
        self._past.append(view._replace(pixels=now, corner=view.corner.copy()))

    def on_target(self, pose: Floats, columns: int, rows: int) -> Flags | None:
        """Which cells of a grid over `pose` move; None if the target is at rest, or all round it seems to move too."""
        cells = self._mask.to_cells(pose)
        moving = cut_window(self._mask.pixels, cells[:2], cells[2:4], columns, rows) > 127
        whole_share = cv2.countNonZero(self._mask.pixels) / self._mask.pixels.size
        return moving if np.count_nonzero(moving) > moving.size * max(LEAST_COVER, LEAST_EXCESS * whole_share) else None

    def others(self, pose: Floats) -> Floats:
        """The poses of the moving objects that are about as large as the target, and do not touch it."""
        stats = cv2.connectedComponentsWithStats(self._mask.pixels)[2][1:]
        boxes, areas, target = stats[:, :4], stats[:, 4], self._mask.to_cells(pose)
        poses = np.column_stack([boxes[:, :2] + boxes[:, 2:] / 2, boxes[:, 2:], np.zeros(len(boxes))])
        apart = (np.abs(poses[:, :2] - target[:2]) > (poses[:, 2:4] + target[2:4]) / 2).any(axis=1)
        shares = areas / (target[2] * target[3])
        return self._mask.to_pixels(poses[apart & (shares > OBJECT_AREAS[0]) & (shares < OBJECT_AREAS[1])])


def _scene_shift(before: Image, now: Image) -> Floats:
    """In cells. A median of points' flows, since whatever moves would drag a measure of the whole picture."""
    points = (GRID * now.shape[::-1]).astype(np.float32)
    there, followed, _ = cv2.calcOpticalFlowPyrLK(before, now, points, None, **LUCAS_KANADE)
    shifts = np.sort((there - points)[followed.ravel() > 0], axis=0)
    return np.asarray(shifts[len(shifts) // 2]) if len(shifts) > len(GRID) / 3 else np.zeros(2)
