"""A neural detector as arrays: reading its outputs, choosing where it looks, and merging its boxes with motion."""
