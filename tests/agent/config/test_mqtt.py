import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.config.mqtt import Address, MqttConfig, parse_url


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://broker", Address("broker", 1883)),
        ("MQTTS://Broker.local/", Address("broker.local", 8883, tls=True)),
        ("mqtt://[::1]:1884", Address("::1", 1884)),
        ("mqtt://gate:p@ss/#%25@broker:1", Address("broker", 1, False, "gate", "p@ss/#%")),
    ],
)
def test_a_url_names_host_port_and_login(url, address):
    assert parse_url(url) == address
    assert "p@ss" not in str(address)


@pytest.mark.parametrize(
    "url",
    ["", "broker:1883", "gate:hunter2@broker", "http://gate:hunter2@broker", "mqtt://", "mqtt://a:0", "mqtt://a..b"],
)
def test_what_is_no_url_is_refused_without_showing_its_password(url):
    with pytest.raises(ValueError, match="write mqtt://HOST:PORT") as refusal:
        parse_url(url)
    assert "hunter2" not in str(refusal.value)


@given(st.text("ab1:/@[]%.#? é", max_size=14))
def test_any_text_is_an_address_that_reads_back_or_is_refused(rest):
    try:
        address = parse_url(f"mqtt://{rest}")
    except ValueError as error:
        assert "is not the URL of a broker" in str(error)
    else:
        assert parse_url(str(address))[:3] == address[:3]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"prefix": "a/+"}, "cannot begin a topic"),
        ({"prefix": "a/"}, "cannot begin a topic"),
        ({"prefix": "$SYS"}, "cannot begin a topic"),
        ({"prefix": "a\0"}, "cannot begin a topic"),
        ({"home_assistant_prefix": "#"}, "cannot begin a topic"),
        ({"listen": "1883"}, "write HOST:PORT"),
        ({"password": "x"}, "no user"),
        ({"username": "a", "password": "x", "password_env": "X"}, "given twice"),
        ({"url": "mqtt://a", "ca_file": "ca.crt"}, "no TLS"),
        ({"url": "mqtts://a", "key_file": "a.key"}, "no certificate"),
        ({"protocol": "5"}, "only MQTT 3"),
        ({"home_assistant": True, "encoding": "msgpack"}, "only JSON"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        MqttConfig(**settings)


def test_the_defaults_stay_on_loopback_and_obey_no_commands():
    settings = MqttConfig()
    assert (str(settings.address), settings.commands) == ("mqtt://127.0.0.1:1883", False)
