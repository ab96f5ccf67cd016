"""A real RTSP camera on loopback: GStreamer's server, playing an H.264 or HEVC MP4 from its start to each client."""

import functools
import signal
import subprocess

from tests.brokers import free_port

SYSTEM_PYTHON = "/usr/bin/python3"  # the one that Debian's GStreamer bindings are for
_IMPORTS = """
import gi
for library in ("Gst", "GstRtsp", "GstRtspServer"):
    gi.require_version(library, "1.0")
"""
_SERVER = """
import sys, time
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer
Gst.init(None)
port, video, stagger, username, password, certificate, codec = sys.argv[1:]
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port, backlog=128)
factory = GstRtspServer.RTSPMediaFactory(protocols=GstRtsp.RTSPLowerTrans.TCP)
payer = f"{codec}parse ! rtp{codec}pay name=pay0 config-interval=-1"
factory.set_launch(f'( filesrc location="{video}" ! qtdemux ! {payer} )')
factory.connect("media-configure", lambda *_: time.sleep(float(stagger)))
if username or certificate:
    auth, token = GstRtspServer.RTSPAuth(), GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    rights = GstRtspServer.RTSPPermissions()
    for right in ("access", "construct"):
        rights.add_permission_for_role("viewer", f"media.factory.{right}", True)
    factory.set_permissions(rights)
    auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    auth.add_digest(username, password, token) if username else auth.set_default_token(token)
    if certificate:
        auth.set_tls_certificate(Gio.TlsCertificate.new_from_file(certificate))
    server.set_auth(auth)
server.get_mount_points().add_factory("/camera", factory)
print("ready" if server.attach(None) else "the port is taken", flush=True)
GLib.MainLoop().run()
"""


@functools.cache
def is_installed():
    try:
        return subprocess.run([SYSTEM_PYTHON, "-c", _IMPORTS], capture_output=True).returncode == 0
    except OSError:
        return False


class RtspCamera:
    def __init__(self, video, stagger=0.0, login=("", ""), certificate="", codec="h264"):
        """Clients that come together are started `stagger` seconds apart. `certificate` holds its key too."""
        self.video, self.port, self._stagger = video, free_port(), stagger
        self.url = f"{'rtsps' if certificate else 'rtsp'}://127.0.0.1:{self.port}/camera"
        self._access = [*login, str(certificate), codec]
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        call = [SYSTEM_PYTHON, "-c", _IMPORTS + _SERVER, str(self.port), self.video, str(self._stagger)]
        self._server = subprocess.Popen(call + self._access, stdout=subprocess.PIPE, text=True)
        with self._server.stdout as output:
            assert output.readline() == "ready\n"

    def stop(self):
        self._server.kill()
        self._server.wait()

    def stall(self):
        """Send nothing more, with every socket left open."""
        self._server.send_signal(signal.SIGSTOP)

    def resume(self):
        self._server.send_signal(signal.SIGCONT)
