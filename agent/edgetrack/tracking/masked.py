"""Masks, for the sources of detections that have no picture of motion to blank."""

from collections.abc import Mapping

from edgetrack.config.camera import MaskConfig, Point
from edgetrackers.geometry.polylines import contains


def is_masked(masks: Mapping[str, MaskConfig], point: Point) -> bool:
    return any(contains((*mask.points, mask.points[0]), point) for mask in masks.values())
