"""Checking a camera's certificate. FFmpeg's own default differs between its versions, so it is always told."""

import socket
import ssl
from urllib.parse import urlsplit

from edgetrack.capture.urls import StreamUrl
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError

TLS_PORTS = {"https": 443, "rtsps": 322}


def tls_options(config: CameraConfig) -> dict[str, str]:
    if not config.checks_certificate:
        return {"tls_verify": "0"}
    # The FFmpeg in PyAV's wheels was built on another system, and looks for the authorities where that keeps them.
    authorities = config.ca_file or ssl.get_default_verify_paths().cafile
    return {"tls_verify": "1"} | ({"ca_file": authorities} if authorities else {})


def tls_context(config: CameraConfig) -> ssl.SSLContext:
    """The same checks for connections that Python makes. Raises `ConfigError` if `ca_file` is of no use."""
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        cause = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise ConfigError(f"the ca_file {config.ca_file} cannot be read ({cause}); check the file") from None
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # FFmpeg is not strict, and cameras' certificates are untidy.
    if not config.checks_certificate:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def certificate_fault(url: StreamUrl, config: CameraConfig) -> str | None:
    """What is wrong with the certificate, if anything. FFmpeg says no more than "Input/output error"."""
    if url.scheme not in TLS_PORTS or not config.checks_certificate:
        return None
    try:
        parts = urlsplit(url.without_login)
        with socket.create_connection(
            (parts.hostname, parts.port or TLS_PORTS[url.scheme]), config.open_timeout
        ) as tcp:
            tls_context(config).wrap_socket(tcp, server_hostname=parts.hostname).close()
    except ssl.SSLCertVerificationError as error:
        return str(error.verify_message).rstrip(".")
    except (OSError, ValueError):
        pass
    return None
