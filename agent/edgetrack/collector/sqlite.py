"""The central database as one SQLite file."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from edgetrack.collector.database import Database, DatabaseError, Row, UnfitValueError
from edgetrack.collector.schema import COLUMNS, Dialect
from edgetrack.errors import ConfigError, EdgetrackError

BUSY_SECONDS = 10.0
_CACHE_KIBIBYTES = 16_000
# A batch touches a page or two for each node, mostly the same as the last. A long log writes them back less often.
_LOG_PAGES = 8000


class Sqlite(Database):
    dialect = Dialect(lambda column, key, _: f"json_extract({column}, '$.{key}')", "", "WITHOUT ROWID")

    def __init__(self, file: str, *, writable: bool) -> None:
        self._path = path = Path(os.path.abspath(os.path.expanduser(file)))
        self.name = f"the database {path}"
        self._locks: dict[int, int] = {}
        if writable:
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o750)
        elif not path.exists():
            raise ConfigError(f"{self.name} does not exist; give the collector's --database")
        mode = "rwc" if writable else "ro"
        # A reader makes the log if there is none. Where it may not, no collector has the file open either.
        if (
            not writable
            and not os.access(path.parent, os.W_OK, effective_ids=True)
            and not Path(f"{path}-wal").exists()
        ):
            mode += "&immutable=1"
        try:
            self._file = sqlite3.connect(f"{path.as_uri()}?mode={mode}", BUSY_SECONDS, isolation_level=None, uri=True)
        except sqlite3.Error as error:
            raise ConfigError(f"{self.name} cannot be opened: {error}; check the path, and who may use it") from None
        try:
            self.query(f"PRAGMA cache_size = -{_CACHE_KIBIBYTES}")
            if writable:
                for setting in ("journal_mode = WAL", "synchronous = FULL", f"wal_autocheckpoint = {_LOG_PAGES}"):
                    self.query(f"PRAGMA {setting}")
        except BaseException:
            self.close()
            raise

    def query(self, statement: str, parameters: Sequence[Any] = ()) -> list[Row]:
        with self._in_words():
            return self._file.execute(statement, parameters).fetchall()

    def execute_many(self, statement: str, rows: Sequence[Row]) -> None:
        with self._in_words():
            self._file.executemany(statement, rows)

    def insert(self, table: str, rows: Sequence[Row], on_conflict: str = "DO NOTHING") -> None:
        places = ", ".join("?" * len(COLUMNS[table]))
        self.execute_many(f"INSERT INTO {table} VALUES ({places}) ON CONFLICT {on_conflict}", rows)

    def writing(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN IMMEDIATE")

    def reading(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN")

    def take_place(self, number: int) -> bool:
        # A file of its own: closing another descriptor of the database would drop SQLite's locks on it.
        lock = os.open(f"{self._path}-place-{number}", os.O_RDONLY | os.O_CREAT, 0o640)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            return False
        self._locks[number] = lock
        return True

    def leave_place(self, number: int) -> None:
        os.close(self._locks.pop(number))

    def has_table(self, name: str) -> bool:
        return bool(self.query("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)))

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._file.close()
        for number in list(self._locks):
            self.leave_place(number)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self.query(begin)
        try:
            yield
            self.query("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._file.rollback()
            raise

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DataError, OverflowError) as error:
            raise UnfitValueError(str(error)) from None
        except sqlite3.OperationalError as error:
            raise DatabaseError(f"{self.name} cannot be used: {error}; check the disk, and who may use it") from None
        except sqlite3.DatabaseError as error:
            raise EdgetrackError(
                f"{self.name} is damaged or is something else: {error}; restore a backup, or give another --database"
            ) from None
