"""Places from a stereo pair, and a watch on whether the pair still fits its calibration."""

import logging
from dataclasses import replace

import numpy as np

from edgetrack.calibration.read import StereoCalibration
from edgetrack.calibration.sizing import Size, sized_rig
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.metres.misfit import report_misfit
from edgetrackers.backend import twin
from edgetrackers.geometry.lens import Lens
from edgetrackers.picture import Picture
from edgetrackers.stereo.alignment import MOST_ROW_ERROR, check_alignment, is_blind
from edgetrackers.stereo.rig import Rectified, Rig
from edgetrackers.stereo.search import EpipolarSearch
from edgetrackers.stereo.tracker import StereoTracker
from edgetrackers.tracks import Tracks

log = logging.getLogger(__name__)

LOST_SECONDS = 1.0  # A frame or two with one view is no news.
# The alignment is checked at the start and then seldom; more often while it cannot be told or is wrong.
CHECK_SECONDS, RECHECK_SECONDS = 60.0, 5.0
# Few pairs are wider than the first figure and none than the second, so the calibration's unit is not the metre.
ODD_BASELINE_METRES, ABSURD_BASELINE_METRES = 1.5, 10.0


class StereoLocator:
    def __init__(self, config: CameraConfig, calibration: StereoCalibration, name: str) -> None:
        self._config, self._name = config, name
        self._rigs = [rig.with_baseline(config.baseline or rig.baseline) for rig in calibration.rigs]
        self._tracker = StereoTracker(config.mount_height)
        self._sizes: tuple[Size, Size] | None = None
        self._rig: Rig | None = None  # at the pictures' size; none if they have another shape
        self._swapped = self._misaligned = self._lost = self._blind = False
        self._paired: float | None = None  # when both views were last there
        self._check_due = self._lens_due = 0.0
        self._remark_on(self._rigs[0])

    def _remark_on(self, rig: Rig) -> None:
        if not self._config.baseline and rig.baseline > ODD_BASELINE_METRES:
            message = (
                f"the calibration {self._name} puts the cameras {rig.baseline:.4g} m apart, so it is probably in "
                "millimetres or in squares of the board; set baseline to the distance between the lenses in metres"
            )
            if rig.baseline > ABSURD_BASELINE_METRES:
                raise ConfigError(message)
            log.warning("%s", message)
        if rig.mirrored:
            log.warning(
                "the calibration %s has left and right swapped: its right camera stands %.1f cm to the left of its "
                "left one. That is allowed for; to end this message, exchange the cameras and calibrate again",
                self._name,
                100 * rig.baseline,
            )

    def warm_up(self) -> None:
        size, box = (96, 48), np.array([[40.0, 10.0, 30.0, 30.0]])
        image = np.random.default_rng(0).integers(0, 255, size[::-1], np.uint8)
        left, right = Picture.from_image(image), Picture.from_image(np.roll(image, -5, axis=1))
        lens, tracker = Lens.ideal(size, 100), StereoTracker()
        tracker.use(self._search(Rig(lens, lens, np.eye(3), np.array([-0.1, 0, 0]))))
        for index, track in enumerate((1, 1, 1, 2)):
            tracks = Tracks(np.array([track]), box, np.ones(1), np.ones(1, np.bool_), np.zeros(1, np.bool_))
            tracker.update(tracks, left, right, index / 10)

    def locate(self, tracks: Tracks, frame: Frame) -> Tracks:
        if frame.picture is None:
            return tracks
        if frame.right is not None and frame.seconds >= self._lens_due:
            self._blind, self._lens_due = is_blind(frame.right.luma, frame.picture.luma), frame.seconds + LOST_SECONDS
        if self._blind:
            frame.right = None
        news = self._watch_cameras(frame)
        if frame.right is not None:
            news += self._watch_size(frame.picture, frame.right)
            news += self._watch_alignment(frame.picture, frame.right, frame.seconds)
        if self._rig is None or self._misaligned:
            # A view that cannot be used is as good as none: the lines then count in 2D, and do not wait for heights.
            frame.right = None
        tracks = self._tracker.update(tracks, frame.picture, frame.right, frame.seconds)
        return replace(tracks, scene=(*tracks.scene, *news)) if news else tracks

    def _search(self, rig: Rig) -> EpipolarSearch:
        return twin(EpipolarSearch, self._config.backend)(Rectified(rig))

    def _watch_cameras(self, frame: Frame) -> list[str]:
        if frame.right is not None or self._paired is None:
            self._paired = frame.seconds
        was_lost, self._lost = self._lost, frame.seconds - self._paired >= LOST_SECONDS
        if self._lost == was_lost:
            return []
        if self._lost:
            log.warning("one camera of the stereo pair sends or sees nothing; tracking goes on in 2D")
            return ["stereo_lost"]
        log.info("both cameras of the stereo pair work again")
        self._check_due = frame.seconds  # Someone may have been at the plugs.
        return ["stereo_restored"]

    def _watch_size(self, left: Picture, right: Picture) -> list[str]:
        if (left.size, right.size) == self._sizes:
            return []
        first_frame, self._sizes, self._rig = self._sizes is None, (left.size, right.size), None
        try:
            self._rig = sized_rig(self._rigs, left.size, right.size, self._name)
        except ConfigError as error:
            self._tracker.use(None)
            return [report_misfit(error, self._config, first_frame)]
        self._swapped, self._check_due = False, 0.0
        self._tracker.use(self._search(self._rig))
        return []

    def _watch_alignment(self, left: Picture, right: Picture, seconds: float) -> list[str]:
        if self._rig is None or seconds < self._check_due:
            return []
        found = check_alignment(self._rig, left.luma, right.luma)
        self._check_due = seconds + (CHECK_SECONDS if found and found.aligned else RECHECK_SECONDS)
        if found is None:
            return []
        news = []
        if found.swapped != self._swapped:
            self._swapped = found.swapped
            self._tracker.use(
                self._search(self._rig.swapped().resized(left.size, right.size) if found.swapped else self._rig)
            )
            if found.swapped:
                log.warning(
                    "the cameras are swapped: the left picture comes from the camera that %s calls right. That is "
                    "allowed for, with positions in that camera's axes; exchange source and right",
                    self._name,
                )
                news.append("cameras_swapped")
        if found.aligned == self._misaligned:
            self._misaligned = not found.aligned
            if self._misaligned:
                log.warning(
                    "the two views do not line up under the calibration %s (%s), so tracking "
                    "goes on in 2D: a camera has moved, or the calibration is another pair's; calibrate again",
                    self._name,
                    f"their rows are {found.row_error:.1f} px apart"
                    if found.row_error > MOST_ROW_ERROR
                    else "they put most of the scene beyond infinity",
                )
            news.append("rows_misaligned" if self._misaligned else "stereo_restored")
        return news
