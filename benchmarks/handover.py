"""Hand-over between two cameras cut from one clip: two daemons and `edgetrack link`, through Mosquitto.

Then the same clip cut in five other places, with no broker and each partition. About six minutes.
"""

import json
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean

import msgspec

from benchmarks.setup import DATA, EDGETRACK, print_table
from benchmarks.split_views import SplitClip
from edgetrack.camera import Camera
from edgetrack.capture import open_source
from edgetrack.config.camera import CameraConfig
from edgetrack.link.matcher import Matcher
from edgetrack.link.passage import Passage
from edgetrack.link.route import Travel
from edgetrack.messages import LiveTracks, TrackEnd
from edgetrackers.handover.signature import PARTITIONS
from tests.brokers import Broker, Recorder

TRANSFERS = ("cumulative", "mean", "none")
LONGEST_TRAVEL_SECONDS = 30  # link's default


# As `split_views.VIEWS`: wider gaps, narrower ones, and other colours.
OTHER_CUTS = [
    {"west": (0, 0.35, 0.7, (1.15, 1, 0.9)), "east": (0.5, 1, 1.2, (1, 1, 1))},
    {"west": (0, 0.4, 1, (0.85, 1, 1.1)), "east": (0.6, 1, 0.7, (1.1, 1, 0.9))},
    {"west": (0, 0.45, 0.8, (1, 1, 1.1)), "east": (0.52, 1, 1.3, (1.15, 1, 0.9))},
    {"west": (0, 0.55, 1.3, (1.1, 1, 0.85)), "east": (0.65, 1, 0.9, (1, 1, 1))},
    {"west": (0, 0.68, 1, (1, 1, 1)), "east": (0.76, 1, 0.7, (0.85, 1, 1.1))},
]


def run_cut(views, partitions):
    """For each partition: the true hand-overs, those reported, the recall and the precision."""
    clip, messages = SplitClip(DATA / "counting" / "pets09", views), {parts: [] for parts in partitions}
    for view in views:
        with tempfile.TemporaryDirectory() as folder:
            config = CameraConfig(source=str(clip.write(view, Path(folder) / "view.mp4")), signatures=True)
            cameras = {
                parts: Camera(view, msgspec.structs.replace(config, signature_parts=parts)) for parts in messages
            }
            with open_source(config, epoch=0.0) as source:
                for frame in source.frames():
                    for parts, camera in cameras.items():
                        messages[parts] += camera.step(frame)
            for parts, camera in cameras.items():
                messages[parts] += camera.finish()
    return {parts: matched(clip, sent) for parts, sent in messages.items()}


def matched(clip, messages):
    ends = sorted((m for m in messages if isinstance(m, TrackEnd) and m.signature), key=lambda end: end.time)
    matcher = Matcher(Travel(0, LONGEST_TRAVEL_SECONDS), {})
    pairs = [match.pair for end in ends for match in matcher.add(Passage.of(end))]
    reported = msgspec.to_builtins([{"from": before.reference, "to": after.reference} for before, after in pairs])
    tracks = msgspec.to_builtins([message for message in messages if isinstance(message, LiveTracks)])
    true, recall, precision = clip.score(reported, tracks, LONGEST_TRAVEL_SECONDS)
    return true, len(reported), recall, precision


def other_cuts():
    def row(name, true, reported, recall, precision):
        return name, true, reported, f"{recall:.0%}", f"{precision:.0%}"

    results, heads = (
        [run_cut(views, PARTITIONS) for views in OTHER_CUTS],
        ("True hand-overs", "Reported", "Found", "Precision"),
    )
    gaps = [f"{views['west'][1]:.0%} to {views['east'][0]:.0%}" for views in OTHER_CUTS]
    print_table(
        ("The gap, across the width", *heads),
        [row(gap, *each["bands"]) for gap, each in zip(gaps, results, strict=True)],
    )
    rows = []
    for parts in PARTITIONS:
        true, reported, recall, precision = zip(*(each[parts] for each in results), strict=True)
        shares = fmean(recall, true), fmean(precision, reported)
        rows.append(row(f"`{parts}`", sum(true), sum(reported), *shares))
    print_table(("`signature_parts`", *heads), rows)


def through_mosquitto():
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
    through_mosquitto()
    other_cuts()
