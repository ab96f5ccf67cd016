"""Take docs/setup-page.png: the set-up page on the demo's street, with a made-up day in its history.

python -m benchmarks.page_picture
"""

import io
import math
import random
import tempfile
import time
from datetime import UTC, datetime

from PIL import Image

from benchmarks.setup import ROOT
from edgetrack.config.root import Config
from edgetrack.config.web import WebConfig
from edgetrack.simulator import Street, demo_camera
from tests.agent.daemon.rig import running
from tests.agent.history.box import box
from tests.agent.web.browser import open_browser
from tests.brokers import Broker, Recorder, wait_until

LOCAL_HOUR = 18
TRAIL_SECONDS = 3


def is_lively(street, seconds):
    """A car well inside the picture, and walkers who hide none of one another. Only the truth is asked."""
    truth = street.truth(seconds)
    cars = [box for box, kind in zip(truth.boxes, truth.kinds, strict=True) if kind == "car"]
    placed = len(cars) == 1 and 0.48 < cars[0][0] / street.size[0] < 0.6
    return placed and len(truth.ids) >= 5 and truth.visibility.min() > 0.98


def make_up_a_day(config):
    """From midnight until now, busiest at noon, and with an hour in which the box was off."""
    chance, midnight = random.Random(0), config.calendar.parse("today", time.time())

    def traffic():
        rate = max(math.sin((earlier.time - midnight) / 3600 / 15 * math.pi - 1.1), 0.03)
        for line in config.cameras["street"].lines:
            for _ in range(int(chance.random() * 5 * rate + chance.random())):
                earlier.cross(chance.choice(["in", "out"]), line, "street")

    for start, end in ((midnight, midnight + 14 * 3600), (midnight + 15 * 3600, time.time())):
        with box(config, datetime.fromtimestamp(start, UTC).isoformat()) as earlier:
            earlier.run(int(end - start) // 60, each=traffic)


def main():
    web, cameras, street = WebConfig(listen="127.0.0.1:0"), {"street": demo_camera()}, Street()
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker:
        zone = f"{(LOCAL_HOUR - time.gmtime().tm_hour + 12) % 24 - 12:+03}:00"
        config = Config(node="demo", state_dir=folder, timezone=zone, mqtt=broker.config, web=web, cameras=cameras)
        make_up_a_day(config)
        with Recorder(broker), running(config) as daemon:
            wait_until(lambda: daemon.snapshot("street"))
            with open_browser() as browser:
                browser.screen(1320, 1040, "dark")
                browser.visit(daemon.web.url)
                time.sleep(TRAIL_SECONDS)
                wait_until(lambda: is_lively(street, daemon.snapshot("street").frame.seconds))
                shot = Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).convert("RGB")
    path = ROOT / "docs" / "setup-page.png"
    # A palette brings the sensor's noise down to a size that a repository can bear.
    shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
