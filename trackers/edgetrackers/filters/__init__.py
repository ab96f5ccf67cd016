"""Estimators of motion: particle, Kalman, RLS and fuzzy."""
