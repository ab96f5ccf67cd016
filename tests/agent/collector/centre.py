"""A collector's store with no broker in front of it, and ways to ask its database."""

import csv
import io
import json
import random
from contextlib import closing

from edgetrack.collector.database import open_database
from edgetrack.collector.history import CollectedHistory
from edgetrack.collector.inbox import Message
from edgetrack.collector.store import Store
from edgetrack.config.local_time import make_calendar
from edgetrack.reports.request import Request
from tests.agent.history.box import at

EIGHT = at("2026-03-02T08:00Z")


def event(seq, type="test", **fields):
    """By default a minute after the one before."""
    header = {"type": type, "v": 1, "node": "gate", "camera": "door", "stream": "a1", "seq": seq}
    return header | {"time": EIGHT + 60 * seq} | fields


def crossing(seq, inward=None, outward=0, **fields):
    totals = {"in": seq if inward is None else inward, "out": outward}
    return event(seq, "crossing", **{"line": "entry", "direction": "in", "totals": totals} | fields)


def topic_of(event):
    return f"edgetrack/{event['node']}/cam/{event['camera']}/events/{event['type']}"


def deliver(url, *messages, now=EIGHT):
    """Each is an event, or a `Message`. Returns how many events were new."""
    with closing(open_database(url, writable=True)) as database:
        return Store(database, "edgetrack").add(list(map(_message, messages)), now)


def deliver_badly(url, events, seed=0):
    """In any order and some twice, in batches, by way of two collectors."""
    chance = random.Random(seed)
    messages = [_message(event) for event in events + chance.choices(events, k=len(events) // 4)]
    chance.shuffle(messages)
    with closing(open_database(url, writable=True)) as one, closing(open_database(url, writable=True)) as other:
        stores = [Store(one, "edgetrack"), Store(other, "edgetrack")]
        while messages:
            chance.choice(stores).add(messages[: (size := chance.randint(1, 2 + len(events) // 5))], EIGHT)
            del messages[:size]


def _message(item):
    return item if isinstance(item, Message) else Message(topic_of(item).encode(), json.dumps(item).encode())


def query(url, statement):
    with closing(open_database(url, writable=False)) as database:
        return database.query(statement)


def central_report(url, nodes=(), **asked):
    request = Request(**{"format": "csv"} | asked)
    with closing(open_database(url, writable=False)) as database, database.reading():
        return "".join(request.answer(CollectedHistory(database, nodes), request.query(make_calendar("UTC"), 0.0)))


def central_rows(url, *columns, **asked):
    return [tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(central_report(url, **asked)))]
