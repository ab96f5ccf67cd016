"""Decides how much work a live camera leaves out, so that it drops frames only when nothing else is left."""

TOP_LEVEL = 2  # see `Tracking.shed` for what each level leaves out
WINDOW_SECONDS = 1.0
# Shares of the time for which a frame is waiting or being tracked. At 1 the next frame finds the last one unread.
OVERLOADED = 0.85
# Frames that are dropped while the camera is mostly idle came in a burst from the network: less work would not help.
BUSY = 0.5
RELAXED = 0.35
MAX_DROPPED_SHARE = 0.05
# Work is taken up again after this many relaxed windows; twice as many each time that proves too early.
FIRST_PATIENCE_WINDOWS = 5
LONGEST_PATIENCE_WINDOWS = 300


class Governor:
    def __init__(self) -> None:
        self.level = 0
        self._patience = FIRST_PATIENCE_WINDOWS
        self._relaxed_windows = 0
        self._windows_since_lowered = LONGEST_PATIENCE_WINDOWS
        self._began: float | None = None
        self._occupied = 0.0
        self._frames = self._dropped = 0

    def observe(self, arrived: float, done: float, dropped: int) -> bool:
        """Take note of a frame, and of those dropped just before it. True if `level` has changed."""
        if self._began is None:  # A first frame bears the cost of setting up, and says nothing of those to come.
            self._began = done
            return False
        self._occupied += min(done - arrived, WINDOW_SECONDS)
        self._frames += 1
        self._dropped += dropped
        if done - self._began < WINDOW_SECONDS:
            return False
        load = self._occupied / (done - self._began)
        dropping = self._dropped > MAX_DROPPED_SHARE * (self._frames + self._dropped)
        self._began, self._occupied, self._frames, self._dropped = done, 0.0, 0, 0
        before = self.level
        self._decide(load, dropping)
        return self.level != before

    def _decide(self, load: float, dropping: bool) -> None:
        self._windows_since_lowered += 1
        self._relaxed_windows = self._relaxed_windows + 1 if load < RELAXED else 0
        if (load > OVERLOADED or (dropping and load > BUSY)) and self.level < TOP_LEVEL:
            self.level += 1
            if self._windows_since_lowered <= FIRST_PATIENCE_WINDOWS:
                self._patience = min(2 * self._patience, LONGEST_PATIENCE_WINDOWS)
        elif self._relaxed_windows >= self._patience and self.level > 0:
            self.level -= 1
            self._relaxed_windows = self._windows_since_lowered = 0
        elif self.level == 0 and self._windows_since_lowered > LONGEST_PATIENCE_WINDOWS:
            self._patience = FIRST_PATIENCE_WINDOWS
