"""The network's place in a camera's step: between the motion detector and the tracker."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from edgetrack.config.camera import CameraConfig
from edgetrack.errors import EdgetrackError
from edgetrack.frame import Frame
from edgetrack.tracking.network_model import open_detector
from edgetrackers.detections import Detections
from edgetrackers.detectors.detector import Detector
from edgetrackers.network.attention import Attention, Look
from edgetrackers.network.carry import Carrier, measured
from edgetrackers.network.fusion import credible, fuse
from edgetrackers.network.vetting import Vetting
from edgetrackers.picture import Picture
from edgetrackers.tracks import Tracks

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Question:
    """A look, and the moment that it is of."""

    look: Look
    picture: Picture
    seconds: float
    blobs: Detections
    expected: Tracks


class NetworkStage:
    """A recording waits for each answer, so its results never vary. A live camera goes on, and uses the answer late."""

    def __init__(self, config: CameraConfig, live: bool) -> None:
        self._detector = open_detector(config)
        self._vetting = Vetting(frozenset(config.classes))
        self._attention = Attention(self._detector.network.size, self._detector.network.resizable)
        self._carrier = Carrier()
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="network") if live else None
        self._asked: tuple[_Question, Future[Detections]] | None = None
        self._picture_size = (1, 1)
        self._resting = False

    def refine(self, frame: Frame, blobs: Detections, expected: Tracks, view: Detector) -> Detections:
        """`blobs`, with the network's boxes in place of those that it knows. `expected` are the tracks' forecasts."""
        picture = frame.picture
        if frame.size != self._picture_size:
            self._picture_size, self._carrier = frame.size, Carrier()
        if picture is None:
            return blobs
        self._collect()
        if not self._resting and self._asked is None:
            look = self._attention.choose(view, expected, picture.size, frame.seconds)
            if look is not None:
                self._ask(_Question(look, picture, frame.seconds, blobs, expected))
        trusted = self._attention.trusted(frame.seconds)
        expected, spared = measured(expected, blobs, trusted)
        sightings, fresh = self._carrier.carry(picture, frame.seconds, expected, spared)
        return fuse(sightings, fresh, blobs, trusted)

    def select(self, tracks: Tracks) -> Tracks:
        """`tracks`, with those of other classes, and unknown things that go nowhere, left unconfirmed."""
        return self._vetting.apply(tracks, set() if self._resting else self._attention.missed(), self._picture_size)

    def shed(self, level: int) -> None:
        self._resting = level > 0

    def close(self) -> None:
        if self._worker is not None:
            self._worker.shutdown(wait=False, cancel_futures=True)

    def _ask(self, question: _Question) -> None:
        if self._worker is None:
            self._accept(question, self._answer(question))
        else:
            self._asked = question, self._worker.submit(self._answer, question)

    def _collect(self) -> None:
        """Take the worker's answer, if it is ready."""
        if self._asked is None or not self._asked[1].done():
            return
        (question, answer), self._asked = self._asked, None
        try:
            found = answer.result()
        except EdgetrackError as error:
            log.warning("%s Counting goes on by motion alone until it works again.", error)
            return
        if question.picture.size == self._picture_size:
            self._accept(question, found)

    def _answer(self, question: _Question) -> Detections:
        """All the costly work, which touches nothing that the camera's thread changes."""
        mosaic = question.look.mosaic
        found = mosaic.locate(self._detector.read(mosaic.render(question.picture)), question.picture.size)
        return credible(
            found, question.look.stirring.shares(found.boxes), question.expected.boxes, question.look.steady
        )

    def _accept(self, question: _Question, found: Detections) -> None:
        self._attention.learn(question.look, found.boxes, question.blobs)
        tracks, _ = measured(question.expected, question.blobs, self._attention.trusted(question.seconds))
        self._carrier.renew(found, question.look.mosaic.regions, question.picture, question.seconds, tracks)
