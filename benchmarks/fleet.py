"""Many nodes on one Mosquitto, read by two consumers on a shared subscription.

Each node is a real outbox and publisher with a connection of its own; only its events are made up.

python -m benchmarks.fleet
"""

import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.setup import print_table
from edgetrack.config.mqtt import MqttConfig, OutboxConfig
from edgetrack.outputs.mqtt.publisher import Publisher
from edgetrack.outputs.mqtt.topics import Topics
from edgetrack.outputs.outbox import Outbox
from tests.agent.outputs.events import crossings
from tests.brokers import PATIENCE_SECONDS, Broker, Cable, Recorder

SHARED = "$share/consumers/edgetrack/+/cam/+/events/+"


def run_fleet(folder, nodes, events_each, pause_seconds=0.0):
    """Halfway through, every node loses the broker for a while."""
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder, "allow_anonymous true\nmax_queued_messages 1000000"))
        cable = stack.enter_context(Cable(broker))
        consumers = [stack.enter_context(Recorder(broker, SHARED)) for _ in range(2)]
        fleet = [_node(stack, folder, f"node-{number}", cable.url) for number in range(nodes)]
        for _, publisher in fleet:
            assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        for count in range(1, events_each + 1):
            for outbox, _ in fleet:
                outbox.put(crossings(count, count))
            if count == events_each // 2:
                cable.cut()
            elif count == events_each * 3 // 4:
                cable.mend()
            time.sleep(pause_seconds)
        for outbox, publisher in fleet:
            assert outbox.flush(PATIENCE_SECONDS) and publisher.wait_until_delivered(PATIENCE_SECONDS)
        # The broker deals messages out in turn, so one more for each consumer shows that it has had all the rest.
        for _ in consumers:
            consumers[0].publish("edgetrack/end/cam/end/events/end", b'{"type":"end"}')
        consumers[0].wait(lambda: all(consumer.last("/end") for consumer in consumers))
    shares = [[(event["node"], event["seq"]) for event in consumer.events("crossing")] for consumer in consumers]
    sent = {(f"node-{number}", seq) for number in range(nodes) for seq in range(1, events_each + 1)}
    received = {*shares[0], *shares[1]}
    return {
        "events": len(sent),
        "lost": len(sent - received),
        "repeats": len(shares[0]) + len(shares[1]) - len(received),
        "to the first consumer": len(shares[0]),
        "to the second": len(shares[1]),
    }


def _node(stack, folder, name, url):
    outbox = stack.enter_context(closing(Outbox(folder / name, name, OutboxConfig())))
    publisher = stack.enter_context(closing(Publisher(MqttConfig(url=url), Topics("edgetrack", name), outbox, {})))
    publisher.start()
    return outbox, publisher


if __name__ == "__main__":
    import logging
    import resource

    logging.disable(logging.WARNING)  # Each node would tell of the outage.
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    with tempfile.TemporaryDirectory() as scratch:
        print_table(("200 nodes, two consumers", ""), run_fleet(Path(scratch), 200, 100, 0.2).items())
