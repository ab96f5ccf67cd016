from contextlib import closing

import pytest

from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.outputs.mqtt.client import RefusedError
from edgetrack.outputs.mqtt.connection import Connection
from edgetrack.outputs.mqtt.embedded import EmbeddedBroker
from tests.brokers import Broker, Recorder, wait_until


def test_a_port_in_use_is_a_clear_error(tmp_path):
    with Broker(tmp_path) as other, pytest.raises(EdgetrackError, match=f"port is in use.*--broker {other.url}"):
        EmbeddedBroker(MqttConfig(listen=f"127.0.0.1:{other.port}"))


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "box.local:1"])
def test_settings_that_would_listen_beyond_loopback_with_no_password_are_refused(listen):
    with pytest.raises(ValueError, match="with no password"):
        MqttConfig(listen=listen)
    with pytest.raises(ValueError, match="with no password"):
        MqttConfig(listen=listen, username="gate")
    assert MqttConfig(listen=listen, username="gate", password_env="SECRET").address.port == 1


def test_an_empty_password_is_no_password(tmp_path):
    (tmp_path / "password").write_text("\n")
    with pytest.raises(ConfigError, match="empty password"):
        EmbeddedBroker(MqttConfig(listen="127.0.0.1:0", username="gate", password_file=str(tmp_path / "password")))


@pytest.mark.parametrize("login", [{}, {"username": "gate"}, {"username": "gate", "password": "mistyped"}])
def test_a_wrong_login_is_refused_and_disturbs_nobody(login):
    right = {"username": "gate", "password": "p@ss/#%é"}
    with closing(EmbeddedBroker(MqttConfig(listen="127.0.0.1:0", **right))) as broker:
        url = str(broker.address)
        with Recorder(MqttConfig(url=url, **right), session="reader") as seen:
            with pytest.raises(RefusedError, match="refused the login"):
                Connection(MqttConfig(url=url, **login), "reader")
            seen.publish("still", b"here")
            assert seen.wait(lambda: seen.last("still")) == b"here"


def test_a_subscriber_gets_only_the_retained_messages_that_it_asked_for(tmp_path):
    with Broker(tmp_path, embedded=True) as broker, Recorder(broker, "#") as everything:
        everything.publish("a/status", b"online", retain=True)
        everything.wait(lambda: everything.messages)
        with Recorder(broker, "a/events/#") as choosy:
            everything.publish("a/events/test", b"{}")
            choosy.wait(lambda: choosy.last("/test"))
    assert [message.topic for message in choosy.messages] == ["a/events/test"]


def test_all_that_was_acknowledged_reaches_subscribers_before_the_broker_stops():
    broker = EmbeddedBroker(MqttConfig(listen="127.0.0.1:0"))
    settings = MqttConfig(url=str(broker.address))
    with Recorder(settings) as seen:
        sender = Connection(settings, "sender")
        for number in range(60):
            sender.publish("numbers", b"%d" % number, qos=1)
        while sender.in_flight:
            sender.turn(1.0)
        broker.settle()
        sender.disconnect()
        broker.close()
        wait_until(lambda: not seen.client.is_connected())
    assert seen.payloads("numbers") == [b"%d" % number for number in range(60)]
