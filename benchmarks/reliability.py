"""Kills, outages, a long backlog and a camera that comes and goes, against real Mosquitto and a real RTSP server.

python -m benchmarks.reliability [kills] [backlog] [stream]
"""

import itertools
import json
import random
import shutil
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.setup import print_table
from edgetrack.config.camera import CameraConfig
from edgetrack.config.mqtt import MqttConfig, OutboxConfig
from edgetrack.outputs.outbox import Outbox
from edgetrack.simulator import Scene, encode, walker
from tests.agent.daemon.rig import ENTRY, Process, health, make_config, running, walkers, write_config
from tests.agent.history.box import rows, site
from tests.agent.outputs.events import crossings, store
from tests.brokers import Broker, Cable, Recorder, wait_until
from tests.rtsp import RtspCamera

# The broker itself must forget nothing in a restart, or the run would measure the broker.
DURABLE = "allow_anonymous true\nmax_queued_messages 1000000\npersistence true\npersistence_location {}/"
OUTAGES = ("none", "cut", "events lost", "acknowledgements lost", "restart")


def kill_rounds(folder, rounds, seed=0):
    """Kill the daemon again and again while it counts flat out, with an outage at random before most kills."""
    chance, stored = random.Random(seed), []
    with Broker(folder, DURABLE.format(folder)) as broker, Cable(broker) as cable:
        config = make_config(folder, MqttConfig(url=cable.url), door=walkers(folder, 60))
        path = write_config(folder / "site.toml", config)
        # The embedded broker keeps nothing across a restart.
        outages = [outage for outage in OUTAGES if broker.is_mosquitto or outage != "restart"]
        plan = [outage for _ in range(rounds) for outage in chance.sample(outages, len(outages))][:rounds]
        with Recorder(broker, session="reader") as seen:
            for number, outage in enumerate(plan):
                counts = len(seen.payloads("counts/entry"))
                with Process(folder, "run", path, "--fast", "--loop") as daemon:
                    # One kill in ten comes while it starts, and recovers the store from the kill before.
                    wanted = counts + (1 if number % 10 == 9 else 3)
                    daemon.wait_for(lambda wanted=wanted: len(seen.payloads("counts/entry")) >= wanted)
                    if number % 10 != 9:
                        time.sleep(chance.uniform(0, 0.2))
                        _cause(outage, broker, cable, chance)
                        time.sleep(chance.uniform(0, 0.2))
                cable.cut()
                cable.mend()
                seq, total, in_history = _state_of(folder)
                stored.append((seq, total, max(_published_totals(seen)), in_history))
            with Process(folder, "run", path, "--fast", "--max-frames", 1) as daemon:
                assert daemon.finish() == 0, daemon.output
            last_seq, total, _ = _state_of(folder)
            seen.wait(lambda: any(b'"seq":%d,' % last_seq in message.payload for message in seen.messages[-100:]))
    return _judge(seen, stored, last_seq, total)


def _cause(outage, broker, cable, chance):
    if outage == "restart":
        broker.stop()
        time.sleep(chance.uniform(0, 0.2))
        broker.start()
    elif outage != "none":
        cable.swallows.update({"cut": [], "events lost": ["up"], "acknowledgements lost": ["down"]}[outage])
        time.sleep(0 if outage == "cut" else chance.uniform(0.02, 0.2))
        cable.cut()
        if chance.random() < 0.5:
            cable.mend()


def _state_of(folder):
    """The last `seq`, the total and the history's sum: from a copy, so that the daemon finds the folder as it was."""
    copy = shutil.copytree(folder / "state", folder / "copy")
    in_history = sum(int(count or 0) for (count,) in rows(site(copy), "in", every="1m"))
    with closing(Outbox(copy, "gate", OutboxConfig())) as outbox:
        state = outbox.seq, sum(totals.inward for totals in outbox.totals("door").values()), in_history
    shutil.rmtree(copy)
    return state


def _judge(seen, stored, last_seq, total):
    events, first_seen = seen.events(), {}
    changed = sum(first_seen.setdefault(event["seq"], event) != event for event in events)
    running_totals = [event["totals"]["in"] for event in first_seen.values() if event["type"] == "crossing"]
    faults = {
        "stored events lost": len(set(range(1, last_seq + 1)) - set(first_seen)),
        "events out of order": _falls(list(first_seen)),
        "seq given to two events": changed,
        "changes of stream": len({event["stream"] for event in events}) - 1,
        "crossings missing from a total": sum(
            a != b for a, b in itertools.zip_longest(running_totals, range(1, total + 1))
        ),
        "stored totals or seq lowered": sum(_falls([state[column] for state in stored]) for column in (0, 1)),
        "totals published before they were stored": sum(published > count for _, count, published, _ in stored),
        "kills that left the history unequal to the totals": sum(count != summed for _, count, _, summed in stored),
        "published totals lowered": _falls(_published_totals(seen)),
    }
    return {"events": last_seq, "repeats": len(events) - len(first_seen)}, faults


