"""The local calendar: time zones, the start of the day, and intervals that follow the local clock.

Moments are Unix seconds throughout. A day lasts 23 or 25 hours when the clocks change.
"""

import difflib
import os
import re
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from edgetrack.errors import ConfigError

MINUTE, HOUR, DAY = 60, 3600, 86_400
_SYSTEM_ZONE = "/etc/localtime"
_YEARS = range(1969, 3000)


@dataclass(frozen=True, slots=True)
class Calendar:
    """An interval's `length` is a number of seconds that divides an hour, or `DAY`."""

    zone: tzinfo = UTC
    day_starts: time = time()

    def local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, self.zone)

    def day_of(self, moment: float) -> date:
        """The day that the moment counts towards: until `day_starts`, the one before."""
        day = self.local(moment).date()
        while self.start_of(day) > moment:
            day -= timedelta(1)
        return day

    def start_of(self, day: date) -> int:
        """A time that the clocks repeat means its first occurrence. One that they skip moves on with them."""
        return int(datetime.combine(day, self.day_starts, self.zone).timestamp())

    def floor(self, moment: float, length: int) -> int:
        """The start of the interval that holds the moment."""
        if length == DAY:
            return self.start_of(self.day_of(moment))
        start = self.after(moment - 3 * length, length)
        while (following := self.after(start, length)) <= moment:
            start = following
        return start

    def after(self, moment: float, length: int) -> int:
        """The end of the interval that holds the moment."""
        if length == DAY:
            day = self.day_of(moment) + timedelta(1)
            return self.start_of(day)
        second = int(moment // 1)
        end = second + length - (second + self._offset(second)) % length
        return end + -(end + self._offset(end)) % length  # which differs where the clocks change by half an hour

    def edges(self, start: float, end: float, length: int) -> Iterator[int]:
        """The bounds of the intervals that cover the time from `start` up to `end`."""
        yield (edge := self.floor(start, length))
        while edge < end:
            yield (edge := self.after(edge, length))

    def parse(self, text: str, now: float) -> float:
        """A date stands for the start of that day. A time with no offset is local."""
        word = text.strip().lower()
        if word == "now":
            return now
        if word in ("today", "yesterday"):
            return self.start_of(self.day_of(now) - timedelta(word == "yesterday"))
        # A + that was not escaped in a URL arrives as a space.
        stamp = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", word.upper())
        with suppress(ValueError):
            if (day := date.fromisoformat(stamp)).year in _YEARS:
                return self.start_of(day)
        with suppress(ValueError):
            if (moment := datetime.fromisoformat(stamp)).year in _YEARS:
                return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()
        raise ConfigError(
            f"{text[:60]!r} is not a date or a time; write 2026-03-02, 2026-03-02T08:00, today, yesterday or now"
        )

    def _offset(self, moment: int) -> int:
        return int((self.local(moment).utcoffset() or timedelta()).total_seconds())


def make_calendar(zone: str | None, day_starts: str = "00:00") -> Calendar:
    """With no `zone`, the system's own is used."""
    return Calendar(system_zone() if zone is None else parse_zone(zone), parse_time_of_day(day_starts))


def parse_zone(name: str) -> tzinfo:
    name = name.strip()
    if name.upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC)?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?", name, re.IGNORECASE):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    with suppress(LookupError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name)
    known = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    wanted = name[:60].lower().replace(" ", "_")
    if wanted in known:
        return zoneinfo.ZoneInfo(known[wanted])
    if not known:
        raise ConfigError("this system has no table of time zones; install tzdata, or give an offset such as +01:00")
    by_city = {key.rpartition("/")[2]: zone for key, zone in sorted(known.items())}
    [city] = difflib.get_close_matches(wanted.rpartition("/")[2], by_city, n=1, cutoff=0)
    raise ConfigError(f"there is no time zone {name[:60]!r}; the nearest is {by_city[city]!r}")


def system_zone() -> tzinfo:
    name = os.environ.get("TZ", "").removeprefix(":") or os.path.realpath(_SYSTEM_ZONE)
    with suppress(LookupError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name.rpartition("zoneinfo/")[2])
    if "TZ" not in os.environ:
        with suppress(ValueError, OSError), open(_SYSTEM_ZONE, "rb") as file:  # a copy, and not a link
            return zoneinfo.ZoneInfo.from_file(file, "local time")
    return timezone(datetime.now().astimezone().utcoffset() or timedelta())


def parse_time_of_day(text: str) -> time:
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?", text.strip())):
        raise ConfigError(f'{text[:60]!r} is not a time of day; write hours and minutes, such as "04:00"')
    return time(int(found[1]), int(found[2]))


def parse_length(text: str) -> int:
    """The seconds of an interval such as 15m, 1h or 1d."""
    found = re.fullmatch(r"([0-9]{1,4}) ?(m|min|h|d)", text.strip().lower())
    seconds = int(found[1]) * {"m": MINUTE, "h": HOUR, "d": DAY}[found[2][0]] if found else 0
    if seconds != DAY and (not seconds or HOUR % seconds):
        raise ConfigError(f"{text[:60]!r} is not an interval; use 1d, 1h, or minutes that divide an hour, such as 15m")
    return seconds
