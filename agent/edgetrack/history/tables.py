"""The history's tables in an SQLite file. The caller owns the connection and its transactions."""

import sqlite3

import msgspec

from edgetrack.history.records import Changes, Clock, Figures, Series

# A row holds an hour: its sums, which are all that most reports need, and its minutes packed into a few bytes each.
SCHEMA = """
    CREATE TABLE series (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, camera TEXT NOT NULL, name TEXT NOT NULL, label TEXT NOT NULL,
        simulated INTEGER NOT NULL, UNIQUE (kind, camera, name, label, simulated)
    );
    CREATE TABLE hours (
        clock INTEGER, hour INTEGER, series INTEGER, first INTEGER NOT NULL, second INTEGER NOT NULL,
        peak INTEGER NOT NULL, minutes BLOB NOT NULL, PRIMARY KEY (clock, hour, series)
    ) WITHOUT ROWID;
    CREATE TABLE spans (
        clock INTEGER, start INTEGER, series INTEGER, state TEXT, stop INTEGER NOT NULL,
        PRIMARY KEY (clock, start, series, state)
    ) WITHOUT ROWID;
    CREATE TABLE clocks (id INTEGER PRIMARY KEY, clock BLOB NOT NULL);
    CREATE TABLE checkpoints (name TEXT PRIMARY KEY, value BLOB NOT NULL);
"""

# MessagePack: the minute and its three figures, for each minute that has any.
unpack_minutes = msgspec.msgpack.Decoder(list[int]).decode


def write(database: sqlite3.Connection, changes: Changes) -> None:
    for clock in changes.clocks.values():
        database.execute("INSERT OR REPLACE INTO clocks VALUES (?, ?)", (clock.id, msgspec.json.encode(clock)))
    database.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", changes.checkpoints.items())
    changed = [key[2] for key in changes.hours] + [key[2] for key in changes.spans]
    ids = {series: _id_of(database, series) for series in dict.fromkeys(changed)}
    for (clock_id, hour, series), minutes in changes.hours.items():
        _add_to_hour(database, (clock_id, hour, ids[series]), minutes)
    database.executemany(
        "INSERT INTO spans VALUES (?, ?, ?, ?, ?) ON CONFLICT (clock, start, series, state) "
        "DO UPDATE SET stop = excluded.stop WHERE excluded.stop > stop",
        [(clock, start, ids[series], state, stop) for (clock, start, series, state), stop in changes.spans.items()],
    )
    if changes.keep_days is not None:
        _remove_old_days(database, changes.keep_days)


def read_clocks(database: sqlite3.Connection) -> dict[int, Clock]:
    rows = database.execute("SELECT id, clock FROM clocks ORDER BY id").fetchall()
    return {number: msgspec.json.decode(clock, type=Clock) for number, clock in rows}


def read_checkpoints(database: sqlite3.Connection) -> dict[str, bytes]:
    return dict(database.execute("SELECT name, value FROM checkpoints").fetchall())


def read_series(database: sqlite3.Connection) -> dict[int, Series]:
    rows = database.execute("SELECT id, kind, camera, name, label, simulated FROM series").fetchall()
    return {row[0]: Series(row[1], row[2], row[3], row[4], bool(row[5])) for row in rows}


def clocks_in_use(database: sqlite3.Connection) -> dict[int, Clock]:
    """As they must be taken where their descriptions are lost, or are on the disk while this store is in memory."""
    clocks = {}
    for table in ("hours", "spans"):
        number, query = -1, f"SELECT min(clock) FROM {table} WHERE clock > ?"
        while (number := database.execute(query, (number,)).fetchone()[0]) is not None:
            clocks[number] = Clock(number, is_unsure=True)
    return clocks


def _id_of(database: sqlite3.Connection, series: Series) -> int:
    query = "SELECT id FROM series WHERE (kind, camera, name, label, simulated) = (?, ?, ?, ?, ?)"
    if found := database.execute(query, series).fetchone():
        return int(found[0])
    return database.execute("INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?)", series).lastrowid or 0


def minutes_in(packed: bytes) -> dict[int, Figures]:
    numbers = unpack_minutes(packed)
    return {numbers[at]: Figures(*numbers[at + 1 : at + 4]) for at in range(0, len(numbers), 4)}


def _add_to_hour(database: sqlite3.Connection, key: tuple[int, int, int], added: dict[int, Figures]) -> None:
    found = database.execute("SELECT minutes FROM hours WHERE (clock, hour, series) = (?, ?, ?)", key).fetchone()
    minutes = minutes_in(found[0]) if found else {}
    for minute, figures in added.items():
        minutes[minute] = minutes[minute].plus(figures) if minute in minutes else figures
    numbers = [number for minute in sorted(minutes) for number in (minute, *minutes[minute])]
    sums = sum(numbers[1::4]), sum(numbers[2::4]), max(numbers[3::4])
    row = (*key, *sums, msgspec.msgpack.encode(numbers))
    database.execute("INSERT OR REPLACE INTO hours VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _remove_old_days(database: sqlite3.Connection, keep_days: int) -> None:
    """It goes by the days that have counts and never by today's date, so a clock set years ahead removes nothing."""
    clocks, days = read_clocks(database).values(), set()
    for clock in clocks:
        query, shift, after = (
            "SELECT min(hour) FROM hours WHERE clock = ? AND hour >= ?",
            clock.correction // 3600,
            -1e9,
        )
        while (hour := database.execute(query, (clock.id, after)).fetchone()[0]) is not None:
            days.add(day := (hour + shift) // 24)
            after = (day + 1) * 24 - shift
    if len(days) <= keep_days + 1:  # One more, since these are days of UTC and a local day lies in two of them.
        return
    for clock in clocks:
        oldest_hour = sorted(days)[-keep_days - 1] * 24 - clock.correction // 3600
        database.execute("DELETE FROM hours WHERE clock = ? AND hour < ?", (clock.id, oldest_hour))
        # A span that began earlier is cut, or the removed days would read as days with no traffic.
        bounds = {"clock": clock.id, "oldest": int(oldest_hour * 3_600_000)}
        database.execute(
            "INSERT INTO spans SELECT clock, :oldest, series, state, stop FROM spans "
            "WHERE clock = :clock AND start < :oldest AND stop > :oldest "
            "ON CONFLICT (clock, start, series, state) DO UPDATE SET stop = max(stop, excluded.stop)",
            bounds,
        )
        database.execute("DELETE FROM spans WHERE clock = :clock AND start < :oldest", bounds)
