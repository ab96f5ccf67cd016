"""`track_end` events in, `handover` events out, by the same outbox as a camera's."""

import logging
import threading
from contextlib import closing
from pathlib import Path

from paho.mqtt.client import MQTTMessage

from edgetrack.config.root import Config
from edgetrack.daemon.dispatcher import STORE_SECONDS, Dispatcher
from edgetrack.link.matcher import Match, Matcher
from edgetrack.link.memory import Memory
from edgetrack.link.passage import Passage, read_passage
from edgetrack.messages import Handover
from edgetrack.outputs.mqtt.subscriber import Subscriber
from edgetrack.outputs.mqtt.topics import Topics

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2


def serve(config: Config, matcher: Matcher, stop: threading.Event) -> None:
    track_ends = Topics(config.mqtt.prefix, "+").event("+", "track_end")
    with (
        closing(Dispatcher(config, on_command=lambda camera, payload: None)) as dispatcher,
        closing(Memory(Path(config.state_dir), matcher)) as memory,
    ):
        # Under a lasting name, so that the broker keeps the events that come while this is down.
        with Subscriber(config.mqtt, [track_ends], session=f"edgetrack-{config.node}-reader") as subscriber:
            log.info("matching %s on %s", track_ends, config.mqtt.address)
            while not stop.is_set():
                if message := subscriber.get(POLL_SECONDS):
                    _take(message, matcher, dispatcher, memory)
        while message := subscriber.get(0):  # These are acknowledged already, so the broker will not send them again.
            _take(message, matcher, dispatcher, memory)
        dispatcher.deliver_the_rest()


def _take(message: MQTTMessage, matcher: Matcher, dispatcher: Dispatcher, memory: Memory) -> None:
    passage = _passage_in(message)
    if passage is None or not matcher.is_new(passage):
        return
    matches = matcher.add(passage)
    # Stored in this order, a crash may repeat a hand-over but never loses one.
    dispatcher.send([_event(match) for match in matches])
    dispatcher.outbox.flush(STORE_SECONDS)
    memory.keep(passage, matches, matcher.last_identity)


def _passage_in(message: MQTTMessage) -> Passage | None:
    try:
        return read_passage(bytes(message.payload))
    except ValueError as error:
        log.warning("a message on %r is no track_end and was skipped: %s", message.topic, error)
        return None


def _event(match: Match) -> Handover:
    before, after = match.pair
    return Handover(
        camera=after.event.camera,
        time=round(after.began, 3),
        id=match.identity,
        source=before.reference,
        target=after.reference,
        travel=round(match.pair.travel, 2),
        conf=round(match.chance, 2),
    )
