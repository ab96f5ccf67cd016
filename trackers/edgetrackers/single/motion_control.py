"""Fuzzy occlusion control just as Parrilla et al. (2011) have it: the measured velocity alone says what is hidden."""

from collections.abc import Sequence

from edgetrackers.arrays import Box, Image
from edgetrackers.cues.sampling import box_of, kept_in_frame, pose_of, stride_of
from edgetrackers.filters.velocity_gate import VelocityGate
from edgetrackers.single.method import Match, Method
from edgetrackers.tracks import Shape


class MotionControl(Method):
    """For a fixed camera and a smooth path. A target that stops dead, or a jolt, is taken for an obstacle."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.uses_colour = method.uses_colour

    def start(self, image: Image, box: Box) -> None:
        self._method.start(image, box)
        self._pose, self._hidden, self._gate = pose_of(box), False, VelocityGate(pose_of(box))

    def locate(self, image: Image) -> Match:
        match = self._method.locate(image)
        pose = pose_of(match.box)
        measured, forecast = (pose - self._pose)[:2], self._gate.forecast()
        plausible = self._gate.accepts(measured, stride_of(pose))
        self._hidden = not (match.found and (plausible or not self._gate.ready))
        if not self._hidden:
            self._gate.learn(measured)
            self._pose = pose
            return match
        self._gate.go_on(forecast, measuring=False)
        self._pose[:2] += forecast
        self._pose = kept_in_frame(self._pose, image)
        self._method.go_on_from(image, box_of(self._pose))
        return Match(box_of(self._pose), 0.0, False)

    def move_to(self, box: Box) -> None:
        self._method.move_to(box)
        self._pose, self._hidden = pose_of(box), False

    def follow_from(self, moves: Sequence[tuple[float, float]]) -> None:
        self._gate.follow_from(moves)

    def expect(self, box: Box) -> None:
        self._method.move_to(box)

    def learn(self, image: Image, box: Box) -> None:
        if not self._hidden:
            self._method.learn(image, box)

    def shape(self) -> Shape | None:
        return None if self._hidden else self._method.shape()
