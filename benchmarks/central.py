"""How fast a collector stores events, beside `mosquitto_sub`; its memory; and how long a fleet's report takes.

python -m benchmarks.central [speed] [report] [sqlite] [postgresql] [--events N]
"""

import argparse
import csv
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

from benchmarks.setup import EDGETRACK, print_table
from edgetrack.collector.database import is_postgresql, open_database
from edgetrack.collector.inbox import Message
from edgetrack.collector.store import Store
from edgetrack.config.local_time import DAY
from tests.agent.daemon.rig import Process
from tests.agent.history.box import at
from tests.brokers import Broker
from tests.postgresql import Postgresql

NODES = 200
MONTH_START, MONTH_SECONDS = at("2026-03-01T00:00Z"), 31 * DAY
EVENTS_FOR_EACH_COVERAGE = 10
# The shipped settings, but for TLS, logins and the broker's own disk.
SETTINGS = "allow_anonymous true\nmax_queued_messages 2000000\nmax_inflight_messages 1000"
FILTER = "edgetrack/+/cam/+/events/+"
_HEADER = '{"type":"%s","v":1,"node":"node-%d","camera":"door","stream":"9f2c41d0","seq":%d,"time":%.3f,'
_CROSSING = _HEADER + '"frame":%d,"line":"entry","direction":"%s","track":%d,"totals":{"in":%d,"out":%d}}'
_COVERAGE = _HEADER + '"start":%d,"lines":["entry"],"totals":{"entry":{"in":%d,"out":%d}}}'