def _published_totals(seen):
    # Not those that a restarted broker hands out a second time.
    fresh = [message for message in seen.messages[:] if not (message.retain or message.is_resent)]
    return [json.loads(message.payload)["in"] for message in fresh if message.topic.endswith("/entry")]


def _falls(values):
    return sum(after < before for before, after in itertools.pairwise(values))


def drain_backlog(folder, count, calm_seconds=10.0):
    """A live camera's frame rate and the daemon's memory, before a backlog drains and while it does."""
    with closing(Outbox(folder / "state", "gate", OutboxConfig())) as outbox:
        for first in range(1, count + 1, 1000):
            store(outbox, crossings(first, min(first + 999, count), camera="old"))
    camera = CameraConfig(source="sim://street", size=(480, 270), fps=25, lines={"entry": ENTRY})
    with Broker(folder, DURABLE.format(folder)) as broker, Cable(broker) as cable, Recorder(broker) as seen:
        cable.cut()
        config = make_config(folder, MqttConfig(url=cable.url, health_seconds=0.2), street=camera)
        with Process(folder, "run", write_config(folder / "site.toml", config)) as daemon:
            daemon.wait_for(lambda: "is online" in daemon.output)
            time.sleep(2)
            memory_before = daemon.memory_mb("VmRSS")
            cable.mend()
            daemon.wait_for(lambda: health(seen))
            while health(seen)["backlog"] > 10:
                time.sleep(0.5)
            draining = [json.loads(payload) for payload in seen.payloads("/health")][1:]
            time.sleep(calm_seconds)
            calm = [draining[-1], health(seen)]
            seen.wait(lambda: len(seen.payloads("old/events/crossing")) >= count)
    order = [event["seq"] for event in seen.events()]
    return {
        "events in order, each once": len(order) if order == list(range(1, len(order) + 1)) else "NO",
        "seconds": round(draining[-1]["uptime"] - draining[0]["uptime"]),
        "most memory added, MB": round(max(report["memory_mb"] for report in draining) - memory_before, 1),
        "frames a second while draining": _frame_rate(draining),
        "frames a second afterwards": _frame_rate(calm),
    }


def _frame_rate(reports):
    first, last = reports[0], reports[-1]
    frames = last["cameras"]["street"]["frames"] - first["cameras"]["street"]["frames"]
    return round(frames / (last["time"] - first["time"]), 1)


def interrupt_stream(folder, **settings):
    """Stop the stream, stall it, and restart it at another resolution. The seconds to `offline`, and to a count."""
    people = [walker((0.7 + 2 * n, 1.05, 0.6 + n % 2 / 4), (3.2 + 2 * n, -0.05, 0.6 + n % 2 / 4)) for n in range(4)]
    small, large = (
        encode(Scene(people, seconds=10, size=size, fps=10), folder / f"{size[0]}.mp4")
        for size in ((160, 120), (320, 180))
    )
    times = {}
    with Broker(folder) as broker, Recorder(broker) as seen, RtspCamera(small) as server:
        camera = CameraConfig(source=server.url, lines={"entry": ENTRY}, **settings)

        def interrupt(name, cause, mend):
            began, statuses = time.monotonic(), len(seen.payloads("door/status"))
            cause()
            seen.wait(lambda: b"offline" in seen.payloads("door/status")[statuses:])
            offline, total = time.monotonic(), daemon.totals("door")["entry"].inward
            mend()
            seen.wait(lambda: any(event["totals"]["in"] == total + 1 for event in seen.events("crossing")))
            times[name] = (round(offline - began, 1), round(time.monotonic() - offline, 1))

        with running(make_config(folder, broker, door=camera)) as daemon:
            seen.wait(lambda: seen.events("crossing"))
            interrupt("stopped", server.stop, server.start)
            interrupt("stalled with its socket open", server.stall, server.resume)
            server.video = large
            interrupt("restarted at another resolution", server.stop, server.start)
            assert wait_until(lambda: daemon.snapshot("door")).frame.size == (320, 180)
    totals = [event["totals"] for event in seen.events("crossing")]
    assert totals == [{"in": count, "out": 0} for count in range(1, len(totals) + 1)]
    return times


def main(parts):
    def new_folder():
        return Path(tempfile.mkdtemp(dir=scratch))

    with tempfile.TemporaryDirectory() as scratch:
        if "kills" in parts:
            figures, faults = kill_rounds(new_folder(), 100)
            print_table(("100 rounds of kill -9 and outages", ""), (figures | faults).items())
        if "backlog" in parts:
            print_table(("A backlog of 100,000 events", ""), drain_backlog(new_folder(), 100_000).items())
        if "stream" in parts:
            table = [(name, *times) for name, times in interrupt_stream(new_folder()).items()]
            print_table(("The RTSP stream is", "s to `offline`", "s from its return to a count"), table)


if __name__ == "__main__":
    main(sys.argv[1:] or ["kills", "backlog", "stream"])
