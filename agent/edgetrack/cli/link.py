"""`edgetrack link`: hand-over between cameras that share no view."""

import argparse
import math
import threading
import typing
import unicodedata

from msgspec.structs import replace

from edgetrack.cli.broker_flags import add_broker_flag, with_broker
from edgetrack.cli.signals import handling_signals
from edgetrack.config.checks import check_name
from edgetrack.config.load import load_broker
from edgetrack.config.mqtt import MqttConfig
from edgetrack.config.root import Config, default_state_dir
from edgetrack.errors import ConfigError
from edgetrack.link.matcher import Matcher
from edgetrack.link.route import Transfer, Travel
from edgetrack.link.service import serve

EXAMPLES = """examples:
  edgetrack link --broker mqtt://broker.example.com:1883
  edgetrack link central.toml --pair gate/door lobby/stairs 2 20 --pair lobby/stairs lobby/lift 0 10

The cameras need `signatures = true`, and their boxes' clocks must agree."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    flag = parser.add_argument
    flag("config", metavar="CONFIG.toml", nargs="?", help="take the broker, its login and the prefix from [mqtt] here")
    add_broker_flag(parser, "mqtt://127.0.0.1:1883")
    flag(
        "--pair",
        nargs=4,
        action="append",
        default=[],
        metavar=("NODE/CAMERA", "NODE/CAMERA", "MIN", "MAX"),
        help="two neighbouring cameras, and the seconds that it takes between them; may repeat",
    )
    flag(
        "--travel",
        nargs=2,
        default=("0", "30"),
        metavar=("MIN", "MAX"),
        help="with no --pair, all cameras are neighbours within these seconds (default: 0 30)",
    )
    flag(
        "--transfer",
        choices=typing.get_args(Transfer),
        default="cumulative",
        help="how one camera's colours are mapped to another's (default: cumulative)",
    )
    flag("--walk-through", action="store_true", help="one person is walking the site: learn from every hand-over")
    flag("--node", default="link", metavar="NAME", help="its own name in the topics (default: link)")
    flag("--state", metavar="DIR", help="the folder for what it learns (default: ~/.local/state/edgetrack/link)")


def run(args: argparse.Namespace) -> int:
    check_name(args.node, "node")
    mqtt = with_broker(load_broker(args.config) if args.config else MqttConfig(), args.broker)
    # It joins a broker and never starts one, and the file's other settings are those of a camera's node.
    mqtt = replace(mqtt, url=mqtt.url or str(mqtt.address), client_id=None, commands=False, home_assistant=False)
    neighbours = {frozenset(_views(first, second)): _travel(*span) for first, second, *span in args.pair}
    matcher = Matcher(_travel(*args.travel), neighbours, args.transfer, args.walk_through)
    stop = threading.Event()
    with handling_signals(stop.set, reload=lambda: None):
        serve(Config(node=args.node, state_dir=args.state or f"{default_state_dir()}/link", mqtt=mqtt), matcher, stop)
    return 0


def _views(first: str, second: str) -> list[str]:
    if first == second or any(len([part for part in view.split("/") if part]) != 2 for view in (first, second)):
        raise ConfigError(f"--pair takes two different cameras, each as NODE/CAMERA, not {first!r} and {second!r}")
    return [unicodedata.normalize("NFC", view) for view in (first, second)]


def _travel(shortest: str, longest: str) -> Travel:
    try:
        travel = Travel(float(shortest), float(longest))
    except ValueError:
        travel = Travel(0, 0)
    if not -math.inf < travel.shortest < travel.longest < math.inf:
        raise ConfigError(f"travel times are the least and the most seconds, such as 2 20, not {shortest} {longest}")
    return travel
