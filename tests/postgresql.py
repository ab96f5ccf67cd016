"""A real PostgreSQL server on loopback, for any test or benchmark."""

import importlib.util
import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.brokers import free_port, wait_until

_FOUND = shutil.which("initdb") or max(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)
PROGRAMS = Path(_FOUND).resolve().parent if _FOUND and importlib.util.find_spec("psycopg") else None
PASSWORD = "the-database-password"


class Postgresql:
    """`settings` are NAME=VALUE, as in postgresql.conf."""

    def __init__(self, *settings):
        self.port, self._settings, self._numbers = free_port(), settings, itertools.count()
        # It refuses to run as root.
        nobody = pwd.getpwnam("nobody")
        self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="edgetrack-postgresql-"))
        (self._folder / "password").write_text(PASSWORD)
        if self._user:
            os.chown(self._folder, self._user["user"], self._user["group"])
        options = ["-U", "edgetrack", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--locale=C", "-N"]
        subprocess.run([PROGRAMS / "initdb", *options, "data"], cwd=self._folder, capture_output=True, **self._user)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def url(self):
        return f"postgresql://edgetrack:{PASSWORD}@127.0.0.1:{self.port}/postgres"

    def new_database(self):
        """A schema stands in for it, since a database is a thousand files."""
        import psycopg

        with psycopg.connect(self.url(), autocommit=True) as server:
            server.execute(f"CREATE SCHEMA {(name := f'counts_{next(self._numbers)}')}")
        return f"{self.url()}?options=-csearch_path%3D{name}"

    def start(self):
        log, settings = (
            self._folder / "log",
            ("listen_addresses=127.0.0.1", "unix_socket_directories=", *self._settings),
        )
        command = [PROGRAMS / "postgres", "-D", "data", "-p", str(self.port), *(f"--{item}" for item in settings)]
        with log.open("w") as output:
            self._running = subprocess.Popen(command, cwd=self._folder, stdout=output, stderr=output, **self._user)
        wait_until(lambda: "ready to accept" in log.read_text() or self._running.poll() is not None)
        assert self._running.poll() is None, log.read_text()

    def crash(self):
        """All its processes end at once and write nothing more, so the next start must recover from its log."""
        self._running.send_signal(signal.SIGQUIT)
        self._running.wait()
