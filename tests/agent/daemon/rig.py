"""Small cameras, and daemons to run them: on a thread, or as a process of their own."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import msgspec
import tomlkit

from edgetrack.config.camera import CameraConfig, LineConfig, ZoneConfig
from edgetrack.config.root import Config
from edgetrack.daemon import Daemon
from edgetrack.encoding import decode
from tests.brokers import PATIENCE_SECONDS, wait_until

ENTRY = LineConfig(points=((0.5, 0.0), (0.5, 1.0)))
HALL = ZoneConfig(points=((0.3, 0.0), (0.7, 0.0), (0.7, 1.0), (0.3, 1.0)))
FPS = 20
WALK_FRAMES = 24


def boxes_camera(path, rows):
    """A camera that plays a file of boxes, each a frame, a left and a top: the real pipeline past the pixels."""
    path.write_text("".join(f"{frame},-1,{left},{top},40,80,1\n" for frame, left, top in sorted(rows)))
    return CameraConfig(detections=str(path), fps=FPS, size=(400, 400), lines={"entry": ENTRY}, zones={"hall": HALL})


def walkers(folder, count=1):
    """`count` people cross `entry` inwards, one after the other on three paths, each in 1.2 s."""
    steps = [(n, step) for n in range(count) for step in range(WALK_FRAMES)]
    rows = [(1 + 14 * n + step, 300 - 10 * step, 20 + 130 * (n % 3)) for n, step in steps]
    return boxes_camera(folder / f"walkers-{count}.txt", rows)


def loiterer(folder):
    """Someone crosses `entry` inwards, and then sways in `hall` for two minutes."""
    rows = [(1 + step, max(300 - 10 * step, 120) + step % 2, 100) for step in range(120 * FPS)]
    return boxes_camera(folder / "loiterer.txt", rows)


def make_config(folder, mqtt, **cameras):
    return Config(node="gate", state_dir=str(folder / "state"), mqtt=getattr(mqtt, "config", mqtt), cameras=cameras)


def write_config(path, config):
    def plain(value):
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items() if item is not None}
        return value

    path.write_text(tomlkit.dumps(plain(msgspec.to_builtins(config))))
    return path


def health(seen):
    return decode(seen.last("/health") or b"{}")


@contextmanager
def running(config, path=None, **options):
    failures = []

    def run():
        try:
            daemon.run()
        except Exception as error:
            failures.append(error)

    with Daemon(config, path, **options) as daemon:
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield daemon
        finally:
            daemon.request_stop()
            thread.join()
    if failures:
        raise failures[0]


class Process(subprocess.Popen):
    """`edgetrack ARGUMENTS`, with its output in a file. Leaving the `with` block kills it."""

    def __init__(self, folder, *arguments, program=("-m", "edgetrack"), **environment):
        self._log = folder / "edgetrack.log"
        with self._log.open("a") as log:
            call = [sys.executable, *program, *map(str, arguments)]
            super().__init__(call, stdout=log, stderr=log, env=os.environ | environment)

    def __exit__(self, *_):
        self.kill()
        self.wait()

    @property
    def output(self):
        return self._log.read_text()

    def memory_mb(self, kind):
        """VmRSS is what it has in RAM now, and VmHWM the most that it has had."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition(f"{kind}:")[2].split()[0]) * 1024 / 1e6

    def wait_for(self, condition):
        value = wait_until(lambda: condition() or self.poll() is not None, explain=lambda: self.output)
        assert self.returncode is None or condition(), self.output
        return value

    def finish(self):
        self.wait(PATIENCE_SECONDS)
        return self.returncode
