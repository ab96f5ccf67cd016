"""A million frames of one unbroken H.264 stream through the daemon: decoder, tracker, rules, outbox and broker.

The frames are small, so that the run takes minutes.

python -m benchmarks.soak [FRAMES]
"""

import itertools
import json
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from benchmarks.setup import print_table
from edgetrack.config.mqtt import MqttConfig
from edgetrack.simulator import Street, demo_camera, encode
from tests.agent.daemon.rig import Process, make_config, write_config
from tests.brokers import Broker, Recorder

FPS = 6  # Few frames to a track, so that a million frames hold over 100,000 tracks.
PARTS = 10


class Tally(Recorder):
    """Keeps the health reports, and only counts the rest."""

    def __init__(self, broker):
        super().__init__(broker)
        self.reports, self.tracks = [], 0

    def take(self, message):
        self.tracks += message.topic.endswith("/track_end")
        if message.topic.endswith("/health"):
            report = json.loads(message.payload)
            self.reports.append(report | {"frames": report["cameras"]["street"]["frames"], "tracks": self.tracks})


def feed(pipe, clip):
    """Raw H.264 can simply be repeated, and the daemon never learns that it is: `--loop` would restart its tracker."""
    with suppress(BrokenPipeError), pipe.open("wb") as stream:
        while True:
            stream.write(clip)


def soak(folder, frames):
    clip = encode(Street(seconds=120, size=(192, 108), fps=FPS), folder / "clip.h264").read_bytes()
    pipe = folder / "endless.h264"
    os.mkfifo(pipe)
    threading.Thread(target=feed, args=(pipe, clip), daemon=True).start()
    camera = replace(demo_camera(), source=str(pipe), fps=FPS)
    with Broker(folder, "allow_anonymous true\nmax_queued_messages 1000000") as broker, Tally(broker) as tally:
        config = make_config(folder, MqttConfig(url=broker.url, health_seconds=0.5), street=camera)
        with Process(folder, "run", write_config(folder / "site.toml", config), "--fast") as daemon:
            while not tally.reports or tally.reports[-1]["frames"] < frames:
                assert daemon.poll() is None, daemon.output
                time.sleep(0.5)
    marks = [frames // 50, *(frames * part // PARTS for part in range(1, PARTS + 1))]  # the first is the warm-up
    return [next(report for report in tally.reports if report["frames"] >= mark) for mark in marks], tally.reports


def main(frames=1_000_000):
    with tempfile.TemporaryDirectory() as scratch:
        marks, reports = soak(Path(scratch), int(frames))
    warm, rows = marks[0], []
    for before, after in itertools.pairwise(marks):
        cost = 1000 * (after["cpu_seconds"] - before["cpu_seconds"]) / max(after["frames"] - before["frames"], 1)
        most = max(report["memory_mb"] for report in reports if warm["frames"] <= report["frames"] <= after["frames"])
        counts = (f"{after[key]:,}" for key in ("frames", "tracks", "seq"))
        rows.append((*counts, f"{most - warm['memory_mb']:.1f}", f"{cost:.3f}"))
    print_table(("frames", "tracks", "events", "most MB added since warm-up", "CPU ms a frame"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
