"""Places from a single camera: the bottom centre of a box is on the ground."""

import math
from dataclasses import replace

import numpy as np

from edgetrack.calibration.sizing import sized_lens
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.metres.misfit import report_misfit
from edgetrackers.geometry.ground import GroundView
from edgetrackers.geometry.pace import Paces
from edgetrackers.tracks import Place, Tracks

EDGE_SHARE = 0.005  # A box this near the frame's top or bottom goes on beyond it.


class GroundLocator:
    def __init__(self, config: CameraConfig, view: GroundView, name: str) -> None:
        for line_name, line in config.lines.items():
            limits = line.min_height, line.max_height, line.min_distance, line.max_distance
            if not view.full and any(limit is not None for limit in limits):
                raise ConfigError(
                    f"the line {line_name!r} filters by height or distance, but {name} knows only the ground; use a "
                    "stereo pair, or `edgetrack calibrate track` with two heights"
                )
        self._config, self._calibrated, self._name = config, view, name
        self._centre = None if view.centre is None else view.centre.tolist()
        self._size: tuple[int, int] | None = None
        self._view: GroundView | None = None
        self._paces = Paces()

    def warm_up(self) -> None:
        """It has no kernels."""

    def locate(self, tracks: Tracks, frame: Frame) -> Tracks:
        if frame.size != self._size:
            first_frame, self._size, self._view = self._size is None, frame.size, None
            try:
                self._view = replace(self._calibrated, lens=sized_lens(self._calibrated.lens, frame.size, self._name))
            except ConfigError as error:
                return replace(tracks, scene=(*tracks.scene, report_misfit(error, self._config, first_frame)))
        self._paces.keep(tracks.ids.tolist())
        if self._view is None or not len(tracks):
            return tracks
        return replace(tracks, places=self._places(self._view, tracks, frame))

    def _places(self, view: GroundView, tracks: Tracks, frame: Frame) -> dict[int, Place]:
        x, y, w, h = tracks.boxes.T
        feet = view.on_ground(np.column_stack([x + w / 2, y + h]) - 0.5)
        usable = ~tracks.hidden & (y + h < (1 - EDGE_SHARE) * frame.size[1]) & ~np.isnan(feet[:, 0])
        heights = np.full(len(tracks), np.nan)
        if view.full:
            whole = y > EDGE_SHARE * frame.size[1]
            heights[whole] = view.heights(feet, np.column_stack([x + w / 2, y]) - 0.5)[whole]
        places = {}
        for track, (east, north), height in zip(
            *(a[usable].tolist() for a in (tracks.ids, feet, heights)), strict=True
        ):
            xyz, velocity = (east, north, 0.0), self._paces.add(track, frame.seconds, east, north)
            distance = None if self._centre is None else math.dist(xyz, self._centre)
            places[track] = Place(xyz, velocity, height if 0 <= height < math.inf else None, distance)
        return places
