"""Events for an outbox, and a way to take them out again with no broker."""

import json

from edgetrack.messages import Crossing, Totals
from tests.brokers import wait_until


def crossings(first, last, camera="door"):
    """The crossings that bring the line `entry` from `first` to `last` inwards."""
    return [
        Crossing(camera=camera, time=1000.0 + n, frame=n, line="entry", direction="in", track=n, totals=Totals(n, 0))
        for n in range(first, last + 1)
    ]


def store(outbox, events):
    outbox.put(events)
    assert outbox.flush(60)


def drain(outbox):
    events = []
    while outbox.backlog:
        waiting = wait_until(lambda: outbox.next_after(0) or not outbox.backlog)
        if waiting is not True:
            events.append(json.loads(waiting.payload))
            outbox.acknowledge(waiting.position)
    return events


def numbers(events):
    """Every `seq` that the events hold or, as gaps, account for."""
    return [seq for event in events for seq in range(event.get("first", event["seq"]), event["seq"] + 1)]
