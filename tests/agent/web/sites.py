"""The settings of a daemon on the simulated street, and a plain client for its page."""

import http.client
import json
from typing import NamedTuple
from urllib.parse import urlsplit

from edgetrack.web.audit_routes import AuditRoutes

TOKEN = "correct-horse-battery-staple"
PASSWORD = "s3cret-of-the-camera"
ROAD = """
# Cars.
[cameras.street.lines.road]
points = [[0.42, 0.56], [0.43, 0.3]]  # measured
wrong_way = "out"
"""
AUDIT_ROUTES = [("POST", "/api/audits"), *((route.method, route.path) for route in AuditRoutes(None, None, 1).routes())]


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def site_file(folder, broker, *, web="", shapes=ROAD, source="sim://street", node="gate", fps=12):
    path = folder / "site.toml"
    path.write_text(
        f"# The gate. The camera's password was {PASSWORD}.\nnode = '{node}'\nstate_dir = 'state'\n\n"
        f"[mqtt]\nurl = '{broker.url}'\n\n[web]\nlisten = '127.0.0.1:0'\n{web}\n\n"
        f"[cameras.street]\nsource = '{source}'\nsize = [480, 270]\nfps = {fps}\n{shapes}",
        "utf-8",
    )
    return path


def ask(server, path, method="GET", body=None, **headers):
    """A header's name has _ for -. A body that is not bytes goes as JSON."""
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(server.url).port, timeout=60)
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): value for name, value in headers.items()}
    try:
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()
