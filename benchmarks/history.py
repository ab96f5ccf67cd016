"""A year of history on a box: its size, the time that reports take, and what they cost a live camera.

python -m benchmarks.history [DAYS]
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from msgspec.structs import replace

from benchmarks.setup import EDGETRACK, print_table
from edgetrack.config.camera import CameraConfig
from edgetrack.config.local_time import DAY
from edgetrack.config.web import WebConfig
from edgetrack.history.records import Changes, Clock, Figures, Series
from edgetrack.outputs.store import Ledger, Store
from tests.agent.daemon.rig import ENTRY, Process, health, write_config
from tests.agent.history.box import box, camera, site
from tests.agent.web.sites import ask
from tests.brokers import Broker, Recorder, free_port

LINES = [f"line-{number}" for number in range(16)]
CROSSINGS_A_DAY = 5000
CLASSES = {"person": 0.6, "car": 0.3, "bicycle": 0.1}
FIRST_DAY = date(2025, 10, 1)
ZONE = "Europe/Berlin"
# Busiest in the afternoon and never quite still, so that nearly every minute has to be stored.
_DAILY_SHAPE = 1.3 - np.cos(2 * np.pi * (np.arange(1440) / 60 - 3) / 24)
_SHARES = np.einsum("m,c,d->mcd", _DAILY_SHAPE / _DAILY_SHAPE.sum(), list(CLASSES.values()), [0.5, 0.5])


def crossings_of_a_day(chance):
    """By minute, line, class and direction."""
    counts = chance.multinomial(CROSSINGS_A_DAY, _SHARES.ravel(), len(LINES))
    return counts.reshape(len(LINES), *_SHARES.shape).swapaxes(0, 1)


def store_days(config, days):
    """Half an hour at a time, since 29 million transactions would take a day."""
    chance, start = np.random.default_rng(0), config.calendar.start_of(FIRST_DAY)
    series = [[Series("line", "door", line, label) for label in CLASSES] for line in LINES]
    Path(config.state_dir).mkdir()
    with closing(Store.open(Path(config.state_dir) / "outbox.db")) as store:
        for midnight in range(start, start + days * DAY, DAY):
            counts, halves = crossings_of_a_day(chance), [Changes() for _ in range(48)]
            places = np.argwhere(counts.any(axis=3))
            for (minute, line, label), ways in zip(places.tolist(), counts[*places.T].tolist(), strict=True):
                halves[minute // 30].add(0, midnight + 60 * minute, series[line][label], Figures(*ways))
            spans = {
                (0, 1000 * midnight, Series("line", "door", line), "counting"): 1000 * (midnight + DAY)
                for line in LINES
            }
            rest = Changes(spans=spans, clocks={0: Clock(0, is_synced=True)})
            store.write(Ledger("00000000"), [], {}, history=[*halves, rest])


def count_a_day(config):
    """Crossing by crossing, as the daemon does."""
    minutes = iter(crossings_of_a_day(np.random.default_rng(0)))

    def cross():
        counts = next(minutes)
        for line, label, way in np.argwhere(counts):
            for _ in range(counts[line, label, way]):
                running.cross(("in", "out")[way], LINES[line], label=list(CLASSES)[label])
        running.outbox.flush(60)
        running.outbox.acknowledge(running.outbox.seq)

    with box(config, f"{FIRST_DAY}T00:00Z") as running:
        running.run(DAY // 60, each=cross)


def megabytes_in_use(config):
    with closing(sqlite3.connect(Path(config.state_dir) / "outbox.db")) as file:
        query = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, "
        return file.execute(query + "pragma_page_size").fetchone()[0] / 1e6


def time_reports(folder, config, days):
    """Each whole command and each request, beside a daemon that tracks a live camera into the same store."""
    month = {"from": FIRST_DAY, "to": FIRST_DAY + timedelta(min(31, days))}
    year = {"from": FIRST_DAY, "to": FIRST_DAY + timedelta(days + 1)}
    asked = {
        "a month by hour": month | {"every": "1h", "format": "csv"},
        "a month by 15 minutes": month | {"every": "15m", "format": "csv"},
        "a month as a page": month | {"format": "html"},
        "the year by day": year | {"every": "1d", "format": "json"},
        "a day by 15 minutes": {"from": FIRST_DAY, "to": FIRST_DAY + timedelta(1), "format": "json"},
    }
    street = CameraConfig(source="sim://street", size=(480, 270), fps=25, lines={"entry": ENTRY})
    web = WebConfig(listen=f"127.0.0.1:{free_port()}")
    server, rows = SimpleNamespace(url=f"http://{web.listen}"), []
    with Broker(folder) as broker, Recorder(broker) as seen:
        config = replace(config, mqtt=replace(broker.config, health_seconds=0.2), web=web, cameras={"street": street})

        def frames(kind):
            time.sleep(0.5)
            return health(seen).get("cameras", {}).get("street", {}).get(kind, 0)

        with Process(folder, "run", write_config(folder / "site.toml", config)) as daemon:
            daemon.wait_for(lambda: frames("frames") > 50)
            dropped = frames("dropped")
            time.sleep(10)
            rows.append(("no report, for 10 s", "-", "-", frames("dropped") - dropped))
            for name, parameters in asked.items():
                dropped, began = frames("dropped"), time.perf_counter()
                flags = [f"--{flag}={value}" for flag, value in parameters.items()]
                command = [*EDGETRACK, "report", f"--state={config.state_dir}", *flags]
                printed = subprocess.run(command, capture_output=True, check=True).stdout
                between = time.perf_counter()
                answer = ask(server, "/api/v1/counts?" + "&".join(flag[2:] for flag in flags))
                seconds = between - began, time.perf_counter() - between
                assert answer.body == printed
                rows.append((name, *(f"{value:.2f}" for value in seconds), frames("dropped") - dropped))
                if name == "the year by day":
                    counted = sum((row["in"] or 0) + (row["out"] or 0) for row in json.loads(printed)["rows"])
                    assert counted == days * len(LINES) * CROSSINGS_A_DAY
    return rows


def main(days):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        year, day = (site(folder / name, timezone=ZONE, cameras={"door": camera(*LINES)}) for name in ("year", "day"))
        store_days(year, days)
        count_a_day(day)
        sizes = [
            (f"{days} days, stored every half hour", f"{megabytes_in_use(year):.1f}"),
            (f"one day stored crossing by crossing, times {days}", f"{days * megabytes_in_use(day):.1f}"),
        ]
        print_table((f"{len(LINES)} lines, each with {CROSSINGS_A_DAY:,} crossings a day", "MB"), sizes)
        header = ("Report", "`edgetrack report`, s", "`/api/v1/counts`, s", "Frames dropped")
        print_table(header, time_reports(folder, year, days))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 365)
