"""The central database's tables, and the views that are its public face. SQLite and PostgreSQL both read this SQL."""

from collections.abc import Callable
from typing import NamedTuple

FORMAT_VERSION = 1

# Times are Unix seconds. `stream` and `series` are ids, except in their own tables.
_TABLES = {
    "edgetrack_format": ("version INTEGER, id TEXT", "version"),
    "streams": ("id INTEGER, node TEXT, stream TEXT", "id"),
    "series": ("id INTEGER, kind TEXT, node TEXT, camera TEXT, name TEXT, label TEXT", "id"),
    "stored_events": ("stream INTEGER, seq BIGINT, v INTEGER, type TEXT, time FLOAT, payload TEXT", "stream, seq"),
    # Each quarter of an hour, and again each hour. `present` counts those who were in a zone when the interval began.
    "sums": (
        "length INTEGER, start BIGINT, series INTEGER, first BIGINT, second BIGINT, peak BIGINT, present BIGINT",
        "length, start, series",
    ),
    # The next two keep the box's own times. Their views add the corrections.
    "runs": (
        "stream INTEGER, series INTEGER, first_seq BIGINT, last_seq BIGINT, began FLOAT, ended FLOAT, "
        "in_before BIGINT, out_before BIGINT, in_after BIGINT, out_after BIGINT",
        "stream, series, first_seq",
    ),
    "spans": (
        "series INTEGER, stream INTEGER, start FLOAT, stop FLOAT, seq BIGINT, unreliable INTEGER, "
        "clock_unsure INTEGER, simulated INTEGER",
        "series, stream, start",
    ),
    "corrections": (
        "stream INTEGER, first_seq BIGINT, last_seq BIGINT, seq BIGINT, seconds FLOAT, clock_unsure INTEGER",
        "stream, first_seq",
    ),
    "dropped": ("stream INTEGER, first_seq BIGINT, last_seq BIGINT", "stream, last_seq"),
    "node_states": ("node TEXT, status TEXT, heard FLOAT, health TEXT, online_since TEXT", "node"),
    "rejected": ("digest TEXT, received FLOAT, topic TEXT, reason TEXT, payload TEXT", "digest"),
    "places": ("number INTEGER", "number"),
}
COLUMNS = {name: [column.split()[0] for column in columns.split(", ")] for name, (columns, _) in _TABLES.items()}
_READ_BY_KEY = ("sums", "runs", "spans")


class Dialect(NamedTuple):
    field: Callable[[str, str, str], str]  # a column's JSON, a key in it, and the SQL type wanted
    whole: str  # the function that a cast to an integer needs in order to round down
    compact: str  # ends a table that is only ever read by its key


def statements(dialect: Dialect) -> list[str]:
    tables = [
        f"CREATE TABLE {name} ({columns}, PRIMARY KEY ({key})) {dialect.compact if name in _READ_BY_KEY else ''}"
        for name, (columns, key) in _TABLES.items()
    ]
    indexes = [
        "CREATE INDEX stored_events_by_time ON stored_events (time)",
        "CREATE INDEX rejected_by_time ON rejected (received)",
    ]
    return [*tables, *indexes, *(f"CREATE VIEW {name} AS {query}" for name, query in _views(dialect).items())]


def _correction(stream: str, seq: str, column: str = "seconds") -> str:
    return (
        f"(SELECT c.{column} FROM corrections c WHERE c.stream = {stream} AND c.first_seq <= {seq} "
        f"AND c.last_seq >= {seq} ORDER BY c.first_seq DESC LIMIT 1)"
    )


