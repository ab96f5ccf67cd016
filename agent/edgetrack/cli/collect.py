"""`edgetrack collect`: every box's events into one database."""

import argparse
import logging
import threading

from msgspec.structs import replace

from edgetrack.cli.broker_flags import add_broker_flag, with_broker
from edgetrack.cli.signals import handling_signals
from edgetrack.collector.database import default_url, is_postgresql
from edgetrack.collector.service import Collector
from edgetrack.config.load import load_broker
from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import ConfigError

log = logging.getLogger(__name__)

EXAMPLES = """examples:
  edgetrack collect --broker mqtt://127.0.0.1:1883 --database sqlite:///counts.db
  edgetrack collect central.toml --database postgresql://edgetrack@db.example.com/edgetrack

`edgetrack report --database URL` then gives the counts, and with --status the state of each box."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    flag = parser.add_argument
    flag("config", metavar="CONFIG.toml", nargs="?", help="take the broker, its login and the prefix from [mqtt] here")
    add_broker_flag(parser, "mqtt://127.0.0.1:1883")
    text = "sqlite:///FILE or postgresql://USER@HOST/NAME (default: collected.db in ~/.local/state/edgetrack)"
    flag("--database", metavar="URL", help=text)
    text = "divide the events among the collectors of this database; by default one works and the others stand by"
    flag("--share", action="store_true", help=text)


def run(args: argparse.Namespace) -> int:
    url = args.database or default_url()
    if args.share and not is_postgresql(url):
        raise ConfigError("--share is for several collectors and PostgreSQL; leave it out, or give a postgresql:// URL")
    mqtt = with_broker(load_broker(args.config) if args.config else MqttConfig(), args.broker)
    stop = threading.Event()
    collector = Collector(replace(mqtt, url=mqtt.url or str(mqtt.address)), url, stop, share=args.share)
    with handling_signals(stop.set, reload=lambda: None):
        collector.run()
    log.info("%d events were stored", collector.stored)
    return 0
