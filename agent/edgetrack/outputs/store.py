"""The SQLite file that holds the events not yet acknowledged, the totals, the history and the numbering."""

import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from edgetrack.errors import EdgetrackError
from edgetrack.history import salvage, tables
from edgetrack.history.records import Changes
from edgetrack.messages import InOut, Totals

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"EDGT")
_FORMAT_1 = f"""
    CREATE TABLE events (position INTEGER PRIMARY KEY, payload BLOB NOT NULL, checksum INTEGER NOT NULL);
    CREATE TABLE totals (camera TEXT, line TEXT, totals BLOB NOT NULL, PRIMARY KEY (camera, line)) WITHOUT ROWID;
    CREATE TABLE ledger (
        id INTEGER PRIMARY KEY, stream TEXT NOT NULL, seq INTEGER NOT NULL,
        position INTEGER NOT NULL, delivered INTEGER NOT NULL
    );
    PRAGMA application_id = {_APPLICATION_ID};
"""
# The log is written over and over in place, and the pages of removed events are used again. With room taken for both
# beforehand, a disk that something else has filled makes no difference for some hours, while the broker keeps up.
_LOG_PAGES = 200
_LOG_ROOM_BYTES = 1_250_000
_FREE_ROOM_BYTES = 256_000
_CACHE_KIBIBYTES = 512
# About four pages: a damaged page takes few sound events with it.
_SALVAGE_ROWS = 64

LineKey = tuple[str, str]  # camera and line


class Row(NamedTuple):
    position: int  # counts every event ever stored here; unlike `seq` it does not start again with a new stream
    payload: bytes  # JSON


class Ledger(msgspec.Struct, frozen=True):
    stream: str
    seq: int = 0  # of the newest event
    position: int = 0  # of the newest event
    delivered: int = 0  # the position up to which the broker has acknowledged

    def with_new_stream(self) -> "Ledger":
        return Ledger(new_stream(), 0, self.position, self.delivered)


def new_stream() -> str:
    return secrets.token_hex(4)


class CorruptStoreError(Exception):
    """The file is damaged, or is something else than a store."""


