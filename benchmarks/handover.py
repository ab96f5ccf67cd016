"""Hand-over between two cameras cut from one clip: two daemons and `edgetrack link`, through Mosquitto."""

import json
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.setup import DATA, EDGETRACK, print_table
from benchmarks.split_views import SplitClip
from tests.brokers import Broker, Recorder

TRANSFERS = ("cumulative", "mean", "none")
LONGEST_TRAVEL_SECONDS = 30  # link's default


def main():
    clip = SplitClip(DATA / "counting" / "pets09")
    with tempfile.TemporaryDirectory() as name, Broker(folder := Path(name)) as broker, Recorder(broker) as seen:
        with ExitStack() as running:
            for transfer in TRANSFERS:
                flags = [
                    "--broker",
                    broker.url,
                    "--transfer",
                    transfer,
                    "--node",
                    transfer,
                    "--state",
                    folder / transfer,
                ]
                link = running.enter_context(subprocess.Popen([*EDGETRACK, "link", *flags], stderr=subprocess.PIPE))
                running.callback(link.terminate)
                assert any(b"matching" in line for line in link.stderr)
            for view in clip.views:
                clip.write(view, folder / f"{view}.mp4")
                camera = f'[cameras.{view}]\nsource = "{view}.mp4"\nsignatures = true'
                settings = f'node = "{view}"\nstate_dir = "{view}"\nmqtt.url = "{broker.url}"\n{camera}'
                (folder / f"{view}.toml").write_text(settings)
            # At the clip's own speed, since the travel times come from the two daemons' clocks.
            daemons = [subprocess.Popen([*EDGETRACK, "run", folder / f"{view}.toml"]) for view in clip.views]
            assert [daemon.wait() for daemon in daemons] == [0, 0]
            time.sleep(2)
        tracks, rows = [json.loads(payload) for payload in seen.payloads("/tracks")], []
        for transfer in TRANSFERS:
            reported = [event for event in seen.events("handover") if event["node"] == transfer]
            true, recall, precision = clip.score(reported, tracks, LONGEST_TRAVEL_SECONDS)
            rows.append((f"`{transfer}`", true, len(reported), f"{recall:.0%}", f"{precision:.0%}"))
    print_table(("`--transfer`", "True hand-overs", "Reported", "Found", "Precision"), rows)


if __name__ == "__main__":
    main()
