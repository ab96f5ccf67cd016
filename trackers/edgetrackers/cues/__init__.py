"""Measures of how much a patch of the picture looks like a target."""
