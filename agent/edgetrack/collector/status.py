"""The state of each box, as the collector last heard it."""

import time
from collections.abc import Collection, Iterator
from typing import NamedTuple

import msgspec

from edgetrack.collector.database import Database
from edgetrack.collector.history import check_nodes
from edgetrack.collector.node_writer import read_health
from edgetrack.config.local_time import DAY, HOUR, MINUTE, Calendar
from edgetrack.reports.formats import byte_order_mark, csv_cell, printable, text_width


class NodeStatus(NamedTuple):
    node: str
    status: str
    last_heard: str | None
    silent_seconds: int | None
    backlog: int | None
    missing_events: int
    cameras_down: list[str]
    lines_unreliable: list[str]
    problems: list[str]
    version: str | None


def read_status(database: Database, nodes: Collection[str], calendar: Calendar) -> list[NodeStatus]:
    check_nodes(database, nodes)
    missing: dict[str, int] = dict(database.query("SELECT node, sum(last_seq - first_seq + 1) FROM gaps GROUP BY node"))
    found, now = [], time.time()
    for node, status, heard, payload in database.query("SELECT node, status, heard, health FROM node_states"):
        if nodes and node not in nodes:
            continue
        health = read_health(payload.encode())[0] if payload else None
        cameras = health.cameras.items() if health else ()
        problems = (
            health.problems + ["the clock is not synchronised"] * (health.clock_synced is False) if health else []
        )
        found.append(
            NodeStatus(
                node=node,
                status=status or "unknown",
                last_heard=heard and calendar.local(int(heard)).isoformat(),
                silent_seconds=heard and max(round(now - heard), 0),
                backlog=health.backlog if health else None,
                missing_events=int(missing.get(node, 0)),
                cameras_down=[name for name, camera in cameras if not camera.online],
                lines_unreliable=[
                    f"{name}/{line}"
                    for name, camera in cameras
                    for line, own in camera.lines.items()
                    if not own.reliable
                ],
                problems=problems,
                version=health.version if health else None,
            )
        )
    return sorted(found, key=lambda node: (node.node.casefold(), node.node))


def as_json(nodes: list[NodeStatus]) -> Iterator[str]:
    yield msgspec.json.encode({"v": 1, "nodes": [node._asdict() for node in nodes]}).decode() + "\n"


def as_csv(nodes: list[NodeStatus], separator: str) -> Iterator[str]:
    rows = [[", ".join(value) if isinstance(value, list) else value for value in node] for node in nodes]
    yield byte_order_mark(str(value) for row in rows for value in row) + separator.join(NodeStatus._fields) + "\n"
    yield from (separator.join(csv_cell(value, separator) for value in row) + "\n" for row in rows)


def as_table(nodes: list[NodeStatus]) -> Iterator[str]:
    rows = [["node", "status", "last heard", "backlog", "missing", "cameras down", "lines unreliable", "problems"]]
    for node in nodes:
        figures = [
            _ago(node.silent_seconds),
            "-" if node.backlog is None else str(node.backlog),
            str(node.missing_events),
        ]
        lists = [", ".join(names) or "-" for names in (node.cameras_down, node.lines_unreliable, node.problems)]
        rows.append([printable(cell) for cell in (node.node, node.status, *figures, *lists)])
    widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
    for row in rows if nodes else ():
        cells = (cell + " " * (width - text_width(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(cells).rstrip() + "\n"
    if not nodes:
        yield "The collector has heard of no box yet.\n"


def _ago(seconds: int | None) -> str:
    if seconds is None:
        return "never"
    size, unit = next(
        pair for pair in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (1, "s")) if 2 * pair[0] <= max(seconds, 2)
    )
    return f"{seconds // size} {unit} ago"
