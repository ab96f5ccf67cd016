"""From frames to tracks: every mover, or one chosen target."""
