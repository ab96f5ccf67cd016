"""Depth from a pair of cameras, measured only where something is tracked (Parrilla et al. 2011)."""
