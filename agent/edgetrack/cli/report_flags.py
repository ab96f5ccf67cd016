"""The flags that shape a table of counts, which `report` and `analyze` share."""

import argparse

from edgetrack.reports.request import DEFAULT_EVERY, SEPARATORS


def add_report_flags(group: "argparse._ActionsContainer") -> None:
    flag = group.add_argument
    flag("--every", metavar="15m|1h|1d", help=f"the length of an interval (default: {DEFAULT_EVERY})")
    flag("--timezone", metavar="ZONE", help="such as Europe/Berlin or +05:45 (default: as configured, or the system's)")
    flag("--by-class", action="store_true", help="a row for each class, such as car and bus")
    flag("--separator", choices=SEPARATORS, help="in CSV; semicolon also writes decimal commas (default: comma)")
