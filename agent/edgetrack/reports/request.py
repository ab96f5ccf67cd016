"""A report as it is asked for in words, on the command line or in an address."""

from collections.abc import Iterator
from dataclasses import dataclass

from edgetrack.config.local_time import Calendar, parse_length, parse_zone
from edgetrack.errors import ConfigError
from edgetrack.history.source import History
from edgetrack.reports.columns import KINDS
from edgetrack.reports.formats import as_csv, as_json, as_table
from edgetrack.reports.page import as_html
from edgetrack.reports.report import Query, make_report

FORMATS = ("table", "csv", "json", "html")
SEPARATORS = {"comma": ",", "semicolon": ";"}
DEFAULT_EVERY = "15m"


@dataclass(frozen=True, slots=True)
class Request:
    every: str = DEFAULT_EVERY
    start: str | None = None
    end: str | None = None
    timezone: str | None = None
    format: str = "table"
    of: str = "lines"
    by_class: bool = False
    camera: str | None = None
    separator: str = "comma"

    def query(self, calendar: Calendar, now: float) -> Query:
        """Raises `ConfigError` for anything that cannot be understood."""
        for name, choices in (("format", FORMATS), ("of", KINDS), ("separator", SEPARATORS)):
            if getattr(self, name) not in choices:
                raise ConfigError(f"`{name}` must be one of {', '.join(choices)}")
        if self.by_class and self.of not in ("lines", "movements"):
            raise ConfigError("only lines and movements are counted by class; leave the split by class out")
        if self.timezone is not None:
            calendar = Calendar(parse_zone(self.timezone), calendar.day_starts)
        start, end = (None if text is None else calendar.parse(text, now) for text in (self.start, self.end))
        return Query(calendar, parse_length(self.every), KINDS[self.of], start, end, self.by_class, self.camera)

    def answer(self, history: History, query: Query) -> Iterator[str]:
        """The history is read before this returns."""
        if query.camera is not None and query.camera not in (known := history.cameras()):
            listed = ", ".join(map(repr, sorted(known))) or "none"
            raise ConfigError(f"the history has no camera {query.camera[:80]!r}; it has: {listed}")
        if self.format == "html":
            return iter([as_html(history, query)])
        report = make_report(history, query)
        if self.format == "csv":
            return as_csv(report, SEPARATORS[self.separator])
        return as_json(report) if self.format == "json" else as_table(report)
