"""Calibration files: reading them as users have them, and making them."""
