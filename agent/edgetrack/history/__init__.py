"""Counts over time: what is recorded from the cameras' events, and how it is stored and read back."""
