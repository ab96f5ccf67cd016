import json
import socket
from contextlib import closing, contextmanager

import msgspec
import pytest

from edgetrack.config.mqtt import MqttConfig, OutboxConfig
from edgetrack.outputs.mqtt.client import MAX_MESSAGE_BYTES, make_client
from edgetrack.outputs.mqtt.publisher import Publisher
from edgetrack.outputs.mqtt.topics import Topics
from edgetrack.outputs.outbox import Outbox
from tests.agent.outputs.events import crossings, numbers, store
from tests.brokers import PATIENCE_SECONDS, Broker, Cable, Recorder, wait_until


@contextmanager
def publishing(folder, config, subscriptions=None, **limits):
    with closing(Outbox(folder / "state", "gate", OutboxConfig(**limits))) as outbox:
        publisher = Publisher(config, Topics("edgetrack", "gate"), outbox, subscriptions or {})
        publisher.start()
        with closing(publisher):
            yield outbox, publisher


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


def test_events_made_while_the_broker_is_away_arrive_once_each_and_in_order(tmp_path, broker):
    with Cable(broker) as cable, Recorder(broker) as seen:
        cable.cut()
        with publishing(tmp_path, MqttConfig(url=cable.url)) as (outbox, publisher):
            store(outbox, crossings(1, 700))
            wait_until(lambda: publisher.error)
            assert outbox.backlog == 700
            cable.mend()
            assert publisher.wait_until_delivered(PATIENCE_SECONDS)
            seen.wait(lambda: len(seen.payloads("/crossing")) >= 700)
    assert numbers(seen.events()) == list(range(1, 701))
    assert {(m.topic, m.qos) for m in seen.messages if "/events/" in m.topic} == {
        ("edgetrack/gate/cam/door/events/crossing", 1)
    }


@pytest.mark.parametrize(("lost", "expected"), [("up", [1, 2, 3]), ("down", [1, 1, 2, 3])])
def test_an_event_with_no_acknowledgement_is_sent_again(tmp_path, broker, lost, expected):
    with Cable(broker) as cable, Recorder(broker) as seen, publishing(tmp_path, MqttConfig(url=cable.url)) as parts:
        outbox, publisher = parts
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        cable.swallows.add(lost)
        store(outbox, crossings(1, 3))
        seen.wait(lambda: lost == "up" or seen.events())
        assert not publisher.wait_until_delivered(0.2)
        cable.cut()
        cable.mend()
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        seen.wait(lambda: len(seen.events()) >= len(expected))
    assert numbers(seen.events()) == expected


def test_a_link_that_goes_silent_is_given_up_and_opened_again(tmp_path, broker):
    with Cable(broker) as cable, publishing(tmp_path, MqttConfig(url=cable.url, keepalive=1)) as (outbox, publisher):
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        cable.swallows.add("down")
        store(outbox, crossings(1, 1))
        wait_until(lambda: publisher.error)
        cable.mend()
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)


def test_the_will_says_offline_and_a_reconnection_online(tmp_path, broker):
    with Cable(broker) as cable, Recorder(broker) as seen, publishing(tmp_path, MqttConfig(url=cable.url)):
        seen.wait(lambda: seen.last("/status") == b"online")
        cable.cut()
        seen.wait(lambda: seen.last("/status") == b"offline")
        with Recorder(broker) as latecomer:
            assert latecomer.wait(lambda: latecomer.messages)[0][1:4] == (b"offline", 1, True)
        cable.mend()
        seen.wait(lambda: seen.last("/status") == b"online")


def test_retained_values_are_sent_again_to_a_broker_that_forgot_them(tmp_path, broker):  # R10
    with publishing(tmp_path, broker.config) as (_, publisher):
        publisher.retain("edgetrack/gate/cam/door/counts/entry", b"41")
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        broker.stop()
        wait_until(lambda: not publisher.is_connected)
        broker.start()
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        with Recorder(broker) as seen:
            seen.wait(lambda: (seen.last("/entry"), seen.last("/status")) == (b"41", b"online"))


def test_a_failing_callback_does_not_end_delivery(tmp_path, broker, caplog):
    subscriptions = {"trouble": lambda message: 1 / 0}
    with Recorder(broker) as seen, publishing(tmp_path, broker.config, subscriptions) as (outbox, _):
        seen.wait(lambda: seen.last("/status"))
        seen.publish("trouble", b"x")
        wait_until(lambda: "ZeroDivisionError" in caplog.text)
        store(outbox, crossings(1, 1))
        assert numbers(seen.wait(seen.events)) == [1]


def test_a_huge_message_never_reaches_the_node(tmp_path, broker, need):
    need(broker.is_mosquitto, "Mosquitto is not installed, and only MQTT 5 lets a client set a limit")
    sizes = []
    subscriptions = {"cmd": lambda message: sizes.append(len(message.payload))}
    with Recorder(broker, "edgetrack/#") as seen, publishing(tmp_path, broker.config, subscriptions):
        seen.wait(lambda: seen.last("/status"))
        for size in (MAX_MESSAGE_BYTES, 5):
            seen.publish("cmd", bytes(size))
        assert wait_until(lambda: sizes) == [5]
        assert seen.payloads("/status") == [b"online"]


def test_a_backlog_goes_out_in_the_encoding_of_today(tmp_path, broker):
    with closing(Outbox(tmp_path / "state", "gate", OutboxConfig())) as outbox:
        store(outbox, crossings(1, 1))
        as_json = json.loads(outbox.next_after(0).payload)
    with Recorder(broker) as seen, publishing(tmp_path, MqttConfig(url=broker.url, encoding="msgpack")):
        assert msgspec.msgpack.decode(seen.wait(lambda: seen.last("/crossing"))) == as_json


def test_a_backlog_goes_no_faster_than_allowed_and_holds_up_nothing_else(tmp_path, broker):
    with Recorder(broker) as seen, publishing(tmp_path, broker.config, events_per_second=1) as (outbox, publisher):
        store(outbox, crossings(1, 1000))
        seen.wait(seen.events)
        publisher.send("edgetrack/gate/cam/door/tracks", b"{}")
        seen.wait(lambda: seen.last("/tracks"))
        assert outbox.backlog > 1000 - PATIENCE_SECONDS


def test_a_broker_with_no_mqtt_5_is_spoken_to_in_3_1_1(tmp_path):
    with Broker(tmp_path, embedded=True) as old, Recorder(old) as seen, publishing(tmp_path, old.config) as (outbox, _):
        store(outbox, crossings(1, 1))
        assert numbers(seen.wait(seen.events)) == [1]


def test_small_messages_are_not_held_back_by_nagle(broker):
    client = make_client(broker.config)
    client.reconnect()
    assert client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    client.disconnect()
