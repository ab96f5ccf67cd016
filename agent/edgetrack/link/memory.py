"""What `edgetrack link` keeps across a restart: the recent passages, and the matches that it learned from."""

import logging
import sqlite3
from pathlib import Path

import msgspec

from edgetrack.errors import EdgetrackError
from edgetrack.link.matcher import MAX_PASSAGES, Match, Matcher
from edgetrack.link.passage import Passage
from edgetrack.link.route import MAX_EXAMPLES, Pair
from edgetrack.messages import TrackEnd
from edgetrack.outputs.damaged_file import set_aside

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE passages (
        key TEXT UNIQUE NOT NULL, view TEXT NOT NULL, event BLOB NOT NULL,
        identity INTEGER, has_previous INTEGER NOT NULL, has_next INTEGER NOT NULL
    );
    CREATE INDEX passages_by_view ON passages (view);
    CREATE TABLE examples (route TEXT NOT NULL, before BLOB NOT NULL, after BLOB NOT NULL);
    CREATE INDEX examples_by_route ON examples (route);
    CREATE TABLE identities (last INTEGER NOT NULL);
    INSERT INTO identities VALUES (0);
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


class Memory:
    """Opening it fills `matcher` with what was stored. The outbox's lock on the folder keeps other processes out."""

    def __init__(self, folder: Path, matcher: Matcher) -> None:
        self._path = folder / "link.db"
        try:
            try:
                self._load(matcher)
            except (sqlite3.DatabaseError, msgspec.DecodeError, ValueError) as error:
                if isinstance(error, sqlite3.OperationalError):
                    raise
                self._set_aside()
                self._load(matcher)
        except sqlite3.Error as error:
            raise EdgetrackError(
                f"{self._path} cannot be used ({error}); check the disk, or give another --state"
            ) from None

    def keep(self, passage: Passage, matches: list[Match], last_identity: int) -> None:
        try:
            with self._database:
                for changed in (passage, *(side for match in matches for side in match.pair)):
                    self._write_passage(changed)
                self._keep_newest("passages", "view", passage.view, MAX_PASSAGES)
                for pair in (match.pair for match in matches):
                    route = f"{pair.before.view}/{pair.after.view}"
                    events = (msgspec.json.encode(side.event) for side in pair)
                    self._database.execute("INSERT INTO examples VALUES (?, ?, ?)", (route, *events))
                    self._keep_newest("examples", "route", route, MAX_EXAMPLES)
                self._database.execute("UPDATE identities SET last = ?", (last_identity,))
        except sqlite3.Error as error:
            log.warning("%s cannot be written (%s); matching goes on, but a restart will forget it", self._path, error)

    def close(self) -> None:
        self._database.close()

    def _load(self, matcher: Matcher) -> None:
        database = self._database = sqlite3.connect(self._path)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise EdgetrackError(f"{self._path} was written by a later edgetrack; upgrade, or give another --state")
        if not version:
            database.executescript(_SCHEMA)
        database.execute("PRAGMA journal_mode = WAL")
        rows = database.execute("SELECT event, identity, has_previous, has_next FROM passages ORDER BY rowid")
        passages = [_passage(*row) for row in rows]
        rows = database.execute("SELECT before, after FROM examples ORDER BY rowid")
        examples = [Pair(_passage(before), _passage(after)) for before, after in rows]
        matcher.restore(passages, examples, *database.execute("SELECT last FROM identities").fetchone())

    def _set_aside(self) -> None:
        self.close()
        aside = set_aside(self._path)
        log.error("%s is damaged and was set aside as %s; learning starts again", self._path, aside.name)

    def _write_passage(self, passage: Passage) -> None:
        state = passage.identity, passage.has_previous, passage.has_next
        self._database.execute(
            "INSERT INTO passages VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO UPDATE SET "
            "identity = excluded.identity, has_previous = excluded.has_previous, has_next = excluded.has_next",
            (passage.key, passage.view, msgspec.json.encode(passage.event), *state),
        )

    def _keep_newest(self, table: str, column: str, value: str, count: int) -> None:
        newest = f"SELECT rowid FROM {table} WHERE {column} = :value ORDER BY rowid DESC LIMIT {count}"
        self._database.execute(
            f"DELETE FROM {table} WHERE {column} = :value AND rowid NOT IN ({newest})", {"value": value}
        )


def _passage(event: bytes, identity: int | None = None, has_previous: int = 0, has_next: int = 0) -> Passage:
    passage = Passage.of(msgspec.json.decode(event, type=TrackEnd))
    passage.identity, passage.has_previous, passage.has_next = identity, bool(has_previous), bool(has_next)
    return passage
