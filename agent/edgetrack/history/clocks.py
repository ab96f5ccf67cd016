"""Follows the settings of the system's clock, so that counts made while it was wrong can move to their true time.

The time since boot never jumps. So the moment of the boot, as the clock tells it, changes only when the clock is set,
and by just as much as the clock was wrong.
"""

import logging
from collections.abc import Mapping

from msgspec.structs import replace

from edgetrack.history.records import Clock

log = logging.getLogger(__name__)

STEP_SECONDS = 5.0  # Less than this is lost in counts by the minute, and may be a thread that was held up.
EARLIEST_TIME = 1_735_689_600  # 2025: a clock that is behind this was never set


class Clocks:
    """It reads no clock itself. Until the first `observe`, there is one clock, which is right."""

    def __init__(self, stored: Mapping[int, Clock] | None = None, boot: str = "") -> None:
        self.all = dict(stored or {})
        self.changed: dict[int, Clock] = {}  # for the caller to store, and clear
        self._boot = boot
        self._recent = [clock.id for clock in self.all.values() if boot and clock.boot == boot]  # oldest first
        if not boot:
            self._add(Clock(0, is_synced=True))

    @property
    def current(self) -> Clock:
        return self.all[self._recent[-1]]

    def has_stepped(self, time: float, uptime: float) -> bool:
        return not self._recent or abs(time - uptime - self.current.booted) > STEP_SECONDS

    def observe(self, time: float, uptime: float, is_synced: bool | None) -> None:
        """`is_synced` is None where the system will not say. A clock that was right stays so until it is set."""
        if self.has_stepped(time, uptime):
            if self._recent:
                log.info("the clock was set by %+.0f s", time - uptime - self.current.booted)
                self._put(replace(self.current, is_unsure=not self.current.is_synced))
            is_unsure = is_synced is False or time < EARLIEST_TIME
            self._add(Clock(max(self.all, default=0) + 1, self._boot, round(time - uptime, 3), is_unsure=is_unsure))
        elif not is_synced or self.current.is_synced:
            return
        if is_synced and time >= EARLIEST_TIME:
            self._put(replace(self.current, correction=0.0, is_synced=True, is_unsure=False))
        self._correct()

    def that_gave(self, time: float, uptime: float) -> int:
        """A frame may have been dated just before the clock was set."""
        return min(reversed(self._recent[-2:]), key=lambda number: abs(time - uptime - self.all[number].booted))

    def true_time(self, clock: int, time: float) -> float:
        return time + (self.all[clock].correction if clock in self.all else 0.0)

    def _correct(self) -> None:
        """A synchronised clock corrects all the others of this boot; any plausible one corrects those never set."""
        clocks = [self.all[number] for number in self._recent]
        synced = [clock for clock in clocks if clock.is_synced]
        plausible = [clock for clock in clocks if clock.booted >= EARLIEST_TIME]
        for best in (synced or plausible)[-1:]:
            for clock in clocks:
                if clock not in (synced or plausible):
                    self._put(replace(clock, correction=best.booted - clock.booted, is_unsure=best.is_unsure))

    def _add(self, clock: Clock) -> None:
        self._recent.append(clock.id)
        self._put(clock)

    def _put(self, clock: Clock) -> None:
        if self.all.get(clock.id) != clock:
            self.all[clock.id] = self.changed[clock.id] = clock
