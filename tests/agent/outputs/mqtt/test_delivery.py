"""Brokers that refuse some events, answer late, or have nobody to pass an event to."""

import json
import threading
from contextlib import closing

import pytest
from paho.mqtt.client import Client

from edgetrack.config.mqtt import MqttConfig
from edgetrack.messages import Totals, Trial, ZoneEvent
from edgetrack.outputs.mqtt import connection as connection_module
from edgetrack.outputs.mqtt import delivery
from edgetrack.outputs.mqtt.connection import Connection
from tests.agent.daemon.rig import make_config, running, walkers
from tests.agent.outputs.events import crossings, numbers, store
from tests.agent.outputs.mqtt.test_publisher import publishing
from tests.brokers import MOSQUITTO, PATIENCE_SECONDS, Broker, Cable, Recorder, wait_until

NO_ZONES = "topic readwrite #\ntopic deny edgetrack/gate/cam/door/events/zone\n"


@pytest.fixture(autouse=True)
def mosquitto(need, monkeypatch):
    need(MOSQUITTO, "Mosquitto is not installed")
    monkeypatch.setattr(delivery, "REFUSAL_PAUSE_SECONDS", 0.05)


@pytest.fixture
def ruled(tmp_path):
    """A broker, and a function that gives it new access rules."""
    rules, log = tmp_path / "rules", "Reloading config"
    rules.write_text("topic readwrite #\n")
    with Broker(tmp_path, f"allow_anonymous true\nacl_file {rules}") as broker:
        output = tmp_path / f"mosquitto-{broker.port}.log"

        def rule(text):
            reloads = output.read_text().count(log)
            rules.write_text(text)
            broker.reload()
            wait_until(lambda: output.read_text().count(log) > reloads)

        yield broker, rule


def zone(track):
    return ZoneEvent(camera="door", time=1000.0, zone="hall", action="enter", track=track, occupancy=1)


def without_repeats(events):
    """What a subscriber keeps that follows the rule in docs/messages.md."""
    kept = []
    for event in events:
        if not kept or event["seq"] > kept[-1]["seq"]:
            kept.append(event)
    return kept


@pytest.mark.parametrize("allowed_at_first", [False, True])
def test_no_event_overtakes_one_that_the_rules_refuse(tmp_path, ruled, allowed_at_first):
    broker, rule = ruled
    with Recorder(broker) as seen, publishing(tmp_path, broker.config) as (outbox, publisher):
        store(outbox, [zone(1), *crossings(1, 1)] if allowed_at_first else [])
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        rule(NO_ZONES)
        store(outbox, [*crossings(2, 2), zone(2), *crossings(3, 4)])
        assert "events/zone: not authorized" in str(wait_until(lambda: publisher.error))
        rule("topic readwrite #\n")
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        seen.wait(lambda: len(seen.events()) >= outbox.seq)
    assert numbers(seen.events()) == list(range(1, 7 if allowed_at_first else 5))


def test_an_event_refused_by_rules_that_change_in_mid_backlog_comes_again_under_a_new_number(tmp_path, ruled):
    broker, rule = ruled
    backlog = [event for n in range(1, 301) for event in (*crossings(n, n), zone(1000 + n))]
    with (
        Recorder(broker) as seen,
        publishing(tmp_path, broker.config, events_per_second=1000) as (outbox, publisher),
    ):
        next_after, sent = outbox.next_after, []

        def change_the_rules_on_the_way(position):
            if position >= 100 and not sent:
                sent.append(rule(NO_ZONES))
            return next_after(position)

        outbox.next_after = change_the_rules_on_the_way
        store(outbox, backlog)
        wait_until(lambda: publisher.error and outbox.seq > 600)
        rule("topic readwrite #\n")
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        seen.wait(lambda: seen.events()[-1]["seq"] == outbox.seq)
        assert outbox.totals("door") == {"entry": Totals(300, 0)}
    kept = without_repeats(seen.events())
    assert sorted(event.get("former_seq", event["seq"]) for event in kept) == list(range(1, 601))
    assert sorted(event["track"] for event in kept) == sorted(event.track for event in backlog)


def test_a_backlog_of_mixed_types_is_not_sent_one_at_a_time(tmp_path, monkeypatch):
    publish, depths = Connection.publish, []
    monkeypatch.setattr(Connection, "publish", lambda c, *a, **k: depths.append(c.in_flight) or publish(c, *a, **k))
    with Broker(tmp_path) as broker, publishing(tmp_path, broker.config, events_per_second=1e6) as (outbox, publisher):
        store(outbox, [event for n in range(100, 200) for event in (*crossings(n, n), zone(n))])
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
    assert max(depths) > 10


