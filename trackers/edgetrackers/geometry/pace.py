"""Velocities of tracks from their positions in metres."""

from collections import deque
from collections.abc import Iterable

# About one stride, so that the swing of the feet cancels.
WINDOW_SECONDS = 1.0
LEAST_SECONDS = 0.3


class Paces:
    def __init__(self) -> None:
        self._trails: dict[int, deque[tuple[float, float, float]]] = {}

    def keep(self, tracks: Iterable[int]) -> None:
        """Forget all others."""
        self._trails = {track: self._trails[track] for track in tracks if track in self._trails}

    def add(self, track: int, seconds: float, x: float, y: float) -> tuple[float, float, float] | None:
        """The slope of the line that best fits the track's recent positions, once there are enough of them."""
        trail = self._trails.setdefault(track, deque())
        trail.append((seconds, x, y))
        while len(trail) > 2 and seconds - trail[0][0] > WINDOW_SECONDS:
            trail.popleft()
        if seconds - trail[0][0] < LEAST_SECONDS:
            return None
        middle = sum(then for then, _, _ in trail) / len(trail)
        squares = along_x = along_y = 0.0
        for then, past_x, past_y in trail:
            squares += (then - middle) ** 2
            along_x += (then - middle) * (past_x - x)
            along_y += (then - middle) * (past_y - y)
        return along_x / squares, along_y / squares, 0.0
