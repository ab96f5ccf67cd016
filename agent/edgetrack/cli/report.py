"""`edgetrack report`: counts over time, from the history in a state folder or from a collector's database."""

import argparse
import os
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from edgetrack.cli.report_flags import add_report_flags
from edgetrack.config.load import load_without_cameras
from edgetrack.config.local_time import Calendar, make_calendar
from edgetrack.config.root import Config, default_state_dir
from edgetrack.errors import ConfigError
from edgetrack.history.source import History
from edgetrack.outputs.stored_history import read_history
from edgetrack.reports.columns import KINDS
from edgetrack.reports.formats import printable
from edgetrack.reports.request import DEFAULT_EVERY, FORMATS, SEPARATORS, Request

EXAMPLES = """examples:
  edgetrack report site.toml --from today --every 1h
  edgetrack report --state /var/lib/edgetrack --from 2026-03-01 --to 2026-04-01 --every 1d --format csv > march.csv
  edgetrack report site.toml --from 2026-03-02 --format html > report.html
  edgetrack report --database sqlite:///counts.db --node gate --node yard --every 1d
  edgetrack report --database sqlite:///counts.db --status

WHEN is a date, a date and a time such as 2026-03-02T08:00, today, yesterday or now. It works while the daemon runs."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    flag = parser.add_argument
    flag("config", metavar="CONFIG.toml", nargs="?", help="take the state folder and the time zone from this file")
    flag("--state", metavar="DIR", help="the daemon's state folder (default: ~/.local/state/edgetrack)")
    flag("--database", metavar="URL", help="report on the boxes in this database of `edgetrack collect`")
    flag("--node", action="append", default=[], metavar="NAME", help="only this box of the database; may repeat")
    flag("--status", action="store_true", help="list the database's boxes, and what is wrong with each")
    flag("--from", dest="start", metavar="WHEN", help="the first moment (default: the first record)")
    flag("--to", dest="end", metavar="WHEN", help="the first moment that is left out (default: after the last record)")
    flag("--format", choices=FORMATS, default="table", help="html is one page with charts (default: table)")
    flag("--of", choices=KINDS, default="lines", help="what the rows are about (default: lines)")
    flag("--camera", metavar="NAME", help="only this camera")
    add_report_flags(parser)


def run(args: argparse.Namespace) -> int:
    request = Request(
        every=args.every or DEFAULT_EVERY,
        start=args.start,
        end=args.end,
        timezone=args.timezone,
        format=args.format,
        of=args.of,
        by_class=args.by_class,
        camera=args.camera and unicodedata.normalize("NFC", args.camera),
        separator=args.separator or "comma",
    )
    config = load_without_cameras(args.config) if args.config else None
    if args.state and (args.database or args.status):
        raise ConfigError("--state is for one box, and --database and --status are for a collector; give one of them")
    if args.database or args.status:
        pieces = _from_collector(args, request, config)
    elif args.node:
        raise ConfigError("--node chooses among a collector's boxes; add --database URL")
    else:
        folder = args.state or (config.state_dir if config else default_state_dir())
        with read_history(Path(os.path.abspath(folder))) as history:
            settings = config or history.site
            pieces = _answer(
                request, history, make_calendar(request.timezone or settings.timezone, settings.day_starts)
            )
    # The files are UTF-8 whatever the terminal is.
    encoding = sys.stdout.encoding if args.format == "table" else "utf-8"
    sys.stdout.buffer.writelines(piece.encode(encoding, "replace") for piece in pieces)
    sys.stdout.flush()
    return 0


def _answer(request: Request, history: History, calendar: Calendar) -> Iterator[str]:
    pieces = request.answer(history, request.query(calendar, time.time()))
    if request.format == "csv":  # which has no place for them
        print(*(f"note: {printable(note)}\n" for note in history.notes()), sep="", end="", file=sys.stderr)
    return pieces


def _from_collector(args: argparse.Namespace, request: Request, config: Config | None) -> Iterator[str]:
    from edgetrack.collector import status
    from edgetrack.collector.database import default_url, open_database
    from edgetrack.collector.history import CollectedHistory

    if request.of == "areas":
        raise ConfigError("areas are counted on each box; ask the box for them, or report its lines")
    plain = Request(format=request.format, timezone=request.timezone, separator=request.separator)
    if args.status and (request.format == "html" or request != plain):
        raise ConfigError("--status takes only --node, --timezone, --separator, and --format table, csv or json")
    settings, nodes = config or Config(), {unicodedata.normalize("NFC", node) for node in args.node}
    calendar = make_calendar(request.timezone or settings.timezone, settings.day_starts)
    with closing(open_database(args.database or default_url(), writable=False)) as database, database.reading():
        if not args.status:
            return _answer(request, CollectedHistory(database, nodes), calendar)
        found = status.read_status(database, nodes, calendar)
    if request.format == "csv":
        return status.as_csv(found, SEPARATORS[request.separator])
    return status.as_json(found) if request.format == "json" else status.as_table(found)