def test_an_event_too_large_for_the_broker_waits_and_the_link_stays_up(tmp_path, caplog):
    large = Trial(camera="door" * 60, time=1000.0)
    with (
        Broker(tmp_path, "allow_anonymous true\nmax_packet_size 300") as strict,
        Recorder(strict) as seen,
        publishing(tmp_path, strict.config) as (outbox, publisher),
    ):
        publisher.retain("edgetrack/gate/health", bytes(400))
        store(outbox, [*crossings(1, 1), large, *crossings(2, 2)])
        assert "too large" in str(wait_until(lambda: publisher.error))
        publisher.retain("edgetrack/gate/cam/door/counts/entry", b"2")
        seen.wait(lambda: seen.last("/entry"))
        assert (numbers(seen.events()), seen.payloads("/status")) == ([1], [b"online"])
        assert "was lost" not in caplog.text
        strict.stop()
        with Broker(tmp_path, port=strict.port):
            assert publisher.wait_until_delivered(PATIENCE_SECONDS)


@pytest.mark.parametrize("fault", ["silence", "hang-up"])
def test_a_broker_of_mqtt_5_that_fails_to_answer_once_is_not_taken_for_an_old_one(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(connection_module, "ANSWER_SECONDS", 0.3)
    with Broker(tmp_path) as broker, Cable(broker) as cable:
        cable.swallows.add("down") if fault == "silence" else cable.cut()
        reconnect, tries = Client.reconnect, []

        def mend_after_the_first_try(client):
            tries.append(cable.mend() if tries else None)
            return reconnect(client)

        monkeypatch.setattr(Client, "reconnect", mend_after_the_first_try)
        Connection(MqttConfig(url=cable.url), "gate").disconnect()
    connections = [
        line for line in (tmp_path / f"mosquitto-{broker.port}.log").read_text().split("\n") if " as gate" in line
    ]
    assert "(p5," in connections[-1]


def test_an_old_broker_that_hangs_up_on_mqtt_5_is_still_used_with_a_warning(tmp_path, monkeypatch, caplog):
    from edgetrack.outputs.mqtt import embedded

    monkeypatch.setattr(embedded, "_WRONG_VERSION", b"")
    with Broker(tmp_path, embedded=True) as old, Recorder(old) as seen, publishing(tmp_path, old.config) as (outbox, _):
        store(outbox, crossings(1, 1))
        assert numbers(seen.wait(seen.events)) == [1]
    assert "cannot tell when it refuses" in caplog.text


def test_the_embedded_broker_keeps_events_for_a_subscriber_that_goes_silent(tmp_path):
    with (
        Broker(tmp_path, embedded=True) as broker,
        Cable(broker) as cable,
        Recorder(MqttConfig(url=cable.url), session="reader") as seen,
        publishing(tmp_path, broker.config) as (outbox, publisher),
    ):
        for first, is_cut in ((1, False), (101, True)):
            cable.swallows.update(("up", "down"))
            store(outbox, crossings(first, first + 99))
            assert publisher.wait_until_delivered(PATIENCE_SECONDS)
            if is_cut:
                cable.cut()
                cable.mend()
                seen.wait(lambda: len(without_repeats(seen.events())) == 200)
                continue
            threading.Event().wait(5.2)  # amqtt's own patience is 5 s.
            # It comes back on a new connection, while the broker still believes in the old one.
            with Recorder(broker, session="reader") as returned:
                returned.wait(lambda: len(returned.events()) >= 100)
            seen.messages += returned.messages
            cable.mend()
            seen.wait_until_subscribed()
    assert numbers(without_repeats(seen.events())) == list(range(1, 201))


def test_the_embedded_broker_counts_what_a_full_queue_drops(monkeypatch, caplog):
    from edgetrack.outputs.mqtt import embedded, subscriber_queue

    monkeypatch.setattr(subscriber_queue, "MAX_WAITING_MESSAGES", 5)
    with closing(embedded.EmbeddedBroker(MqttConfig(listen="127.0.0.1:0"))) as broker:
        settings, topic = MqttConfig(url=str(broker.address)), "edgetrack/gate/cam/door/events/test"
        with Recorder(settings, session="reader"):
            pass
        with Recorder(settings, "nothing") as sender:
            for number in range(8):
                sender.publish(topic, json.dumps(number))
        wait_until(lambda: broker.undelivered == 3)
        with Recorder(settings, session="reader") as seen:
            seen.wait(lambda: seen.last("/test") == b"7")
    assert seen.payloads("/test") == [b"3", b"4", b"5", b"6", b"7"]
    assert "'reader'" in caplog.text


@pytest.mark.parametrize("embedded", [True, False])
def test_health_says_how_many_events_found_no_subscriber(tmp_path, embedded):
    with Broker(tmp_path) as broker:
        mqtt = MqttConfig(listen="127.0.0.1:0") if embedded else broker.config
        with running(make_config(tmp_path, mqtt, door=walkers(tmp_path)), fast=True) as daemon:
            wait_until(lambda: daemon.workers["door"].is_done and daemon.health().undelivered == 4)
            with Recorder(daemon.broker) as seen:
                daemon.send_test_event("door")
                seen.wait(seen.events)
            assert (daemon.health().seq, daemon.health().undelivered) == (5, 4)
