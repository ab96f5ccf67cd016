"""Whether the camera itself is on the move, as on a vehicle or a robot."""

import cv2
import numpy as np

from edgetrackers.arrays import Image
from edgetrackers.picture import Picture

LOOK_SECONDS = 0.09
WORKING_WIDTH = 320  # pixels, roughly
CORNERS, LEAST_CORNERS = 80, 20
# A travelling camera sees nearly all corners move, and by different amounts; a shaking one sees them move alike.
MOVED_PIXELS, MOVING_SHARE, UNLIKE_SHARE = 0.5, 0.8, 0.6
START_SECONDS = 1.0  # of such motion; at the start of a stream, all that there has been
STOP_SECONDS = 30.0  # of rest, which outlasts most red lights; or as long as it had travelled


class Travel:
    def __init__(self) -> None:
        self.travelling = False
        self._earlier: Image | None = None
        self._looked = self._age = self._moving_for = self._resting_for = self._travelled = 0.0

    def update(self, picture: Picture, seconds: float) -> bool:
        elapsed = seconds - self._looked
        if self._earlier is not None and elapsed < LOOK_SECONDS:
            return self.travelling
        step = max(picture.width // (2 * WORKING_WIDTH), 1)
        small = cv2.pyrDown(np.ascontiguousarray(picture.luma[::step, ::step]))
        earlier, self._earlier, self._looked = self._earlier, small, seconds
        if earlier is None or earlier.shape != small.shape:
            return self.travelling
        self._age += elapsed
        if _scene_streams_past(earlier, small):
            self._moving_for, self._resting_for = self._moving_for + elapsed, 0.0
            self.travelling |= self._moving_for >= min(START_SECONDS, self._age)
            self._travelled += elapsed * self.travelling
        else:
            self._moving_for, self._resting_for = 0.0, self._resting_for + elapsed
            if self._resting_for > min(STOP_SECONDS, self._travelled):
                self.travelling, self._travelled = False, 0.0
        return self.travelling


def _scene_streams_past(earlier: Image, later: Image) -> bool:
    if np.median(cv2.absdiff(earlier, later)[::4, ::4]) < 1:
        return False
    # Kept apart, so that a crowd cannot draw them all from the background.
    corners = cv2.goodFeaturesToTrack(earlier, CORNERS, 0.01, np.sqrt(earlier.size / CORNERS) * 0.7)
    if corners is None:
        return False
    moved, found, _ = cv2.calcOpticalFlowPyrLK(earlier, later, corners, None, winSize=(11, 11))
    back, _, _ = cv2.calcOpticalFlowPyrLK(later, earlier, moved, None, winSize=(11, 11))
    flows = (moved - corners)[:, 0][(found[:, 0] == 1) & (np.abs(back - corners).max(axis=(1, 2)) < MOVED_PIXELS)]
    if len(flows) < LEAST_CORNERS:
        return False
    moving, unlike = (np.linalg.norm(each, axis=1) > MOVED_PIXELS for each in (flows, flows - np.median(flows, axis=0)))
    return bool(moving.mean() > MOVING_SHARE and unlike.mean() > UNLIKE_SHARE)
