"""MOTChallenge boxes in place of a detector, with or without the pictures that they came from."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from edgetrack.capture.source import DEFAULT_FPS, Source
from edgetrack.config.camera import CameraConfig
from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrack.frame import Frame
from edgetrack.limits import MAX_DETECTIONS_BYTES, MAX_DETECTIONS_FRAMES
from edgetrackers.detections import Detections

_NONE = Detections()


class DetectionsFile(Source):
    def __init__(self, config: CameraConfig, epoch: float, pictures: Source | None) -> None:
        self._config, self._epoch, self._pictures = config, epoch, pictures
        try:
            self._detections = read_detections(str(config.detections))
        except ConfigError:
            self.close()
            raise
        self.fps = pictures.fps if pictures else config.fps
        self.frame_count = pictures.frame_count if pictures else max(self._detections, default=0)

    def frames(self) -> Iterator[Frame]:
        for frame in self._pictures.frames() if self._pictures else self._blank_frames():
            frame.detections = self._detections.get(frame.number, _NONE)
            self.damaged = self._pictures.damaged if self._pictures else 0
            yield frame

    def close(self) -> None:
        if self._pictures:
            self._pictures.close()

    def _blank_frames(self) -> Iterator[Frame]:
        assert self._config.size is not None
        for index in range(self.frame_count or 0):
            seconds = index / (self.fps or DEFAULT_FPS)
            yield Frame(index + 1, seconds, self._epoch + seconds, self._config.size)


def read_detections(path: str) -> dict[int, Detections]:
    """By frame. Rows are frame,id,x,y,w,h[,confidence,...], with frames and pixels counted from 1."""
    rows: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    for number, line in enumerate(read_text(path, "the detections file", MAX_DETECTIONS_BYTES).split("\n"), 1):
        cells = _cells(line)
        if not any(cells) or line.lstrip().startswith("#") or (not rows and cells[0].lower().startswith("frame")):
            continue
        try:
            frame, x, y, w, h = (float(cells[column]) for column in (0, 2, 3, 4, 5))
            score = float(cells[6]) if len(cells) > 6 and cells[6] else 1.0
            valid = frame.is_integer() and 1 <= frame <= MAX_DETECTIONS_FRAMES and math.isfinite(x + y + w + h + score)
        except (ValueError, IndexError):
            valid = False
        if not valid:
            raise ConfigError(
                f"line {number} of {path} is not a MOTChallenge row: {line[:60]!r}; "
                "write frame,id,x,y,w,h,confidence as numbers, with frames counted from 1"
            )
        if w > 0 and h > 0:
            rows[int(frame)].append((x - 1, y - 1, w, h, score))
    tables = {frame: np.array(found) for frame, found in rows.items()}
    # Some detectors score in percent or on a scale of their own; -1 throughout means that there are no scores.
    top = max((table[:, 4].max() for table in tables.values()), default=1.0)
    return {
        frame: Detections(table[:, :4].copy(), (table[:, 4] / max(top, 1)).clip(0) if top > 0 else np.ones(len(table)))
        for frame, table in tables.items()
    }


def _cells(line: str) -> list[str]:
    # A spreadsheet that parts its cells with semicolons or tabs may write decimal commas.
    parts = re.split("[;\t]", line.replace(",", ".")) if ";" in line or "\t" in line else line.split(",")
    return [part.strip().strip('"') for part in (parts if len(parts) > 1 else line.split() or [""])]
