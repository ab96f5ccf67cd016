"""Logins, certificates and protocols, against real servers on loopback."""

import functools
import http.server
import subprocess
from contextlib import contextmanager

import av
import pytest

from edgetrack.capture import open_source
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError, SourceError
from edgetrack.notices import warn_once
from tests import rtsp
from tests.agent.capture.media import picture, read, serving, write
from tests.brokers import free_port

SYMBOLS = ("aB3 !\"#$%&'()*+,-./:;<=>?@[]^_`{|}~%41é" * 2)[:60]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, images = tmp_path_factory.mktemp("camera"), [picture(index) for index in range(30)]
    write(folder / "a.mp4", images, movflags="faststart")
    write(folder / "a.m3u8", images, hls_time="1", hls_list_size="0")
    for name, host in ("camera", "127.0.0.1"), ("other", "127.0.0.2"):
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout -"
        naming = f"-subj /CN={name} -addext subjectAltName=IP:{host}"
        made = subprocess.run(f"{request} {naming}".split(), capture_output=True, check=True)
        (folder / f"{name}.pem").write_bytes(made.stdout)
    return folder


@pytest.fixture
def rtsp_camera(folder, need):
    need(rtsp.is_installed(), "GStreamer's RTSP server is not installed")
    return functools.partial(rtsp.RtspCamera, str(folder / "a.mp4"))


@contextmanager
def on_https(folder, certificate="camera.pem"):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with serving(functools.partial(Handler, directory=folder), folder / certificate) as port:
        yield f"https://127.0.0.1:{port}"


@pytest.fixture(params=["a.mp4", "a.m3u8", "rtsps"])
def encrypted(request, folder):
    if request.param == "rtsps":
        with request.getfixturevalue("rtsp_camera")(certificate=folder / "camera.pem") as camera:
            yield camera.url
    else:
        with on_https(folder) as server:
            yield f"{server}/{request.param}"


def first_size(url, **settings):
    with open_source(CameraConfig(source=url, **settings)) as source:
        return next(source.frames()).size


def test_a_certificate_is_checked_when_asked_and_else_there_is_one_warning(encrypted, folder, caplog, monkeypatch):
    warn_once.cache_clear()
    assert first_size(encrypted, ca_file=str(folder / "camera.pem")) == (98, 66)
    for settings in {"tls_verify": True}, {"ca_file": str(folder / "other.pem")}:
        with pytest.raises(SourceError, match=r"certificate was refused \(self.signed.*set ca_file"):
            first_size(encrypted, **settings)
    assert not caplog.records
    assert first_size(encrypted) == first_size(encrypted, tls_verify=False) == (98, 66)
    assert caplog.text.count("is not checked") == 1


def test_the_systems_authorities_are_trusted(folder, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "camera.pem"))
    with on_https(folder) as server:
        assert len(read(f"{server}/a.mp4", tls_verify=True)) == 30


def test_a_trusted_certificate_for_another_host_is_refused(folder):
    with on_https(folder, "other.pem") as server, pytest.raises(SourceError, match="IP address mismatch"):
        read(f"{server}/a.mp4", ca_file=str(folder / "other.pem"))


def test_the_parts_of_a_playlist_are_checked_too(folder):
    with on_https(folder) as server, on_https(folder, "other.pem") as impostor:
        (folder / "away.m3u8").write_text((folder / "a.m3u8").read_text().replace("\na", f"\n{impostor}/a"))
        assert (
            len(read(f"{server}/away.m3u8")) == len(read(f"{server}/a.m3u8", ca_file=str(folder / "camera.pem"))) == 30
        )
        with pytest.raises(SourceError, match="certificate verify failed"):
            read(f"{server}/away.m3u8", ca_file=str(folder / "camera.pem"))


@pytest.mark.parametrize(("name", "cause"), [("none.pem", "No such file"), ("a.m3u8", "no certificate in PEM form")])
def test_a_ca_file_of_no_use_is_named_on_opening_and_by_check(folder, capsys, name, cause):
    with on_https(folder) as server, pytest.raises(ConfigError, match=cause):
        read(f"{server}/a.mp4", ca_file=str(folder / name))
    (folder / "site.toml").write_text(f'[cameras.a]\nsource = "{server}/a.mp4"\nca_file = "{name}"')
    assert main(["check", str(folder / "site.toml")]) == 2 and cause in capsys.readouterr().err


def test_a_password_of_sixty_symbols_logs_in_over_rtsp_and_a_longer_one_is_not_called_wrong(rtsp_camera):
    with rtsp_camera(login=("admin", SYMBOLS)) as camera:
        assert first_size(camera.url, username="admin", password=SYMBOLS) == (98, 66)
        with pytest.raises(SourceError, match="check the username and password"):
            first_size(camera.url, username="admin", password=SYMBOLS[1:])
        with pytest.raises(SourceError, match=r"the login is too long.* 127 bytes") as caught:
            first_size(camera.url, username="admin", password="#secret%" * 12)
    assert "secret" not in str(caught.value)


@pytest.mark.skipif("libsrt" in av._core.library_meta["libavformat"]["configuration"], reason="this PyAV has SRT")
def test_srt_is_refused_with_the_cause():
    with pytest.raises(ConfigError, match=r"this build of PyAV has no SRT.*rtsp://"):
        read(f"srt://127.0.0.1:{free_port()}")
