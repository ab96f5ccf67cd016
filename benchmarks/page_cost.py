"""What the set-up page costs a daemon that counts on real footage, with and without viewers.

python -m benchmarks.page_cost
"""

import json
import subprocess
import tempfile
import threading
import time
import urllib.request

from benchmarks.setup import DATA, EDGETRACK, print_table
from tests.brokers import Broker, Recorder, free_port

SECONDS = 10


def watch(port, until, shown):
    """As the page does: ask for the next picture once the last has come."""
    frame = 0
    while time.monotonic() < until:
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/view?camera=main&width=960&after={frame}") as answer:
            if answer.status == 200:
                frame = json.loads(answer.read().split(b"\r\n")[3])["frame"]
                shown.append(frame)


def measure(viewers, folder):
    """`viewers` is None for a daemon with no page."""
    port, shown = free_port(), []
    with Broker(folder) as broker, Recorder(broker, "+/+/health") as seen:
        settings = f"{folder}/site.toml"
        with open(settings, "w") as file:
            file.write(f"state_dir = 'state'\n[mqtt]\nurl = '{broker.url}'\nhealth_seconds = 0.5\n")
            file.write(f"[cameras.main]\nsource = '{DATA.resolve()}/counting/pets09/video.mp4'\n")
            file.write("lines.v.points = [[0.48, 0], [0.48, 1]]\n")
        page = [] if viewers is None else ["--web", f"127.0.0.1:{port}"]
        with subprocess.Popen([*EDGETRACK, "run", settings, *page], stderr=subprocess.DEVNULL) as daemon:
            try:
                seen.wait(lambda: seen.last("health") and camera_of(json.loads(seen.last("health")))["frames"] > 5)
                first, until = json.loads(seen.last("health")), time.monotonic() + SECONDS
                threads = [threading.Thread(target=watch, args=(port, until, shown)) for _ in range(viewers or 0)]
                for thread in threads:
                    thread.start()
                time.sleep(SECONDS)
                last = json.loads(seen.last("health"))
                for thread in threads:
                    thread.join()
            finally:
                daemon.terminate()
    seconds = last["uptime"] - first["uptime"]
    return (
        f"{100 * (last['cpu_seconds'] - first['cpu_seconds']) / seconds:.1f}",
        f"{last['memory_mb']:.0f}",
        f"{(camera_of(last)['frames'] - camera_of(first)['frames']) / seconds:.1f}",
        f"{len(shown) / SECONDS / viewers:.1f}" if viewers else "-",
    )


def camera_of(health):
    return health["cameras"]["main"]


def main():
    rows = []
    for name, viewers in (("Off", None), ("On, nobody watching", 0), ("1 viewer", 1), ("8 viewers", 8)):
        with tempfile.TemporaryDirectory() as folder:
            rows.append((name, *measure(viewers, folder)))
    print_table(("Page", "CPU, % of a core", "Memory, MB", "Frames tracked a second", "Pictures a second, each"), rows)


if __name__ == "__main__":
    main()
