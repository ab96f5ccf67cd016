"""The collector's loop: from the broker into the database, through the outages of both.

A collector holds a numbered place in the database, and with it the MQTT session of that number. So it needs no name,
and whichever collector takes the place next gets all that the broker has kept for it.
"""

import itertools
import logging
import threading
import time
from contextlib import closing

from edgetrack.collector.database import Database, DatabaseError, open_database
from edgetrack.collector.inbox import Inbox
from edgetrack.collector.store import Store
from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.outputs.mqtt.client import BrokerError, RefusedError, check_files
from edgetrack.outputs.mqtt.topics import Topics

log = logging.getLogger(__name__)

TURN_SECONDS = 0.25
# Sooner than any box comes back, since some brokers forget a shared subscription when they restart.
FIRST_RETRY_SECONDS = 0.02
LONGEST_RETRY_SECONDS = 2.0
STEADY_SECONDS = 2.0
# This often the other places are looked at, which also shows that this one is still held.
LOOK_AROUND_SECONDS = 10.0
ABANDONED_SECONDS = 60.0
SILENCE_WARNING_SECONDS = 30.0


class Collector:
    """Without `share` there is one place, and further collectors stand by for it. With it, each has its own."""

    def __init__(self, mqtt: MqttConfig, url: str, stop: threading.Event, *, share: bool = False) -> None:
        self.stored = 0
        self._mqtt, self._url, self._stop, self._share = mqtt, url, stop, share
        self._topics = Topics(mqtt.prefix, "+")
        self._has_opened = self._has_subscribed = self._has_heard = False
        self._vacant_since: dict[int, float] = {}

    def run(self) -> None:
        """Until it is stopped. What is away is waited for; what refuses at the start raises `EdgetrackError`."""
        check_files(self._mqtt)
        pause = _Pause(self._stop)
        while not self._stop.is_set():
            try:
                with closing(open_database(self._url, writable=True)) as database:
                    self._has_opened = True
                    if (place := self._take_place(database)) is not None:
                        self._serve(database, place)
            except EdgetrackError as error:
                if isinstance(error, RefusedError | ConfigError) or not (
                    self._has_opened or isinstance(error, DatabaseError)
                ):
                    raise
                log.warning("%s; events wait at the broker", error)
                pause.wait()

    def _take_place(self, database: Database) -> int | None:
        for turn in itertools.count():
            if database.take_place(place := turn if self._share else 0):
                with database.writing():
                    database.insert("places", [(place,)])
                return place
            if not self._share and not turn:
                log.info("another collector is filling %s; this one stands by", database.name)
            if not self._share and self._stop.wait(TURN_SECONDS):
                break
        return None

    def _serve(self, database: Database, place: int) -> None:
        store, pause = Store(database, self._mqtt.prefix), _Pause(self._stop)
        while not self._stop.is_set():
            try:
                with closing(self._inbox(database, place)) as inbox:
                    self._subscribe(database, inbox)
                    abandoned = self._collect(database, store, inbox, place)
                if abandoned is not None:
                    self._empty(database, store, abandoned)
            except BrokerError as error:
                if isinstance(error, RefusedError) and not self._has_subscribed:
                    raise
                log.warning("%s; trying again", error)
                database.query("SELECT 1")  # A connection that is idle for long loses its place.
                pause.wait()

    def _inbox(self, database: Database, place: int) -> Inbox:
        return Inbox(self._mqtt, f"edgetrack-collect-{database.id}-{place}")

    def _filters(self, database: Database) -> tuple[str, str]:
        events = self._topics.event("+", "+")
        return events, f"$share/edgetrack-{database.id}/{events}"

    def _subscribe(self, database: Database, inbox: Inbox) -> None:
        if self._share and not inbox.can_share:
            raise ConfigError(f"the broker {self._mqtt.address} has no shared subscriptions; leave --share out")
        plain, shared = self._filters(database)
        # Only the newest status and health matter, and those are retained: none need be queued.
        inbox.subscribe({shared if self._share else plain: 1, self._topics.status: 0, self._topics.health: 0})
        if inbox.can_share:
            inbox.unsubscribe([plain if self._share else shared])

    def _collect(self, database: Database, store: Store, inbox: Inbox, place: int) -> int | None:
        """Returns early with another place, now held, that no collector has come back to."""
        began = looked = time.monotonic()
        is_announced = False
        while not self._stop.is_set():
            self._pass_on(store, inbox)
            if inbox.is_subscribed and not is_announced:
                is_announced = self._has_subscribed = True
                log.info("collecting %s/ from %s into %s", self._topics.root, self._mqtt.address, database.name)
            if (now := time.monotonic()) - looked >= LOOK_AROUND_SECONDS:
                looked = now
                if not self._has_heard and now - began >= SILENCE_WARNING_SECONDS:
                    log.warning("no box has been heard; check the prefix, and that this user may read its topics")
                if (abandoned := self._take_abandoned_place(database, place, now)) is not None:
                    return abandoned
        return None

    def _pass_on(self, store: Store, inbox: Inbox) -> bool:
        if messages := inbox.receive(TURN_SECONDS):
            self.stored += store.add(messages, time.time())
            inbox.acknowledge()
            self._has_heard = True
        return bool(messages)

    def _take_abandoned_place(self, database: Database, own: int, now: float) -> int | None:
        for (place,) in database.query("SELECT number FROM places WHERE number <> ?", (own,)):
            if not database.take_place(place):
                self._vacant_since.pop(place, None)
            elif now - self._vacant_since.setdefault(place, now) >= ABANDONED_SECONDS:
                del self._vacant_since[place]
                return int(place)
            else:
                database.leave_place(place)
        return None

    def _empty(self, database: Database, store: Store, place: int) -> None:
        """The broker goes on dealing events to a collector that is gone, until its session unsubscribes."""
        try:
            log.info("another collector has not come back, so this one takes over its share")
            with closing(self._inbox(database, place)) as inbox:
                inbox.unsubscribe([*self._filters(database), self._topics.status, self._topics.health])
                quiet_turns = 0
                while quiet_turns < 1 / TURN_SECONDS:
                    if self._stop.is_set():
                        return
                    if not inbox.awaits_answer and not quiet_turns:
                        inbox.ping()
                    quiet_turns = 0 if self._pass_on(store, inbox) or inbox.awaits_answer else quiet_turns + 1
            with database.writing():
                database.query("DELETE FROM places WHERE number = ?", (place,))
        finally:
            database.leave_place(place)


class _Pause:
    """Longer each time, unless the last try had lasted."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop, self._seconds, self._ended = stop, FIRST_RETRY_SECONDS, time.monotonic()

    def wait(self) -> None:
        if time.monotonic() - self._ended > STEADY_SECONDS:
            self._seconds = FIRST_RETRY_SECONDS
        self._stop.wait(self._seconds)
        self._seconds, self._ended = min(1.2 * self._seconds, LONGEST_RETRY_SECONDS), time.monotonic()
