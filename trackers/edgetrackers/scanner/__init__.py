"""Objects in the sweeps of a 2D range scanner (Sasaki and Hashimoto, 2011)."""
