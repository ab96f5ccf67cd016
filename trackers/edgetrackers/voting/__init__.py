"""Finds objects by letting each patch of change vote for the box of the object that it belongs to."""
