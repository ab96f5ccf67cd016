"""Tracks, lines, zones and counts, drawn on the picture."""

import math
from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from edgetrack.camera import Camera
from edgetrack.config.camera import Point
from edgetrack.exports.lettering import Colour, Lettering
from edgetrack.frame import Frame
from edgetrackers.arrays import Array, Image
from edgetrackers.tracks import Tracks

LINE: Colour = (40, 215, 255)
ZONE: Colour = (255, 190, 80)
FAINT: Colour = (150, 150, 150)
TRACK_COLOURS = ((90, 220, 90), (255, 140, 90), (110, 110, 255), (230, 110, 230), (220, 220, 70), (70, 165, 255))
TRAIL_SECONDS = 2.0


class Overlay:
    def __init__(self) -> None:
        self._trails: dict[int, deque[tuple[float, Point]]] = {}
        self._scale = 1.0

    def draw(self, camera: Camera, frame: Frame) -> Image:
        width, height = frame.size
        image = frame.picture.bgr().copy() if frame.picture else np.full((height, width, 3), 32, np.uint8)
        self._scale = max(height / 600, 0.7)
        for mask in camera.config.masks.values():
            self._path(image, np.array(mask.points) * frame.size, FAINT, closed=True)
        for name, zone in camera.config.zones.items():
            corners = np.array(zone.points) * frame.size
            self._path(image, corners, ZONE, closed=True)
            self._text(image, f"{name}: {camera.occupancy[name]}", corners[0], ZONE)
        for line in camera.config.lines.values():
            self._line(image, np.array(line.points) * frame.size)
        self._tracks(image, camera.tracks, frame)
        for row, (name, totals) in enumerate(camera.totals.items(), 1):
            self._text(image, f"{name}  in {totals.inward}  out {totals.outward}", (4, row * 20 * self._scale), LINE)
        self._text(image, f"frame {frame.number}", (4, height - 4), FAINT)
        return image

    def _line(self, image: Image, points: Array) -> None:
        self._path(image, points, LINE)
        longest = int(np.argmax(np.hypot(*np.diff(points, axis=0).T)))
        start, end = points[longest], points[longest + 1]
        inward = np.array([start[1] - end[1], end[0] - start[0]]) / math.dist(start, end)
        tail = (start + end) / 2
        tip = tail + 24 * self._scale * inward
        cv2.arrowedLine(image, _pixel(tail), _pixel(tip), LINE, self._thickness, cv2.LINE_AA, tipLength=0.4)

    def _tracks(self, image: Image, tracks: Tracks, frame: Frame) -> None:
        self._trails = {track: self._trails.get(track, deque()) for track in tracks.ids.tolist()}
        for row in np.flatnonzero(tracks.confirmed):
            track, (x, y, w, h) = int(tracks.ids[row]), tracks.boxes[row]
            colour = FAINT if tracks.hidden[row] else TRACK_COLOURS[track % len(TRACK_COLOURS)]
            trail = self._trails[track]
            trail.append((frame.seconds, (x + w / 2, y + h)))
            while frame.seconds - trail[0][0] > TRAIL_SECONDS:
                trail.popleft()
            self._path(image, np.array([point for _, point in trail]), colour)
            self._path(image, np.array([(x, y), (x + w, y), (x + w, y + h), (x, y + h)]), colour, closed=True)
            place, shape = tracks.places.get(track), tracks.shapes.get(track)
            distance = f" {place.distance:.1f} m" if place and place.distance is not None else ""
            self._text(image, f"{track} {tracks.labels.get(track, '')}".strip() + distance, (x, y), colour)
            if shape and shape.outline is not None:
                self._path(image, shape.outline, LINE, closed=True)
            if shape and shape.vertices is not None:
                for vertex in shape.vertices:
                    cv2.circle(image, _pixel(vertex), self._thickness, LINE, cv2.FILLED)

    @property
    def _thickness(self) -> int:
        return max(round(1.6 * self._scale), 1)

    def _path(self, image: Image, points: Array, colour: Colour, closed: bool = False) -> None:
        cv2.polylines(image, [points.round().astype(np.int32)], closed, colour, self._thickness, cv2.LINE_AA)

    def _text(self, image: Image, text: str, corner: Sequence[float] | Array, colour: Colour) -> None:
        """On a dark plate whose bottom left is at `corner`."""
        lettering = Lettering(text, 0.5 * self._scale)
        width, height = lettering.extent
        x, y = max(round(corner[0]), 0), max(round(corner[1]), height + 6)
        cv2.rectangle(image, (x, y - height - 6), (x + width + 4, y), (24, 24, 24), cv2.FILLED)
        lettering.draw(image, (x + 2, y - 4), colour)


def _pixel(point: Array) -> tuple[int, int]:
    return round(point[0]), round(point[1])
