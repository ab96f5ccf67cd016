"""`edgetrack report`: counts over time, from the history in a state folder."""

import argparse
import os
import sys
import time
import unicodedata
from pathlib import Path

from edgetrack.cli.report_flags import add_report_flags
from edgetrack.config.local_time import make_calendar
from edgetrack.config.root import default_state_dir
from edgetrack.outputs.stored_history import read_history
from edgetrack.reports.columns import KINDS
from edgetrack.reports.request import DEFAULT_EVERY, FORMATS, Request

EXAMPLES = """examples:
  edgetrack report site.toml --from today --every 1h
  edgetrack report --state /var/lib/edgetrack --from 2026-03-01 --to 2026-04-01 --every 1d --format csv > march.csv
  edgetrack report site.toml --from 2026-03-02 --format html > report.html

WHEN is a date, a date and a time such as 2026-03-02T08:00, today, yesterday or now. It works while the daemon runs."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    flag = parser.add_argument
    flag("config", metavar="CONFIG.toml", nargs="?", help="take the state folder and the time zone from this file")
    flag("--state", metavar="DIR", help="the daemon's state folder (default: ~/.local/state/edgetrack)")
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
    config = None
    if args.config:
        from edgetrack.config.load import load_config  # which loads the trackers, and takes a while

        config = load_config(args.config)
    folder = args.state or (config.state_dir if config else default_state_dir())
    with read_history(Path(os.path.abspath(folder))) as history:
        settings = config or history.site
        calendar = make_calendar(request.timezone or settings.timezone, settings.day_starts)
        pieces = request.answer(history, request.query(calendar, time.time()))
        if args.format == "csv":  # which has no place for them
            print(*(f"note: {note}\n" for note in history.notes()), sep="", end="", file=sys.stderr)
    # The files are UTF-8 whatever the terminal is.
    encoding = sys.stdout.encoding if args.format == "table" else "utf-8"
    sys.stdout.buffer.writelines(piece.encode(encoding, "replace") for piece in pieces)
    sys.stdout.flush()
    return 0
