"""Detectors that find what moves, with no model."""