def fleet_events(count, seconds):
    """The nodes take turns, which is the worst order for the database. Each has a different traffic."""
    turns, totals = count // NODES, [[0, 0] for _ in range(NODES)]
    for seq in range(1, turns + 1):
        now = MONTH_START + seconds * (seq - 0.5) / turns
        for node, own in enumerate(totals):
            if seq % EVENTS_FOR_EACH_COVERAGE == 0:
                kind, payload = "coverage", _COVERAGE % ("coverage", node, seq, now, now // DAY * DAY, *own)
            else:
                own[way := hash((node, seq)) % 7 % 2] += 1
                kind, payload = "crossing", _CROSSING % ("crossing", node, seq, now, seq, ("in", "out")[way], seq, *own)
            yield Message(f"edgetrack/node-{node}/cam/door/events/{kind}".encode(), payload.encode())


def batches(messages, size):
    while batch := list(islice(messages, size)):
        yield batch


def as_packets(batch):
    """MQTT 3.1.1 at QoS 1, made beforehand, since no client in Python could publish as fast as the broker takes."""
    bodies = [len(m.topic).to_bytes(2) + m.topic + (n + 1).to_bytes(2) + m.payload for n, m in enumerate(batch)]
    return len(batch), b"".join(bytes([0x32, len(body) % 128 + 128, len(body) // 128]) + body for body in bodies)


def publish(broker, packets):
    with socket.create_connection(("127.0.0.1", broker.port)) as link, link.makefile("rb") as answers:
        link.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        answers.read(4)
        for count, data in packets:
            link.sendall(data)
            assert len(answers.read(4 * count)) == 4 * count


def measure_speed(folder, url, count, *, is_backlog):
    """Live, the two subscribers run side by side. With a backlog, each has the machine to itself in turn."""
    packets = [as_packets(batch) for batch in batches(fleet_events(count, DAY), 500)]
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder, SETTINGS))
        peer = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-c", "-i", "peer", "-t", FILTER]
        collect = ("collect", "--broker", broker.url, "--database", url)
        subprocess.run([*peer, "-E"], check=True)
        collector = stack.enter_context(Process(folder, *collect))
        collector.wait_for(lambda: "collecting " in collector.output)
        database, peer_seconds = stack.enter_context(closing(open_database(url, writable=False))), []

        def run_peer():
            began = time.perf_counter()
            subprocess.run([*peer, "-C", str(count)], stdout=subprocess.DEVNULL, check=True)
            peer_seconds.append(time.perf_counter() - began)

        threads = [threading.Thread(target=run_peer), threading.Thread(target=publish, args=(broker, packets))]
        if is_backlog:
            collector.terminate()
            collector.wait()
            publish(broker, packets)
            run_peer()
            threads, collector = [], stack.enter_context(Process(folder, *collect))
            collector.wait_for(lambda: collector.output.count("collecting ") > 1)
        began, stored, memory = time.perf_counter(), 0, {}
        for thread in threads:
            thread.start()
        while stored < count:
            time.sleep(0.2)
            assert collector.poll() is None, collector.output
            stored = database.query("SELECT coalesce(sum(last_seq - first_seq), 0) FROM runs WHERE series = 0")[0][0]
            fifth = min(5 * int(stored) // count, 4)
            memory[fifth] = max(memory.get(fifth, 0), collector.memory_mb("VmRSS"))
        seconds = time.perf_counter() - began
        for thread in threads:
            thread.join()
        assert database.query("SELECT count(*) FROM stored_events") == [(count,)]
    rates = f"{count / seconds:,.0f}", f"{count / peer_seconds[0]:,.0f}", f"{peer_seconds[0] / seconds:.2f}"
    return *rates, " ".join(f"{megabytes:.0f}" for megabytes in memory.values())


def measure_reports(url, count):
    with closing(open_database(url, writable=True)) as database:
        store = Store(database, "edgetrack")
        for batch in batches(fleet_events(count, MONTH_SECONDS), 50_000):
            store.add(batch, time.time())
        if is_postgresql(url):  # or it would do this upkeep for a month of events while the first report is timed
            database.query("VACUUM ANALYZE")
            database.query("CHECKPOINT")
    rows = []
    for name, flags in {
        "all nodes by hour": ["--every", "1h"],
        "all nodes by day": ["--every", "1d"],
        "one node by 15 minutes": ["--node", "node-7"],
        "the status": ["--status"],
    }.items():
        command = [*EDGETRACK, "report", "--database", url, "--format", "csv", "--timezone", "Europe/Berlin", *flags]
        times = []
        for _ in range(3):
            began = time.perf_counter()
            printed = subprocess.run(command, capture_output=True, check=True, text=True).stdout
            times.append(time.perf_counter() - began)
        table = list(csv.DictReader(printed.splitlines()))
        if name.startswith("all"):
            crossings = count - count // NODES // EVENTS_FOR_EACH_COVERAGE * NODES
            assert sum(int(row["in"] or 0) + int(row["out"] or 0) for row in table) == crossings
        rows.append((name, f"{len(table):,}", f"{sorted(times)[1]:.2f}"))
    return rows


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--events", type=int, help="a multiple of 200 (default: a million, and ten for the report)")
    args = parser.parse_args()

    def chosen(*names):
        return [name for name in names if name in args.parts] or names

    for kind in chosen("sqlite", "postgresql"):
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            server = stack.enter_context(Postgresql()) if kind == "postgresql" else None

            def new_place(scratch=scratch, server=server):
                folder = Path(tempfile.mkdtemp(dir=scratch))
                return folder, server.new_database() if server else f"sqlite:///{folder}/counts.db"

            if "speed" in chosen("speed", "report"):
                count, header = args.events or 1_000_000, ("Stored a second", "`mosquitto_sub`", "Ratio")
                ways = {"published flat out": False, "a backlog": True}
                rows = [(way, *measure_speed(*new_place(), count, is_backlog=is_so)) for way, is_so in ways.items()]
                print_table((f"{kind}, {count:,} events", *header, "MB in each fifth"), rows)
            if "report" in chosen("speed", "report"):
                count = args.events or 10_000_000
                print_table((f"{kind}, {count:,} events", "Rows", "Seconds"), measure_reports(new_place()[1], count))


if __name__ == "__main__":
    main()
