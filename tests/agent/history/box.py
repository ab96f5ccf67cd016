"""The daemon's bookkeeping on a real store, with clocks that the test turns and crossings that it makes up."""

import csv
import io
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from edgetrack.config.camera import CameraConfig, LineConfig, ZoneConfig
from edgetrack.config.root import Config
from edgetrack.daemon import bookkeeper
from edgetrack.messages import NO_CROSSINGS, Crossing, SceneEvent, Totals
from edgetrack.outputs.outbox import Outbox
from edgetrack.outputs.stored_history import read_history
from edgetrack.reports.request import Request
from tests.agent.outputs.events import drain

LINE = LineConfig(points=((0.5, 0.0), (0.5, 1.0)))
ZONE = ZoneConfig(points=((0.3, 0.0), (0.7, 0.0), (0.7, 1.0)))
FRAME_SECONDS = 60  # A frame a minute makes days quick to play.


def at(text):
    return datetime.fromisoformat(text).timestamp()


def camera(*lines, source="door.mp4", zones=()):
    return CameraConfig(source=source, lines=dict.fromkeys(lines, LINE), zones=dict.fromkeys(zones, ZONE))


def site(folder, **settings):
    defaults = {"node": "gate", "state_dir": str(folder), "timezone": "UTC", "cameras": {"door": camera("entry")}}
    return Config(**defaults | settings)


@contextmanager
def box(config, start, *, boot=None, uptime=100.0, synced=True):
    """A daemon that starts when its clock says `start`."""
    running = Box(config, at(start), uptime, synced)
    stand_ins = {
        "read_clocks": lambda: (running.time, running.uptime),
        "clock_is_synced": lambda: running.synced,
        "boot_id": lambda: boot or start,
        "time": SimpleNamespace(monotonic=lambda: running.uptime),
    }
    with patch.multiple(bookkeeper, **stand_ins):
        try:
            running.books = bookkeeper.Bookkeeper(config, running.outbox)
            yield running
            running.books.close()
        finally:
            running.outbox.close()


class Box:
    def __init__(self, config, time, uptime, synced):
        self.config, self.time, self.uptime, self.synced = config, time, uptime, synced
        self.outbox = Outbox(Path(config.state_dir), config.node, config.outbox)
        self.offline = set()

    def run(self, minutes=0, until=None, each=lambda: None):
        """`each` is called after each minute's frame."""
        for _ in range(minutes if until is None else round((at(until) - self.time) / FRAME_SECONDS)):
            self.books.tick()
            for name in self.config.cameras.keys() - self.offline:
                self.books.frame(name, self.time, FRAME_SECONDS)
            each()
            self.time, self.uptime = self.time + FRAME_SECONDS, self.uptime + FRAME_SECONDS

    def cross(self, direction="in", line="entry", camera="door", **fields):
        before = self.outbox.totals(camera).get(line, NO_CROSSINGS)
        totals = Totals(before.inward + (direction == "in"), before.outward + (direction == "out"))
        fields = {"time": self.time} | fields
        self.books.put([Crossing(camera=camera, line=line, direction=direction, totals=totals, **fields)])

    def scene(self, reason, line=None):
        self.books.put([SceneEvent(camera="door", time=self.time, reason=reason, line=line)])

    def configure(self, config):
        self.config = config
        self.books.configure(config)

    def events(self, type):
        """Those since the last call."""
        assert self.outbox.flush(60)
        return [event for event in drain(self.outbox) if event["type"] == type]


def report(config, **asked):
    request = Request(**{"format": "csv"} | asked)
    with read_history(Path(config.state_dir)) as history:
        return "".join(request.answer(history, request.query(config.calendar, 0.0)))


def rows(config, *columns, **asked):
    table = csv.DictReader(io.StringIO(report(config, **asked)))
    return [tuple(row[name] for name in columns) for row in table]
