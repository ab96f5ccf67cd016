"""Tracks as MPEG-7 motion trajectories (ISO/IEC 15938-3), each written as soon as its track has ended.

The camera's motion activity, where it measures one, follows at the end: a segment for each stretch of one level.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from edgetrack.camera import Camera
from edgetrack.frame import Frame
from edgetrack.messages import Message
from edgetrack.rules.rule import sightings
from edgetrackers.arrays import Floats

# Straight, steady motion between key points stays this near the track, as a share of the frame.
TOLERANCE = 0.003
MOST_KEY_POINTS = 65_535  # The standard's limit.

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<Mpeg7 xmlns="urn:mpeg:mpeg7:schema:2001" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<Description xsi:type="ContentEntityType">
<MultimediaContent xsi:type="VideoType">
<Video>
"""
_TAIL = "</Video>\n</MultimediaContent>\n</Description>\n</Mpeg7>\n"
_MILLISECONDS = {"mediaTimeUnit": "PT1N1000F"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(slots=True)
class _Trail:
    points: list[tuple[float, float, float]] = field(default_factory=list)  # seconds, and x and y in fractions
    confirmed: bool = False
    label: str | None = None


class TrajectoryWriter:
    def __init__(self, path: Path) -> None:
        self._file = open(path, "w", encoding="utf-8")  # noqa: SIM115 - it stays open until `close`
        self._file.write(_HEAD)
        self._trails: dict[int, _Trail] = {}
        self._start: float | None = None
        self._has_regions = False
        self._levels: list[tuple[int, int | None]] = []  # each change of the activity: the millisecond, and the level
        self._latest = self._interval = 0.0  # the last frame's time from the start, and from the frame before

    def write(self, camera: Camera, frame: Frame, messages: list[Message]) -> None:
        tracks, (width, height) = camera.tracks, frame.size
        if self._start is None:
            self._start = frame.seconds
        self._note_activity(camera.activity, frame.seconds - self._start)
        for track, (x, y), _, confirmed in sightings(tracks, "centre"):
            trail = self._trails.setdefault(track, _Trail())
            if not trail.points or frame.seconds - self._start > trail.points[-1][0]:
                trail.points.append((frame.seconds - self._start, x / width, y / height))
            trail.confirmed |= confirmed
            trail.label = tracks.labels.get(track, trail.label)
        self._end(self._trails.keys() - tracks.ids.tolist())

    def close(self) -> None:
        with self._file:
            self._end(set(self._trails))
            self._file.write("</SpatioTemporalDecomposition>\n" * self._has_regions)
            self._write_activity()
            self._file.write(_TAIL)

    def _note_activity(self, level: int | None, seconds: float) -> None:
        if seconds > self._latest:
            self._latest, self._interval = seconds, seconds - self._latest
        if not self._levels or level != self._levels[-1][1]:
            self._levels.append((round(1000 * self._latest), level))

    def _write_activity(self) -> None:
        changes = pairwise([*self._levels, (round(1000 * (self._latest + self._interval)), None)])
        stretches = [(start, end, level) for (start, level), (end, _) in changes if level is not None and end > start]
        if stretches:
            self._file.write('<TemporalDecomposition gap="true" overlap="false">\n')
            self._file.writelines(tostring(_active_segment(*each), encoding="unicode") + "\n" for each in stretches)
            self._file.write("</TemporalDecomposition>\n")

    def _end(self, ended: set[int]) -> None:
        for track in sorted(ended):
            trail = self._trails.pop(track)
            if trail.confirmed and len(trail.points) >= 2:
                if not self._has_regions:  # The standard allows no empty decomposition.
                    self._file.write('<SpatioTemporalDecomposition gap="true" overlap="true">\n')
                    self._has_regions = True
                self._file.write(tostring(_moving_region(track, trail), encoding="unicode") + "\n")


def _moving_region(track: int, trail: _Trail) -> Element:
    points, tolerance = np.array(trail.points), TOLERANCE
    while len(keys := key_points(points, tolerance)) > MOST_KEY_POINTS:
        tolerance *= 2
    region = Element("MovingRegion", id=f"track-{track}")
    if trail.label is not None:
        SubElement(SubElement(region, "TextAnnotation"), "FreeTextAnnotation").text = _NOT_XML.sub("", trail.label)
    trajectory = SubElement(region, "VisualDescriptor", {"xsi:type": "MotionTrajectoryType", "cameraFollows": "false"})
    SubElement(trajectory, "CoordDef", units="pictureWidthAndHeight")
    parameters = SubElement(trajectory, "Params")
    times = SubElement(parameters, "KeyTimePoint")
    for seconds in keys[:, 0].tolist():
        SubElement(times, "MediaRelIncrTimePoint", _MILLISECONDS).text = str(round(1000 * seconds))
    for values in keys[:, 1:].T.tolist():
        function = SubElement(parameters, "InterpolationFunctions")
        for index, value in enumerate(values):
            SubElement(function, "KeyValue", type="firstOrder" if index else "startPoint").text = f"{value:.4f}"
    indent(region)
    return region


def _active_segment(start: int, end: int, level: int) -> Element:
    segment = Element("VideoSegment")
    time = SubElement(segment, "MediaTime")
    SubElement(time, "MediaRelIncrTimePoint", _MILLISECONDS).text = str(start)
    SubElement(time, "MediaIncrDuration", _MILLISECONDS).text = str(end - start)
    activity = SubElement(segment, "VisualDescriptor", {"xsi:type": "MotionActivityType"})
    SubElement(activity, "Intensity").text = str(level)
    indent(segment)
    return segment


def key_points(points: Floats, tolerance: float) -> Floats:
    """The rows of time, x and y from which linear interpolation in time gives all the others within `tolerance`.

    Simplifying the path alone would lose a wait, which changes no position.
    """
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        span = points[first : last + 1] - points[first]
        errors = np.hypot(*(span[:, 1:] - span[:, :1] / span[-1, 0] * span[-1, 1:]).T)
        if errors.max() > tolerance:
            worst = first + int(errors.argmax())
            kept.add(worst)
            spans += [(first, worst), (worst, last)]
    return points[sorted(kept)]
