"""Hand-over between cameras that share no view: the central side, which reads `track_end` events."""
