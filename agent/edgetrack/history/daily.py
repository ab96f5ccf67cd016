"""Something that is due once a day at a local time, across restarts and settings of the clock."""

import math

from edgetrack.config.local_time import DAY, Calendar

_WATCHING_SECONDS = 60.0


class Daily:
    """`done` is when it was last done, or first asked about. Store it, and a time missed while stopped is made up."""

    def __init__(self, done: float | None) -> None:
        self.done = done
        self._asked = -math.inf

    def take_if_due(self, calendar: Calendar, now: float, is_unsure: bool) -> bool:
        if self.done is None or (self.done > now + DAY and not is_unsure):  # It was done by a clock that ran ahead.
            self.done = now
        due_at, asked, self._asked = calendar.floor(now, DAY), self._asked, now
        if self.done > now + DAY:
            # The clock has lost the date. `done` is kept for when it is set, and until then its own days must do.
            return asked < due_at and now - asked < _WATCHING_SECONDS
        if due_at <= self.done:
            return False
        self.done = now
        return True
