"""The central database in PostgreSQL."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from edgetrack import logs
from edgetrack.collector.database import Database, DatabaseError, Row, UnfitValueError
from edgetrack.collector.schema import COLUMNS, Dialect
from edgetrack.errors import ConfigError, EdgetrackError, without_passwords

# A collector that hangs, or whose machine is gone, loses its locks after this long, and another takes its place.
SILENCE_SECONDS = 60
_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "10", "tcp_user_timeout": "30000"}
_WRITER_LOCK = int.from_bytes(b"EDGT")
_JSON_TYPES = {"float": "number", "bigint": "number", "boolean": "boolean"}
_IDLE_SESSION_TIMEOUT_VERSION = 140_000


def _field(column: str, key: str, kind: str) -> str:
    text = f"({column}::json ->> '{key}')"
    if kind == "text":
        return text
    # One odd value must not make the whole view fail.
    cast = f"{text}::boolean" if kind == "boolean" else f"{text}::numeric"
    return f"CASE WHEN json_typeof({column}::json -> '{key}') = '{_JSON_TYPES[kind]}' THEN {cast} END"


class Postgresql(Database):
    dialect = Dialect(_field, "floor", "")

    def __init__(self, url: str, *, writable: bool) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:  # Its words would quote a password that it could not tell from the rest.
            raise ConfigError(
                "--database is not a URL that PostgreSQL can read; write postgresql://USER@HOST:PORT/NAME, "
                "and keep the password in PGPASSWORD or ~/.pgpass"
            ) from None
        logs.hide(str(given.get("password") or ""))
        if "@" in str(given.get("host", "")):
            raise ConfigError("the password in --database holds an @; write it as %40, or keep it in PGPASSWORD")
        self.name = f"the database {without_passwords(url)}"
        settings: dict[str, Any] = {"application_name": "edgetrack", **_DEFAULTS, **given, "client_encoding": "UTF8"}
        self._server = self._connect(make_conninfo(**settings))
        try:
            self.query("SET jit = off")  # It would spend longer compiling the views than running them.
            if writable:
                self._set_up_for_writing()
        except BaseException:
            self.close()
            raise

    def query(self, statement: str, parameters: Sequence[Any] = ()) -> list[Row]:
        with self._in_words():
            cursor = self._server.execute(statement.replace("?", "%s"), parameters or None, binary=True)
            return cursor.fetchall() if cursor.description else []

    def execute_many(self, statement: str, rows: Sequence[Row]) -> None:
        if rows:
            with self._in_words():
                self._server.cursor().executemany(statement.replace("?", "%s"), rows)

    def insert(self, table: str, rows: Sequence[Row], on_conflict: str = "DO NOTHING") -> None:
        """As one JSON text, which is one round trip, and far quicker to make than a parameter for each value."""
        if rows:
            columns = COLUMNS[table]
            text = msgspec.json.encode([dict(zip(columns, row, strict=True)) for row in rows]).decode()
            source = f"json_populate_recordset(NULL::{table}, ?::json)"
            self.query(f"INSERT INTO {table} SELECT * FROM {source} ON CONFLICT {on_conflict}", (text,))

    def append(self, table: str, rows: Sequence[Row]) -> None:
        if rows:
            with self._in_words(), self._server.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._in_words(), self._server.transaction():
            self.query(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._in_words(), self._server.transaction():
            self.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield

    def take_place(self, number: int) -> bool:
        return bool(self.query(f"SELECT pg_try_advisory_lock({self._lock_of(number)})")[0][0])

    def leave_place(self, number: int) -> None:
        self.query(f"SELECT pg_advisory_unlock({self._lock_of(number)})")

    def has_table(self, name: str) -> bool:
        query = "SELECT 1 FROM pg_class WHERE relname = ? AND pg_table_is_visible(oid)"
        return bool(self.query(query, (name,)))

    def close(self) -> None:
        self._server.close()

    def _lock_of(self, place: int) -> str:
        return f"{zlib.crc32(self.id.encode()) >> 1}, {place:d}"

    def _connect(self, address: str) -> psycopg.Connection[Row]:
        """libpq has no code for why it failed, so the server is asked whether it is taking connections at all."""
        was_up = False
        while True:
            try:
                return psycopg.connect(address, autocommit=True, prepare_threshold=None)
            except psycopg.Error as error:
                cause = _first_line(error).rpartition("failed: ")[2].removeprefix("FATAL:").strip()
                if psycopg.pq.PGconn.ping(address.encode()) != psycopg.pq.Ping.OK:
                    raise DatabaseError(f"{self.name} cannot be reached: {cause}; check that it runs") from None
                if was_up:
                    raise EdgetrackError(
                        f"{self.name} refused the connection: {cause}; check its name, the user and the password"
                    ) from None
                was_up = True

    def _set_up_for_writing(self) -> None:
        if self.query("SHOW server_encoding")[0][0] not in ("UTF8", "SQL_ASCII"):
            raise ConfigError(f"{self.name} cannot hold every name; make it with `createdb -T template0 -E UTF8`")
        if self.query("SHOW synchronous_commit")[0][0] == "off":  # What is acknowledged must be on the disk.
            self.query("SET synchronous_commit = local")
        # Every read here is by key. The planner, which takes a new table for an empty one, must not scan instead.
        for setting in ("enable_seqscan", "enable_hashjoin", "enable_mergejoin"):
            self.query(f"SET {setting} = off")
        self.query("SET default_transaction_isolation = 'read committed'")
        self.query(f"SET idle_in_transaction_session_timeout = '{SILENCE_SECONDS}s'")
        if self._server.info.server_version >= _IDLE_SESSION_TIMEOUT_VERSION:
            self.query(f"SET idle_session_timeout = '{SILENCE_SECONDS}s'")

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except (psycopg.DataError, psycopg.IntegrityError) as error:
            raise UnfitValueError(_first_line(error)) from None
        except psycopg.errors.InsufficientPrivilege as error:
            raise EdgetrackError(f"{self.name} refuses: {_first_line(error)}; give this user that right") from None
        except psycopg.Error as error:
            raise DatabaseError(f"{self.name} cannot be used: {_first_line(error)}") from None


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
