"""A paho client made from the settings, and its failures put into sentences."""

import secrets
import socket
import ssl
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack import logs
from edgetrack.config.mqtt import MqttConfig
from edgetrack.config.secrets import read_password
from edgetrack.errors import ConfigError, EdgetrackError

# Enough to keep a link with 30 ms of delay busy; few enough that an outage repeats little.
MAX_IN_FLIGHT = 64
# paho reads a message whole before anyone can refuse it, so the broker is asked to hold larger ones back.
MAX_MESSAGE_BYTES = 4_000_000
# A subscriber that acknowledges only what it has stored must be sent enough at once to fill a transaction.
MAX_UNACKNOWLEDGED = 10_000
_NEVER = 0xFFFFFFFF
_BAD_LOGIN = ("Bad user name or password", "Not authorized")


class BrokerError(EdgetrackError):
    """The broker cannot be reached now; it may come back."""


class RefusedError(BrokerError):
    """The broker is there, but it and this client do not accept each other. Someone has to mend that."""


def make_client(
    config: MqttConfig,
    client_id: str = "",
    protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311,
    *,
    keep_session: bool = False,
) -> Client:
    """A client that knows its broker and credentials. Set its callbacks, then call `loop_start` or `reconnect`.

    Password and certificates are read anew for each client, so they can be renewed under a running daemon.
    """
    address = config.address
    client_id = client_id or f"edgetrack-{secrets.token_hex(6)}"
    is_new = protocol == MQTTProtocolVersion.MQTTv5
    clean_session = False if keep_session and not is_new else None
    client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session, protocol=protocol)
    username, password = credentials(config)
    if username is not None:
        client.username_pw_set(username, password)
    if address.tls:
        client.tls_set_context(tls_context(config))
    client.max_inflight_messages = MAX_IN_FLIGHT
    client.on_socket_open = _send_at_once
    # A broker that listens on every address is reached on loopback.
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host)
    limits = None
    if is_new:
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = MAX_MESSAGE_BYTES
    if limits and keep_session:
        limits.SessionExpiryInterval, limits.ReceiveMaximum = _NEVER, MAX_UNACKNOWLEDGED
        client.connect_async(host, address.port, config.keepalive, clean_start=False, properties=limits)
    else:
        client.connect_async(host, address.port, config.keepalive, properties=limits)
    return client


def credentials(config: MqttConfig) -> tuple[str | None, str | None]:
    address = config.address
    logs.hide(address.password)
    return config.username or address.username, read_password(config) or address.password


def check_files(config: MqttConfig) -> None:
    """Raise `ConfigError` if the password or a certificate cannot be read."""
    credentials(config)
    if config.address.tls:
        tls_context(config)


def tls_context(config: MqttConfig) -> ssl.SSLContext:
    """Checks the broker's certificate and its host name. There is no setting to turn that off."""
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise ConfigError(
            f"the ca_file {config.ca_file} cannot be used: {_cause(error)}; "
            "give the certificate of the broker's authority, as PEM"
        ) from error
    # Python 3.13 turns this on, and then refuses most authorities that people make with a plain `openssl req`.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if config.cert_file:
        try:
            # With no callback, OpenSSL would ask a terminal for the pass phrase of an encrypted key, and wait.
            context.load_cert_chain(config.cert_file, config.key_file, password=lambda: b"")
        except OSError as error:
            files = " and ".join(filter(None, (config.cert_file, config.key_file)))
            raise ConfigError(
                f"the client certificate in {files} cannot be used: {_cause(error)}; "
                "give a certificate and its own key, as PEM with no pass phrase, that this user can read"
            ) from error
    return context


def unreachable(config: MqttConfig, error: OSError) -> BrokerError:
    """Why the socket or its TLS could not be opened."""
    broker = f"the broker {config.address}"
    if isinstance(error, ssl.SSLCertVerificationError):
        return RefusedError(
            f"{broker} has a certificate that cannot be trusted: {error.verify_message.rstrip('.')}; give its "
            "authority as ca_file, use the host name that is in the certificate, and check this box's clock"
        )
    if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
        return RefusedError(
            f"{broker} did not agree on TLS: {_cause(error)}; "
            "check that this port speaks TLS, and whether it asks for a cert_file"
        )
    if isinstance(error, socket.gaierror):
        return BrokerError(f"{broker} has a host name that cannot be found; check its spelling, and the network")
    tls = ", that this port speaks TLS" if config.address.tls else ""
    return BrokerError(f"{broker} cannot be reached: {_cause(error)}; check that it runs{tls}, and its address")


def refused(config: MqttConfig, reason: ReasonCode) -> BrokerError:
    """Why the broker answered no."""
    if str(reason) in _BAD_LOGIN:
        return RefusedError(f"the broker {config.address} refused the login; check the username and the password")
    return BrokerError(f"the broker {config.address} refused the connection: {str(reason).lower()}; see its log")


def unanswered(config: MqttConfig) -> BrokerError:
    """The socket was opened, but closed again or left silent."""
    mend = "whether it asks for a cert_file" if config.address.tls else "whether it needs mqtts://"
    return BrokerError(f"the broker {config.address} gave no MQTT answer; check the port, and {mend}")


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return (getattr(error, "reason", None) or "not valid PEM").lower().replace("_", " ")
    return (error.strerror or str(error)).lower()


def _send_at_once(client: Client, userdata: Any, connection: Any) -> None:
    # Nagle's algorithm would hold an event back for up to 40 ms behind the tracks sent just before it.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
