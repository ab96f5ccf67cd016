"""200 boxes and two collectors, while the collectors, Mosquitto and PostgreSQL are each killed 20 times at random.

Each box is a real history, outbox and publisher; only its frames and crossings are made up. The broker either saves all
as it stops, or is killed a moment after its last save and so forgets some events.

python -m benchmarks.central_faults [saved] [killed] [shared]
"""

import csv
import logging
import random
import resource
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.setup import print_table
from edgetrack.daemon.bookkeeper import Bookkeeper
from edgetrack.messages import NO_CROSSINGS, Crossing, Totals
from edgetrack.outputs.mqtt.publisher import Publisher
from edgetrack.outputs.mqtt.topics import Topics
from edgetrack.outputs.outbox import Outbox
from tests.agent.collector.centre import EIGHT, central_report, query
from tests.agent.daemon.rig import Process
from tests.agent.history.box import FRAME_SECONDS, report, site
from tests.brokers import PATIENCE_SECONDS, Broker, wait_until
from tests.postgresql import Postgresql

DURABLE = "allow_anonymous true\nmax_queued_messages 1000000\npersistence true\npersistence_location {}/"
RUNS = {
    "saved": {"broker_saves": True},
    "killed": {"broker_saves": False},
    "shared": {"broker_saves": False, "share": True},
}
EVENTS_A_SECOND = 200


class Box:
    def __init__(self, stack, folder, name, mqtt):
        self.config = site(folder / name, node=name)
        self.outbox = stack.enter_context(closing(Outbox(folder / name, name, self.config.outbox)))
        self.books = Bookkeeper(self.config, self.outbox)
        self.publisher = stack.enter_context(closing(Publisher(mqtt, Topics("edgetrack", name), self.outbox, {})))
        self.publisher.start()
        self._time = EIGHT

    @property
    def delivered(self):
        waiting = self.outbox.next_after(0)
        return waiting.position - 1 if waiting else self.outbox.seq

    def count(self, chance):
        """One frame and one crossing. Now and then the camera has been away for a while."""
        self._time += FRAME_SECONDS * (20 if chance.random() < 0.02 else 1)
        self.books.frame("door", self._time, FRAME_SECONDS)
        before, way = self.outbox.totals("door").get("entry", NO_CROSSINGS), chance.choice(["in", "out"])
        totals = Totals(before.inward + (way == "in"), before.outward + (way == "out"))
        self.books.put([Crossing(camera="door", time=self._time, line="entry", direction=way, totals=totals)])


def run_with_faults(folder, server, nodes, kills, *, broker_saves, share=False, pause_seconds=0.2):
    chance, url, counting = random.Random(0), server.new_database(), threading.Event()
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder, DURABLE.format(folder)))

        def start_collector():
            arguments = ["collect", "--broker", broker.url, "--database", url, *["--share"] * share]
            return stack.enter_context(Process(folder, *arguments))

        def count():
            traffic = random.Random(1)
            while counting.is_set():
                traffic.choice(boxes).count(traffic)
                time.sleep(1 / EVENTS_A_SECOND)

        collectors = [start_collector(), start_collector()]
        collectors[0].wait_for(lambda: collectors[0].output.count("collecting ") > share)
        boxes = [Box(stack, folder, f"node-{number}", broker.config) for number in range(nodes)]
        for box in boxes:
            box.count(chance)
        wait_until(lambda: query(url, "SELECT count(DISTINCT node) FROM events") == [(nodes,)])
        counting.set()
        (counter := threading.Thread(target=count)).start()
        stack.callback(counting.clear)
        unsaved = {box.config.node: set() for box in boxes}  # what the broker acknowledged and may have forgotten
        for victim in chance.sample(["collector", "broker", "database"], 3 * kills, counts=[kills] * 3):
            time.sleep(chance.uniform(0, 2 * pause_seconds))
            if victim == "collector":
                collectors.reverse()
                collectors[0].kill()
                collectors[0] = start_collector()
            elif victim == "database":
                server.crash()
                server.start()
            elif broker_saves:
                broker.stop()
                broker.start()
            else:
                saved = [box.delivered for box in boxes]
                broker.save()
                time.sleep(chance.uniform(0, 0.5))
                broker.kill()
                wait_until(lambda: not any(box.publisher.is_connected for box in boxes))
                for box, first in zip(boxes, saved, strict=True):
                    unsaved[box.config.node].update(range(first + 1, box.delivered + 1))
                broker.start()
        counting.clear()
        counter.join()
        _settle(boxes, url, chance)
        assert all(collector.poll() is None for collector in collectors), collectors[0].output
    return _judge(boxes, url, unsaved, share)


def _settle(boxes, url, chance):
    """Each box's last event tells its totals. Once that is stored, so is all that the broker had before it."""

    def has_all_last_events():
        for box in boxes:
            box.count(chance)
            box.books.close()
        for box in boxes:
            assert box.outbox.flush(PATIENCE_SECONDS) and box.publisher.wait_until_delivered(PATIENCE_SECONDS)
        wanted, deadline = {box.config.node: box.outbox.seq for box in boxes}, time.monotonic() + 10
        while dict(query(url, "SELECT node, max(seq) FROM events GROUP BY node")) != wanted:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
        return True

    wait_until(has_all_last_events)


def _judge(boxes, url, unsaved, share):
    stored = query(url, "SELECT node, seq FROM events")
    sent = {(box.config.node, seq) for box in boxes for seq in range(1, box.outbox.seq + 1)}
    missing = sent - set(stored)
    gaps = query(url, "SELECT node, first_seq, last_seq FROM gaps")
    wrong_sums = unequal = 0
    for box in boxes:
        central, own = central_report(url, [box.config.node]), report(box.config)
        wrong_sums += _sums(central) != _sums(own)
        unequal += central != own and not any(node == box.config.node for node, _ in missing)
    unsubscribed = sum(box.outbox.unwanted for box in boxes)
    unexplained = sum(seq not in unsaved[node] for node, seq in missing)
    figures = {
        "events sent": len(sent),
        "events that the broker lost": len(missing),
        "events for which the restarted broker knew no subscriber": unsubscribed,
        "boxes that lost none": len(boxes) - len({node for node, _ in missing}),
    }
    faults = {
        "events stored twice": len(stored) - len(set(stored)),
        "missing events that the broker had saved": max(unexplained - unsubscribed * share, 0),
        "missing events and gaps that differ": len(missing ^ {(n, seq) for n, a, b in gaps for seq in range(a, b + 1)}),
        "boxes whose sums differ from their own": wrong_sums,
        "boxes that lost none and whose report differs from their own": unequal,
    }
    return figures, faults


def _sums(table):
    rows = list(csv.DictReader(table.splitlines()))
    return [sum(int(row[way] or 0) for row in rows) for way in ("in", "out")]


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # Each node would tell of each outage.
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    for name in sys.argv[1:] or RUNS:
        with tempfile.TemporaryDirectory() as scratch, Postgresql() as server:
            figures, faults = run_with_faults(Path(scratch), server, 200, 20, pause_seconds=0.7, **RUNS[name])
        print_table((name, ""), (figures | faults).items())
