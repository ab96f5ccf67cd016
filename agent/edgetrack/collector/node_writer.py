"""Keeps each node's newest status and health, and when it was last heard."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from edgetrack.collector.catalogue import Catalogue
from edgetrack.collector.database import Database, Row
from edgetrack.collector.event_writer import note_start, write_spans
from edgetrack.collector.events import Count, Name, Seconds, Time, as_json
from edgetrack.history.clocks import STEP_SECONDS

# A box whose health says another time than this has a wrong clock, or the message is an old one.
CLOCK_TOLERANCE_SECONDS = 300.0
# With more events than this still on the box, the time would read as counted and empty.
SMALL_BACKLOG = 10
_REPLACE = "(node) DO UPDATE SET " + ", ".join(
    f"{name} = excluded.{name}" for name in ("status", "heard", "health", "online_since")
)


class LineHealth(Struct):
    reliable: bool = True


class CameraHealth(Struct):
    online: bool
    restarts: int = 0
    lines: dict[Name, LineHealth] = {}


class Health(Struct, kw_only=True):
    time: Time
    stream: Name
    seq: Annotated[int, Meta(ge=0, le=2**53)]
    backlog: Count
    uptime: Seconds = 0.0
    version: str = ""
    clock_synced: bool | None = None
    sends_coverage: bool = False
    problems: list[str] = []
    cameras: dict[Name, CameraHealth] = {}


def read_health(payload: bytes) -> tuple[Health, str]:
    """With its payload as JSON. Raises `ValueError` with the reason if it is none."""
    payload = as_json(payload)
    try:
        return msgspec.json.decode(payload, type=Health), payload.decode()
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None


@dataclass(slots=True)
class News:
    """Of one node, from one batch."""

    status: str | None = None
    heard: float | None = None
    healths: list[tuple[Health, str]] = field(default_factory=list)


def write_nodes(database: Database, catalogue: Catalogue, news: Mapping[str, News], now: float) -> None:
    """Within `Database.writing`."""
    if not news:
        return
    query = f"SELECT * FROM node_states WHERE node IN ({', '.join('?' * len(news))})"
    stored = {row[0]: row[1:] for row in database.query(query, list(news))}
    rows, spans, starts = [], [], []
    for node, told in news.items():
        status, heard, payload, since = stored.get(node, (None, None, None, "{}"))
        for health, newer_payload in told.healths:
            stream = catalogue.streams[node, health.stream]
            if health.seq <= health.backlog:
                starts.append((stream, health.time))
            if not health.sends_coverage:
                online = _online_since(health, payload and read_health(payload.encode())[0], msgspec.json.decode(since))
                since = msgspec.json.encode(online).decode()
                spans += _spans(catalogue, node, health, online) if _is_up_to_date(health, now) else []
            payload = newer_payload
        heard = max(filter(None, (heard, told.heard)), default=None)
        rows.append((node, told.status or status, heard, payload, since))
    database.insert("node_states", rows, _REPLACE)
    write_spans(database, spans)
    note_start(database, starts)


def _online_since(health: Health, before: Health | None, since: Mapping[str, float]) -> dict[str, float]:
    """A camera that the same process has not had to restart was counting all along, even through an outage."""
    steady = {}
    if before and abs(health.time - health.uptime - before.time + before.uptime) < STEP_SECONDS:
        steady = {name: camera.restarts for name, camera in before.cameras.items() if name in since}
    return {
        name: since[name] if steady.get(name) == camera.restarts else health.time
        for name, camera in health.cameras.items()
        if camera.online
    }


def _is_up_to_date(health: Health, now: float) -> bool:
    return abs(health.time - now) < CLOCK_TOLERANCE_SECONDS and health.backlog <= SMALL_BACKLOG


def _spans(catalogue: Catalogue, node: str, health: Health, online: Mapping[str, float]) -> list[Row]:
    stream, marks = catalogue.streams[node, health.stream], (0, int(health.clock_synced is False), 0)
    return [
        (catalogue.series["camera", node, camera, camera, ""], stream, start, health.time, 0, *marks)
        for camera, start in online.items()
        if start < health.time
    ]
