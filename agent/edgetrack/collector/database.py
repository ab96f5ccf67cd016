"""What the collector and the reports need of a database, and the opening of one by its URL."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from edgetrack.collector import schema
from edgetrack.config.root import default_state_dir
from edgetrack.errors import ConfigError, EdgetrackError, without_passwords

Row = tuple[Any, ...]


class DatabaseError(EdgetrackError):
    """The database cannot be used now; it may come back."""


class UnfitValueError(DatabaseError):
    """The database is sound, but will never take one of these values."""


class Database(ABC):
    """Statements take their parameters as `?`. Every fault is a `DatabaseError`."""

    name: str  # for messages, with no password
    dialect: schema.Dialect
    id = ""  # made with the database, so that each has its own queue at the broker

    @abstractmethod
    def query(self, statement: str, parameters: Sequence[Any] = ()) -> list[Row]: ...

    @abstractmethod
    def execute_many(self, statement: str, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def insert(self, table: str, rows: Sequence[Row], on_conflict: str = "DO NOTHING") -> None:
        """Whole rows, no two of which have the same key."""

    def append(self, table: str, rows: Sequence[Row]) -> None:
        """The same for many rows that are known to be new, which a database may have a quicker way for."""
        self.insert(table, rows)

    @abstractmethod
    def writing(self) -> AbstractContextManager[None]:
        """A transaction that no other writer's overlaps, and that is on the disk when the block ends."""

    @abstractmethod
    def reading(self) -> AbstractContextManager[None]:
        """All that is read in the block is of one moment."""

    @abstractmethod
    def take_place(self, number: int) -> bool:
        """Hold one of the collectors' places until `leave_place`, or until this connection ends however it ends."""

    @abstractmethod
    def leave_place(self, number: int) -> None: ...

    @abstractmethod
    def has_table(self, name: str) -> bool: ...

    @abstractmethod
    def close(self) -> None: ...

    def prepare(self, *, may_create: bool) -> None:
        if may_create and not self.has_table("edgetrack_format"):
            with self.writing():
                if not self.has_table("edgetrack_format"):  # unless another collector has just been quicker
                    self._create()
        if not self.has_table("edgetrack_format"):
            raise ConfigError(f"{self.name} holds nothing from `edgetrack collect`; give the collector's --database")
        [(version, self.id)] = self.query("SELECT version, id FROM edgetrack_format")
        if version > schema.FORMAT_VERSION:
            raise EdgetrackError(
                f"{self.name} has format {version}, and this edgetrack reads formats up to {schema.FORMAT_VERSION}; "
                "install the newer edgetrack"
            )

    def _create(self) -> None:
        statements = schema.statements(self.dialect)
        if taken := [name for statement in statements if self.has_table(name := statement.split()[2])]:
            raise ConfigError(f"{self.name} already has a table named {taken[0]}; give the collector its own database")
        for statement in statements:
            self.query(statement)
        self.insert("edgetrack_format", [(schema.FORMAT_VERSION, secrets.token_hex(6))])


def default_url() -> str:
    return f"sqlite:///{default_state_dir()}/collected.db"


def is_postgresql(url: str) -> bool:
    return url.startswith(("postgresql://", "postgres://"))


def open_database(url: str, *, writable: bool) -> Database:
    """One that is opened for writing is made if it is new."""
    database: Database
    if is_postgresql(url):
        try:
            from edgetrack.collector.postgresql import Postgresql
        except ImportError:
            raise ConfigError("PostgreSQL needs psycopg; install edgetrack with its extra `postgresql`") from None
        database = Postgresql(url, writable=writable)
    elif url.startswith("sqlite:///") and url.removeprefix("sqlite:///") not in ("", ":memory:"):
        from edgetrack.collector.sqlite import Sqlite

        database = Sqlite(url.removeprefix("sqlite:///"), writable=writable)
    else:
        raise ConfigError(
            f"{without_passwords(url)[:200]!r} is not the URL of a database; write sqlite:///FILE, "
            "sqlite:////ABSOLUTE/FILE or postgresql://USER@HOST/NAME"
        )
    try:
        database.prepare(may_create=writable)
    except BaseException:
        database.close()
        raise
    return database