def _views(dialect: Dialect) -> dict[str, str]:
    field, whole, _ = dialect

    def fields(column: str, **types: str) -> str:
        return ", ".join(f"{field(column, key, kind)} AS {key}" for key, kind in types.items())

    return {
        "true_runs": f"""
            SELECT stream, series, first_seq, last_seq, in_before, out_before, in_after, out_after,
                began + coalesce({_correction("r.stream", "r.first_seq")}, 0) AS began,
                lag(ended + coalesce({_correction("r.stream", "r.last_seq")}, 0)) OVER earlier AS previous_time,
                lag(last_seq) OVER earlier AS previous_seq,
                lag(in_after) OVER earlier AS previous_in, lag(out_after) OVER earlier AS previous_out
            FROM runs r WINDOW earlier AS (PARTITION BY stream, series ORDER BY first_seq)""",
        "true_spans": f"""
            SELECT series, unreliable, simulated,
                start + coalesce({_correction("s.stream", "s.seq")}, 0) AS start,
                stop + coalesce({_correction("s.stream", "s.seq")}, 0) AS stop,
                coalesce({_correction("s.stream", "s.seq", "clock_unsure")}, clock_unsure) AS clock_unsure
            FROM spans s""",
        # Totals that have fallen were reset in between. A jump counts only if enough events are missing to explain it.
        "jumps": """
            SELECT *, CASE WHEN count_in + count_out < first_seq - coalesce(previous_seq, 0) AND EXISTS (
                    SELECT 1 FROM runs w WHERE w.stream = j.stream AND w.series = 0
                    AND w.first_seq > coalesce(j.previous_seq, 0) AND w.first_seq <= j.first_seq
                ) AND (previous_seq IS NOT NULL OR EXISTS (
                    SELECT 1 FROM runs w WHERE w.stream = j.stream AND w.series = 0 AND w.first_seq = 0
                )) THEN 1 ELSE 0 END AS is_loss
            FROM (
                SELECT stream, series, first_seq, previous_seq, coalesce(previous_time, began) AS since, began AS time,
                    in_before - CASE WHEN in_before >= previous_in AND out_before >= previous_out
                        THEN previous_in ELSE 0 END AS count_in,
                    out_before - CASE WHEN in_before >= previous_in AND out_before >= previous_out
                        THEN previous_out ELSE 0 END AS count_out
                FROM true_runs WHERE series > 0
            ) j WHERE count_in + count_out > 0""",
        "events": """
            SELECT e.time, s.node, s.stream, e.seq, e.v, e.type, e.payload
            FROM stored_events e JOIN streams s ON s.id = e.stream""",
        "crossings": f"""
            SELECT time, node, {fields("payload", camera="text", line="text", direction="text")},
                {field("payload", "label", "text")} AS class, {fields("payload", speed="float", wrong_way="boolean")},
                stream, seq
            FROM events WHERE type = 'crossing' AND v <= 1""",
        "recovered": """
            SELECT j.since, j.time, s.node, s.camera, s.name AS line, j.count_in, j.count_out
            FROM jumps j JOIN series s ON s.id = j.series WHERE j.is_loss = 1""",
        "counts": f"""
            SELECT q.start AS time, s.node, s.camera, s.name AS line, s.label AS class,
                q.first AS count_in, q.second AS count_out
            FROM sums q JOIN series s ON s.id = q.series WHERE q.length = 900 AND s.kind = 'line'
            UNION ALL
            SELECT CAST({whole}(time) AS BIGINT) / 900 * 900, node, camera, line, '', count_in, count_out
            FROM recovered""",
        "coverage": """
            SELECT t.start, t.stop, s.node, s.camera, s.kind, s.name, t.unreliable, t.clock_unsure, t.simulated
            FROM true_spans t JOIN series s ON s.id = t.series""",
        "gaps": """
            SELECT r.previous_time AS since, r.began AS time, s.node, s.stream,
                r.previous_seq + 1 AS first_seq, r.first_seq - 1 AS last_seq,
                CASE WHEN EXISTS (
                    SELECT 1 FROM dropped d WHERE d.stream = r.stream
                    AND d.last_seq > r.previous_seq AND d.first_seq < r.first_seq
                ) THEN 'box' ELSE 'broker' END AS lost_by
            FROM true_runs r JOIN streams s ON s.id = r.stream WHERE r.series = 0 AND r.previous_seq IS NOT NULL""",
        "nodes": f"""
            SELECT node, status, heard AS last_heard, {fields("health", version="text", backlog="bigint")}, health
            FROM node_states""",
    }
