"""`edgetrack calibrate`: three ways to the file that gives positions in metres."""

import argparse

from edgetrack.cli.calibrate import ground, stereo, track

METHODS = {
    "stereo": (stereo, "a stereo pair, from views of a chessboard"),
    "ground": (ground, "a single camera, from four or more measured points on the ground"),
    "track": (track, "a single camera or a range scanner, from a target that moves along a known path"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(title="methods", metavar="METHOD", required=True)
    for name, (module, summary) in METHODS.items():
        method = methods.add_parser(
            name,
            help=summary,
            description=f"Calibrate {summary}.",
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(method)
        method.add_argument("-v", "--verbose", action="store_true", default=argparse.SUPPRESS, help="log more")
        method.set_defaults(run_method=module.run)


def run(args: argparse.Namespace) -> int:
    args.run_method(args)
    return 0
