"""Trackers that follow one chosen target."""
