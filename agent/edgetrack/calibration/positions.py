"""Where a target was, as a robot or a calibrated sensor tells it: rows of time, x, y and z."""

import logging
import math
from typing import Any

import numpy as np

from edgetrack.calibration.table import read_columns
from edgetrack.encoding import decode
from edgetrack.errors import ConfigError
from edgetrackers.arrays import Floats

log = logging.getLogger(__name__)


def read_positions(path: str) -> tuple[Floats, bool]:
    """The rows, and whether their first column counts frames and not seconds."""
    columns = read_columns(path, "the positions file", [("time", "x", "y"), ("frame", "x", "y")], ["z"])
    when = columns["time"] if "time" in columns else columns["frame"]
    z = columns["z"] if np.isfinite(columns.get("z", np.nan)).any() else np.zeros(len(when))
    rows = np.column_stack([when, columns["x"], columns["y"], z])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise ConfigError(f"no row of {path} has a time and a position; is it the right file?")
    return rows, "time" not in columns


def positions_in(payload: bytes, arrived: float) -> list[tuple[float, float, float, float]]:
    """From {"x":..,"y":..}, from ROS's pose or odometry as JSON, or from edgetrack's own `tracks` message."""
    try:
        message: Any = decode(payload)
        when = message.get("time", arrived)
        if "tracks" in message:
            places = [track["xyz"] for track in message["tracks"] if "xyz" in track and not track.get("occluded")]
        else:
            while inner := message.get("pose") or message.get("position"):
                message = inner
            places = [(message["x"], message["y"], message.get("z", 0))]
        rows = [(float(when), float(x), float(y), float(z)) for x, y, z in places]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        log.warning('a message is not a position and was skipped; send JSON such as {"x": 1.5, "y": 2.0}')
        return []
    return [row for row in rows if all(map(math.isfinite, row))]
