"""A million frames of one unbroken H.264 stream through the daemon: decoder, tracker, rules, outbox and broker.

The frames are small, so that the run takes minutes.

python -m benchmarks.soak [FRAMES]
"""

import io
import itertools
import json
import os
import statistics
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import av
from msgspec.structs import replace

from benchmarks.setup import print_table
from edgetrack.config.mqtt import MqttConfig
from edgetrack.simulator import Street, demo_camera, encode
from tests.agent.daemon.rig import Process, make_config, write_config
from tests.brokers import Broker, Recorder

FPS = 6  # Few frames to a track, so that a million frames hold over 100,000 tracks.
PARTS = 5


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


def yardstick(clip):
    """CPU seconds a frame for decoding alone. A shared machine's speed wanders, and this wanders with it."""
    began = time.thread_time()
    with av.open(io.BytesIO(clip), format="h264") as container:
        container.streams.video[0].thread_count = 1
        frames = sum(1 for _ in itertools.islice(container.decode(video=0), 100))
    return (time.thread_time() - began) / frames


def soak(folder, frames):
    """The daemon's health reports, and the yardstick with the frame at which each was taken."""
    clip = encode(Street(seconds=120, size=(192, 108), fps=FPS), folder / "clip.h264").read_bytes()
    pipe, yardsticks = folder / "endless.h264", []
    os.mkfifo(pipe)
    threading.Thread(target=feed, args=(pipe, clip), daemon=True).start()
    camera = replace(demo_camera(), source=str(pipe), fps=FPS)
    with Broker(folder, "allow_anonymous true\nmax_queued_messages 1000000") as broker, Tally(broker) as tally:
        config = make_config(folder, MqttConfig(url=broker.url, health_seconds=0.5), street=camera)
        with Process(folder, "run", write_config(folder / "site.toml", config), "--fast") as daemon:
            daemon.wait_for(lambda: tally.reports)
            while tally.reports[-1]["frames"] < frames:
                assert daemon.poll() is None, daemon.output
                yardsticks.append((tally.reports[-1]["frames"], yardstick(clip)))
                time.sleep(1)
    return tally.reports, yardsticks


def main(frames):
    with tempfile.TemporaryDirectory() as scratch:
        reports, yardsticks = soak(Path(scratch), frames)
    marks = [frames // 50, *(frames * part // PARTS for part in range(1, PARTS + 1))]
    warm, *ends = (next(report for report in reports if report["frames"] >= mark) for mark in marks)
    rows = []
    for before, after in itertools.pairwise([warm, *ends]):
        first, last = before["frames"], after["frames"]
        cost = (after["cpu_seconds"] - before["cpu_seconds"]) / (last - first)
        decoding = statistics.mean(seconds for frame, seconds in yardsticks if first <= frame <= last)
        most = max(report["memory_mb"] for report in reports if warm["frames"] <= report["frames"] <= last)
        counts = (f"{after[key]:,}" for key in ("frames", "tracks", "seq"))
        rows.append((*counts, f"{most - warm['memory_mb']:.1f}", f"{1000 * cost:.2f}", f"{cost / decoding:.1f}"))
    header = ("most MB added since warm-up", "CPU ms a frame", "against decoding alone")
    print_table(("frames", "tracks", "events", *header), rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
