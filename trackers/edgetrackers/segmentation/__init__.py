"""Cutting a silhouette out of a picture."""
