"""Cheap trackers: arrays in, arrays out. The names in `__all__` are public; all else may change."""

from edgetrackers.single.catalogue import create, names
from edgetrackers.single.tracker import Tracker

__all__ = ["Tracker", "create", "names"]
