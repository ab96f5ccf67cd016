"""Collectors between a real broker and a real database."""

import json
import logging
import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest
from msgspec.structs import replace

from benchmarks.central_faults import run_with_faults
from edgetrack.collector import service, sqlite
from edgetrack.collector.service import Collector
from edgetrack.errors import ConfigError
from edgetrack.outputs.mqtt.client import RefusedError
from tests.agent.collector.centre import central_report, crossing, query, topic_of
from tests.agent.daemon.rig import make_config, running, walkers
from tests.agent.history.box import report
from tests.brokers import MOSQUITTO, Broker, Cable, Recorder, wait_until


@pytest.fixture(autouse=True)
def quick(need, monkeypatch, caplog):
    need(MOSQUITTO, "Mosquitto is not installed")
    caplog.set_level(logging.INFO, "edgetrack")
    monkeypatch.setattr(service, "TURN_SECONDS", 0.05)


@pytest.fixture
def collecting(caplog):
    @contextmanager
    def collecting(mqtt, url, *, until="collecting ", **options):
        stop, before = threading.Event(), caplog.text.count(until)
        collector = Collector(mqtt, url, stop, **options)
        thread = threading.Thread(target=collector.run)
        thread.start()
        try:
            wait_until(lambda: caplog.text.count(until) > before or not thread.is_alive())
            yield collector
            assert thread.is_alive()
        finally:
            stop.set()
            thread.join()

    return collecting


def publish(broker, first, last):
    with Recorder(broker, "nothing") as sender:
        for event in map(crossing, range(first, last + 1)):
            sender.publish(topic_of(event), json.dumps(event))


def wait_for_events(url, count):
    wait_until(lambda: query(url, "SELECT count(*) FROM events") == [(count,)])


@pytest.mark.parametrize(("embedded", "encoding"), [(True, "json"), (False, "msgpack")])
def test_what_a_daemon_counted_during_an_outage_gives_its_own_report(tmp_path, collecting, embedded, encoding):
    url = f"sqlite:///{tmp_path}/counts.db"
    with Broker(tmp_path, embedded=embedded) as broker, Cable(broker) as cable:
        mqtt = replace(broker.config, prefix="site/north", encoding=encoding)
        config = replace(make_config(tmp_path, replace(mqtt, url=cable.url), door=walkers(tmp_path, 3)), timezone="UTC")
        with collecting(mqtt, url):
            cable.cut()
            with running(config, fast=True) as daemon:
                wait_until(lambda: daemon.workers["door"].is_done)
                cable.mend()
                wait_until(lambda: not daemon.health().backlog)
            wait_for_events(url, daemon.health().seq)
            wait_until(lambda: query(url, "SELECT node, status FROM nodes") == [("gate", "offline")])
    for asked in ({"every": "1m"}, {"of": "zones"}):
        assert central_report(url, **asked) == report(config, **asked)
    assert query(url, "SELECT sum(count_in) FROM counts") == [(3,)]


def test_nothing_is_acknowledged_until_it_is_committed(tmp_path, collecting, caplog, monkeypatch):
    monkeypatch.setattr(sqlite, "BUSY_SECONDS", 0.05)
    url = f"sqlite:///{tmp_path}/counts.db"
    with Broker(tmp_path) as broker:
        with closing(sqlite3.connect(tmp_path / "counts.db")) as other, collecting(broker.config, url):
            other.execute("BEGIN IMMEDIATE")
            publish(broker, 1, 5)
            wait_until(lambda: "database is locked" in caplog.text)
        assert query(url, "SELECT count(*) FROM events") == [(0,)]
        with collecting(broker.config, url):
            wait_for_events(url, 5)


def test_a_second_collector_stands_by_and_a_restart_of_the_broker_loses_nothing(tmp_path, url, collecting):
    with Broker(tmp_path, f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/") as broker:
        first = collecting(broker.config, url)
        first.__enter__()
        with collecting(broker.config, url, until="stands by") as second:
            publish(broker, 1, 3)
            wait_for_events(url, 3)
            first.__exit__(None, None, None)
            publish(broker, 4, 5)
            wait_for_events(url, 5)
        broker.stop()
        broker.start()
        publish(broker, 6, 9)
        with collecting(broker.config, url):
            wait_for_events(url, 9)
    assert second.stored == 2


def test_collectors_share_the_events_and_take_over_from_one_that_is_gone(tmp_path, postgresql, collecting, monkeypatch):
    monkeypatch.setattr(service, "LOOK_AROUND_SECONDS", 0.05)
    url = postgresql.new_database()
    with Broker(tmp_path) as broker, collecting(broker.config, url, share=True) as first:
        with collecting(broker.config, url, share=True) as second:
            publish(broker, 1, 10)
            wait_for_events(url, 10)
        publish(broker, 11, 20)
        wait_for_events(url, 15)
        monkeypatch.setattr(service, "ABANDONED_SECONDS", 0.0)
        wait_until(lambda: query(url, "SELECT number FROM places") == [(0,)])
        publish(broker, 21, 30)
        wait_for_events(url, 30)
    assert (first.stored, second.stored) == (25, 5)


def test_a_huge_message_from_an_old_broker_is_set_aside(tmp_path, collecting):
    url = f"sqlite:///{tmp_path}/counts.db"
    with Broker(tmp_path) as broker, collecting(replace(broker.config, protocol="3.1.1"), url):
        with Recorder(broker, "nothing") as sender:
            sender.publish(topic_of(crossing(1)), bytes(9_000_000))
        publish(broker, 1, 2)
        wait_for_events(url, 2)
    assert query(url, "SELECT reason FROM rejected") == [("it has over 262144 bytes",)]


def test_a_link_that_goes_dead_is_noticed(tmp_path, collecting, caplog):
    url = f"sqlite:///{tmp_path}/counts.db"
    with (
        Broker(tmp_path) as broker,
        Cable(broker) as cable,
        collecting(replace(broker.config, url=cable.url, keepalive=1), url),
    ):
        cable.swallows = {"up", "down"}
        publish(broker, 1, 2)
        wait_until(lambda: "was lost" in caplog.text)
        cable.cut()
        cable.mend()
        wait_for_events(url, 2)


def test_a_refusal_at_the_start_ends_it_and_silence_is_explained(tmp_path, postgresql, collecting, caplog, monkeypatch):
    url = postgresql.new_database()
    with Broker(tmp_path, "allow_anonymous false") as broker, pytest.raises(RefusedError, match="login"):
        Collector(broker.config, url, threading.Event()).run()
    with Broker(tmp_path, embedded=True) as broker:
        with pytest.raises(ConfigError, match="no shared subscriptions"):
            Collector(broker.config, url, threading.Event(), share=True).run()
        monkeypatch.setattr(service, "LOOK_AROUND_SECONDS", 0.0)
        monkeypatch.setattr(service, "SILENCE_WARNING_SECONDS", 0.0)
        with collecting(broker.config, url):
            wait_until(lambda: "no box has been heard" in caplog.text)


def test_killing_the_collectors_the_broker_and_the_database_loses_only_what_the_broker_forgot(tmp_path, postgresql):
    figures, faults = run_with_faults(tmp_path, postgresql, nodes=5, kills=2, broker_saves=False)
    assert faults == dict.fromkeys(faults, 0)
    assert figures["events sent"] > 100
