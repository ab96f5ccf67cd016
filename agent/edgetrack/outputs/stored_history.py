"""Opens the history in a state folder for a report, whether or not a daemon is writing to it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.history.reader import StoredHistory
from edgetrack.history.records import Changes
from edgetrack.outputs.state_folder import StateFolder
from edgetrack.outputs.store import CorruptStoreError, check_format

BUSY_SECONDS = 5.0


@contextmanager
def read_history(folder: Path, unstored: Changes | None = None) -> Iterator[StoredHistory]:
    """All that is read inside the block is of one moment. The daemon never waits for it, and nothing is changed."""
    path = StateFolder(folder).store_path
    try:
        # Opened only to learn the cause: closing the file would drop the locks that SQLite holds in this process.
        if not os.access(path, os.R_OK, effective_ids=True):
            path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        raise ConfigError(
            f"{folder} holds no history; give the daemon's configuration file, or its state folder with --state"
        ) from None
    except OSError as error:
        raise EdgetrackError(f"{path} cannot be read: {error.strerror}; run this as the daemon's user") from None
    try:
        with closing(_connect(path)) as database:
            if check_format(database, path) < 2:
                raise EdgetrackError(f"{folder} has no history yet; it begins when this version of the daemon starts")
            yield StoredHistory(database, unstored)
    except sqlite3.OperationalError as error:
        raise EdgetrackError(
            f"{path} cannot be read: {error}; check the disk, and run this as the daemon's user"
        ) from None
    except (sqlite3.DatabaseError, CorruptStoreError, msgspec.DecodeError) as error:
        raise EdgetrackError(
            f"{path} is damaged: {error}; to save what can be saved, stop the daemon, "
            f"make an empty file named {StateFolder(folder).salvage_request.name} beside it, and start the daemon"
        ) from None


def _connect(path: Path) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode=ro"
    database = sqlite3.connect(address, uri=True, timeout=BUSY_SECONDS)
    try:
        database.execute("BEGIN")
        database.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.Error as error:
        database.close()
        # A reader makes the log if there is none. Where it may not, no daemon has the file open either.
        if not isinstance(error, sqlite3.OperationalError) or Path(f"{path}-wal").exists():
            raise
        return sqlite3.connect(f"{address}&immutable=1", uri=True)
    return database
