"""A real daemon on the simulated street, with its page on a free port of loopback."""

import http.client
import json
import threading
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

from edgetrack.daemon import Daemon

TOKEN = "correct-horse-battery-staple"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


@contextmanager
def running(config, path=None):
    with Daemon(config, path) as daemon:
        thread = threading.Thread(target=daemon.run)
        thread.start()
        try:
            yield daemon
        finally:
            daemon.request_stop()
            thread.join()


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