@contextmanager
def _telling_damage() -> Iterator[None]:
    """Tell a damaged file from a disk that is full or read-only, which stays an `sqlite3.OperationalError`."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        # A plain SQLITE_ERROR from statements that never change means that a table or column is gone.
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
        if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
            raise
        raise CorruptStoreError(str(error)) from error
    except (msgspec.DecodeError, TypeError, UnicodeDecodeError) as error:
        raise CorruptStoreError(str(error)) from error


class Store:
    """Used by one thread at a time. The state folder's lock keeps other writers out; reports may read meanwhile."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._path: Path | None = None  # of a file that may be written

    @classmethod
    def open(cls, path: Path) -> Self:
        """Open the store for writing, and make it if it is new."""
        store = cls._connect(f"{path.absolute().as_uri()}?mode=rwc", path, writable=True)
        store._path = path
        store.take_room(is_opening=True)
        return store

    @classmethod
    def open_to_read(cls, path: Path) -> Self:
        """Open a store on a disk that cannot be written, with whatever its log still holds."""
        # SQLite can take no lock on a file opened for reading, and would make a log if there were none.
        how = "vfs=unix-none" if Path(f"{path}-wal").exists() else "immutable=1"
        return cls._connect(f"{path.absolute().as_uri()}?mode=ro&{how}", path, writable=False)

    @classmethod
    def in_memory(cls) -> Self:
        return cls._connect("file::memory:", Path(), writable=True)

    @classmethod
    def _connect(cls, uri: str, path: Path, *, writable: bool) -> Self:
        database = sqlite3.connect(uri, uri=True, timeout=1.0, check_same_thread=False)
        try:
            with _telling_damage():
                if not writable:
                    # With this SQLite keeps the log's index in memory, and not in one more file.
                    database.execute("PRAGMA locking_mode = EXCLUSIVE")
                    # Despite its name, this lets SQLite read what is left of a file that was cut short.
                    database.execute("PRAGMA writable_schema = ON")
                version = check_format(database, path)
                database.execute(f"PRAGMA cache_size = -{_CACHE_KIBIBYTES}")
                if writable:
                    database.execute("PRAGMA journal_mode = WAL")
                    database.execute("PRAGMA synchronous = FULL")
                    database.execute("PRAGMA secure_delete = OFF")  # which would write every freed page again
                    database.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
                    cls(database)._upgrade(version)
                elif not version:
                    raise sqlite3.OperationalError("the store is still empty")
        except BaseException:
            database.close()
            raise
        return cls(database)

    def _upgrade(self, version: int) -> None:
        """In one transaction, so that a crash leaves the old format whole."""
        if version == FORMAT_VERSION:
            return
        with self._database as database:
            database.executescript(f"BEGIN; {'' if version else _FORMAT_1} {tables.SCHEMA}")
            earlier = [(*line, InOut(totals.inward, totals.outward)) for line, totals in self.totals().items()]
            tables.write(database, Changes(checkpoints={"earlier totals": msgspec.json.encode(earlier)}))
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def take_room(self, *, is_opening: bool = False) -> None:
        """The history uses the free pages up, so this is done again from time to time."""
        if self._path is None:
            return
        with suppress(OSError, sqlite3.Error):  # Any fault shows again at the next write.
            free = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
            # A file that has just been opened may be damaged, and is then to be set aside as it was found.
            may_grow = not is_opening or self._path.stat().st_size < _FREE_ROOM_BYTES
            if may_grow and self._database.execute(free).fetchone()[0] < _FREE_ROOM_BYTES / 2:
                self._database.executescript(
                    f"CREATE TABLE IF NOT EXISTS room AS SELECT zeroblob({_FREE_ROOM_BYTES});"
                    "DROP TABLE room; PRAGMA wal_checkpoint;"
                )
            with open(f"{self._path}-wal", "r+b") as log:  # SQLite ignores zeros past the last entry.
                os.posix_fallocate(log.fileno(), 0, _LOG_ROOM_BYTES)

    def saved(self) -> Changes:
        """The history's clocks and checkpoints."""
        with _telling_damage():
            if self._database.execute("PRAGMA user_version").fetchone()[0] < 2:  # on a disk that allows no upgrade
                return Changes()
            return Changes(
                clocks=tables.read_clocks(self._database), checkpoints=tables.read_checkpoints(self._database)
            )

    def readable_history(self) -> Iterator[Changes]:
        return salvage.readable_changes(self._database)

    def clear_history(self) -> None:
        with self._database as database:
            database.execute("DELETE FROM hours")
            database.execute("DELETE FROM spans")

    def ledger(self) -> Ledger | None:
        """None until something has been written."""
        with _telling_damage():
            row = self._database.execute("SELECT stream, seq, position, delivered FROM ledger").fetchone()
            return (
                None if row is None else msgspec.convert(dict(zip(Ledger.__struct_fields__, row, strict=True)), Ledger)
            )

    def totals(self) -> dict[LineKey, Totals]:
        with _telling_damage():
            rows = self._database.execute("SELECT camera, line, totals FROM totals").fetchall()
            return {(camera, line): msgspec.json.decode(totals, type=Totals) for camera, line, totals in rows}

    def newest_position(self) -> int:
        with _telling_damage():
            return int(self._database.execute("SELECT ifnull(max(position), 0) FROM events").fetchone()[0])

    def read(self, after: int, limit: int) -> list[Row]:
        """The oldest events past the position `after`."""
        query = "SELECT position, payload, checksum FROM events WHERE position > ? ORDER BY position LIMIT ?"
        with _telling_damage():
            rows = self._database.execute(query, (after, limit)).fetchall()
            for position, payload, checksum in rows:
                if zlib.crc32(payload) != checksum or position <= after:
                    raise CorruptStoreError(f"the event at position {position} has changed since it was stored")
                after = position
        return [Row(position, payload) for position, payload, _ in rows]

    def readable_rows(self, after: int, last: int) -> Iterator[Row]:
        """Every event up to the position `last` that can still be read, stepping over damage."""
        while after < last:
            try:
                rows = self.read(after, _SALVAGE_ROWS)
            except (CorruptStoreError, sqlite3.Error):
                after += _SALVAGE_ROWS
                continue
            yield from (row for row in rows if row.position <= last)
            after = rows[-1].position if rows else last

    def write(
        self,
        ledger: Ledger,
        rows: Iterable[Row],
        totals: Mapping[LineKey, Totals],
        remove_to: int = 0,
        history: Iterable[Changes] = (),
    ) -> None:
        """Add these, and remove the events up to the position `remove_to`: all or none, and synced."""
        database = self._database
        with _telling_damage(), database:
            events = ((position, payload, zlib.crc32(payload)) for position, payload in rows)
            database.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", events)
            if totals:
                lines = [(*key, msgspec.json.encode(value)) for key, value in totals.items()]
                database.executemany("INSERT OR REPLACE INTO totals VALUES (?, ?, ?)", lines)
            for changes in history:
                tables.write(database, changes)
            if remove_to:
                database.execute("DELETE FROM events WHERE position <= ?", (remove_to,))
            database.execute("INSERT OR REPLACE INTO ledger VALUES (1, ?, ?, ?, ?)", msgspec.structs.astuple(ledger))

    def close(self) -> None:
        with suppress(sqlite3.Error):  # What was committed is in the log, which the next start reads.
            self._database.close()


def check_format(database: sqlite3.Connection, path: Path) -> int:
    """The file's format, or 0 if it is still empty. Refuses what this version cannot use."""
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    (table_count,) = database.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if (application, version, table_count) == (0, 0, 0):
        return 0
    if application != _APPLICATION_ID or version < 1:
        raise CorruptStoreError("it is not an outbox")
    if version > FORMAT_VERSION:
        raise EdgetrackError(
            f"the store {path} has format {version}, and this edgetrack reads formats up to {FORMAT_VERSION}; "
            "install the newer edgetrack again, or give this one another state folder"
        )
    return int(version)
