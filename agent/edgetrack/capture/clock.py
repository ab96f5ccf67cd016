"""A stream's timestamps, made into time that starts at zero and only rises."""

# A live stream's stamps may lag or lead its arrival by the network's jitter. More than this is a jump of its clock.
JITTER_SECONDS = 2.0


class StreamClock:
    def __init__(self, fps: float) -> None:
        self._interval = 1 / fps
        self._seconds: float | None = None
        self._stamp: float | None = None
        self._arrived = 0.0
        self._latest: tuple[float, float] | None = None  # the highest recent stamp, and the time that it was given

    def tick(self, stamp: float | None, arrived: float | None = None) -> float:
        """The time of the next frame. `arrived`, on a steady clock, is given for a live stream."""
        usual = self._interval if arrived is None else max(arrived - self._arrived, 1e-3)
        step = usual if stamp is None or self._stamp is None else stamp - self._stamp
        if stamp is not None and self._stamp is not None and self._latest and self._stamp <= self._latest[0] < stamp:
            # Stamps may repeat, or come out of order after damage. The time made up for those must not count twice.
            step = max(stamp - self._latest[0] - ((self._seconds or 0.0) - self._latest[1]), min(step, usual / 10))
        if step <= 0 or (arrived is not None and step > usual + JITTER_SECONDS):
            step = usual
        self._seconds = 0.0 if self._seconds is None else self._seconds + step
        self._stamp, self._arrived = stamp, arrived or 0.0
        if stamp is None or self._latest is None or not 0 <= self._latest[0] - stamp < JITTER_SECONDS:
            self._latest = None if stamp is None else (stamp, self._seconds)
        return self._seconds
