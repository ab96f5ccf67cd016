"""Dates and times of day as seconds. A date with no zone is in this box's."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from edgetrackers.arrays import Floats

_CLOCK = re.compile(r"(?i)(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*(?:([ap])\.?m\.?)?")
_DATED = re.compile(r"(.*?\d),?[ T]+(\d+:\d\d)(:\d\d(?:[.,]\d+)?)?(\s*[aApP]\.?[mM]\.?)?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?")
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
# A spreadsheet's serial date counts days from here. Those of 1982 to 2119 are taken for such.
_SERIAL_EPOCH, _SERIAL_DAYS = datetime(1899, 12, 30), (30_000, 80_000)


class AmbiguousDate(ValueError):
    """Its day and month could be either way round."""


def seconds_of(text: str) -> float:
    """Unix time for a date, and seconds since midnight or the start for a bare time. Raises ValueError."""
    if clock := _CLOCK.fullmatch(text):
        hours = int(clock[1] or 0)
        if clock[4] and not clock[1]:
            raise ValueError(text)
        hours = hours % 12 + 12 * (clock[4].lower() == "p") if clock[4] else hours
        return 3600.0 * hours + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    with suppress(ValueError):
        return datetime.fromisoformat(text).timestamp()
    if not (dated := _DATED.fullmatch(text)):
        raise ValueError(text)
    moment = _day(dated[1]) + timedelta(seconds=seconds_of(f"{dated[2]}{dated[3] or ':00'}{dated[4] or ''}"))
    return datetime.fromisoformat(moment.isoformat() + re.sub("UTC|GMT", "Z", dated[5] or "")).timestamp()


def are_serial_dates(times: Floats) -> bool:
    """As seconds they could be a time of day, but then the whole table would last less than one."""
    times = times[np.isfinite(times)]
    return bool(len(times) and _SERIAL_DAYS[0] < times.min() < times.max() < min(times.min() + 1, _SERIAL_DAYS[1]))


def from_serial_dates(days: Floats) -> Floats:
    first = float(np.nanmin(days))
    return (_SERIAL_EPOCH + timedelta(days=first)).timestamp() + (days - first) * timedelta(days=1).total_seconds()


def _day(text: str) -> datetime:
    readings = set()
    for spelling in _DATE_FORMATS:
        with suppress(ValueError):
            readings.add(datetime.strptime(text, spelling))
    if len(readings) != 1:
        raise (AmbiguousDate if readings else ValueError)(text)
    return readings.pop()
