"""TLS, logins and the example access rules, against Mosquitto."""

import shutil
import subprocess
from pathlib import Path

import pytest

from edgetrack.config.mqtt import MqttConfig
from edgetrack.errors import ConfigError
from edgetrack.outputs.mqtt import delivery
from edgetrack.outputs.mqtt.client import BrokerError, RefusedError
from edgetrack.outputs.mqtt.connection import Connection
from tests.agent.daemon.rig import make_config, running, walkers
from tests.agent.outputs.events import crossings, numbers, store
from tests.agent.outputs.mqtt.test_publisher import publishing
from tests.brokers import MOSQUITTO, PATIENCE_SECONDS, Broker, Recorder, wait_until

EXAMPLES = Path(__file__).parents[4] / "config"
PASSWORD = "p@ss/#%41 wörd"


@pytest.fixture(scope="module")
def etc(tmp_path_factory, need):
    """What /etc/mosquitto would hold. The broker's certificate is for the name `localhost` alone."""
    need(MOSQUITTO and shutil.which("openssl"), "Mosquitto or openssl is not installed")
    folder = tmp_path_factory.mktemp("mosquitto")
    (folder / "certs").mkdir()

    def certify(name, subject, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", f"{name}.key"]
        call = ["openssl", "req", "-x509", *key, "-out", f"{name}.crt", "-subj", f"/CN={subject}", *more]
        subprocess.run(call, cwd=folder / "certs", check=True, capture_output=True)

    signed = ("-CA", "authority.crt", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE")
    certify("authority", "test authority")
    certify("stranger", "gate")
    certify("broker", "broker", *signed, "-addext", "subjectAltName=DNS:localhost")
    certify("gate", "gate", *signed)
    (folder / "passwords").touch()
    for user in ("gate", "yard", "reader", "operator", "homeassistant", "collector", "link"):
        subprocess.run(["mosquitto_passwd", "-b", folder / "passwords", user, PASSWORD], check=True)
    shutil.copy(EXAMPLES / "mosquitto.acl", folder)
    return folder


def example_broker(etc, folder, *, certificates=False):
    """The example settings, but for their paths and their port."""
    text = (EXAMPLES / "mosquitto.conf").read_text().replace("/etc/mosquitto", str(etc)).replace("listener 8883", "")
    for key in ("cafile", "require_certificate", "use_identity_as_username") if certificates else ():
        text = text.replace(f"#{key}", key)
    return Broker(folder, f"{text}\npersistence_location {folder}/")


@pytest.fixture
def broker(etc, tmp_path):
    with example_broker(etc, tmp_path) as broker:
        yield broker


def login(etc, broker, user="gate", **changes):
    settings = {"url": f"mqtts://localhost:{broker.port}", "ca_file": str(etc / "certs/authority.crt")}
    return MqttConfig(**settings | {"username": user, "password": PASSWORD} | changes)


@pytest.mark.parametrize("place", ["field", "file", "environment", "url"])
def test_an_awkward_password_works_from_anywhere(etc, broker, tmp_path, monkeypatch, place):  # R4
    (tmp_path / "password").write_text(PASSWORD + "\r\n")
    monkeypatch.setenv("BROKER_PASSWORD", PASSWORD)
    changes = {
        "field": {"password": PASSWORD},
        "file": {"password_file": str(tmp_path / "password")},
        "environment": {"password_env": "BROKER_PASSWORD"},
        "url": {"url": f"mqtts://gate:{PASSWORD.replace('%', '%25')}@localhost:{broker.port}", "username": None},
    }[place]
    connection = Connection(login(etc, broker, **{"password": None} | changes), "gate")
    assert connection.is_open
    connection.disconnect()


def test_each_kind_of_refusal_is_told_apart(etc, broker):
    with pytest.raises(RefusedError, match="refused the login"):
        Connection(login(etc, broker, password="mistyped"), "gate")
    with pytest.raises(RefusedError, match=r"cannot be trusted.*mismatch"):
        Connection(login(etc, broker, url=f"mqtts://127.0.0.1:{broker.port}"), "gate")
    with pytest.raises(RefusedError, match="cannot be trusted"):
        Connection(login(etc, broker, ca_file=str(etc / "certs/stranger.crt")), "gate")
    with pytest.raises(BrokerError, match="needs mqtts://"):
        Connection(login(etc, broker, url=broker.url, ca_file=None), "gate")
    with pytest.raises(ConfigError, match=r"ca_file .* cannot be used"):
        Connection(login(etc, broker, ca_file=str(etc / "passwords")), "gate")
    with pytest.raises(ConfigError, match=r"client certificate .* cannot be used"):
        mismatched = {"cert_file": str(etc / "certs/gate.crt"), "key_file": str(etc / "certs/stranger.key")}
        Connection(login(etc, broker, **mismatched), "gate")


def test_a_client_certificate_is_a_login(etc, tmp_path):
    def with_certificate(name):
        files = {"cert_file": str(etc / f"certs/{name}.crt"), "key_file": str(etc / f"certs/{name}.key")}
        return login(etc, broker, None, password=None, **files)

    with example_broker(etc, tmp_path, certificates=True) as broker:
        for settings in (login(etc, broker), with_certificate("stranger")):
            with pytest.raises(BrokerError, match="cert_file"):
                Connection(settings, "gate")
        with publishing(tmp_path, with_certificate("gate")) as (outbox, publisher):
            store(outbox, crossings(1, 1))
            assert publisher.wait_until_delivered(PATIENCE_SECONDS)


def test_the_example_rules_allow_each_user_its_own_part_and_no_more(etc, broker):
    def may_write(user, topic):
        connection = Connection(login(etc, broker, user), user)
        connection.publish(topic, b"x", qos=1)
        [(_, reason)] = wait_until(lambda: connection.turn(1.0))
        connection.disconnect()
        return not reason.is_failure

    event, command = "edgetrack/gate/cam/door/events/crossing", "edgetrack/gate/cam/door/cmd"
    users = ("gate", "yard", "reader", "operator", "homeassistant", "collector", "link")
    assert [user for user in users if may_write(user, event.replace("gate", user))] == ["gate", "yard", "link"]
    with Recorder(login(etc, broker, "link")) as link:
        assert may_write("gate", event) and may_write("gate", track_end := event.replace("crossing", "track_end"))
        assert link.wait(lambda: link.messages)[0].topic == track_end
    with Recorder(login(etc, broker, "yard")) as neighbour:
        assert [user for user in users if may_write(user, event)] == ["gate"]
        assert [user for user in users if may_write(user, command)] == ["operator"]
        assert may_write("operator", "edgetrack/yard/cam/door/cmd")
        assert neighbour.wait(lambda: neighbour.messages)[0].topic == "edgetrack/yard/cam/door/cmd"


def test_the_example_rules_let_through_all_that_a_daemon_says(etc, broker, tmp_path, caplog):
    settings = login(etc, broker, commands=True, home_assistant=True)
    config = make_config(tmp_path, settings, door=walkers(tmp_path))
    with Recorder(login(etc, broker, "homeassistant")) as seen, running(config, loop=True):
        seen.wait(lambda: seen.events("crossing"))
        with Recorder(login(etc, broker, "operator")) as operator:
            operator.publish("edgetrack/gate/cam/door/cmd", b'{"command":"test"}')
        ends = ("gate/status", "health", "door/status", "tracks", "counts/entry", "occupancy/hall", "reply", "config")
        seen.wait(lambda: all(seen.last(end) for end in (*ends, "home-assistant/line/entry")))
    assert "refused" not in caplog.text


def test_an_event_that_the_rules_refuse_waits_until_they_are_mended(etc, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "REFUSAL_PAUSE_SECONDS", 0.05)
    rules = tmp_path / "rules"
    rules.write_text("topic readwrite edgetrack/gate/status\ntopic read #\n")
    with (
        Broker(tmp_path, f"allow_anonymous true\nacl_file {rules}") as broker,
        Recorder(broker) as seen,
        publishing(tmp_path, broker.config) as (outbox, publisher),
    ):
        store(outbox, crossings(1, 3))
        assert "not authorized" in str(wait_until(lambda: publisher.error))
        assert outbox.backlog == 3
        rules.write_text("topic readwrite #\n")
        broker.reload()
        assert publisher.wait_until_delivered(PATIENCE_SECONDS)
        seen.wait(lambda: numbers(seen.events())[-3:] == [1, 2, 3])
