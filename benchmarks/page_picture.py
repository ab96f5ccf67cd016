"""Take docs/setup-page.png: the set-up page on the demo's street, once the chart has filled.

python -m benchmarks.page_picture [SECONDS]
"""

import io
import sys
import tempfile
import time

from PIL import Image

from benchmarks.setup import ROOT
from edgetrack.config.root import Config
from edgetrack.config.web import WebConfig
from edgetrack.simulator import Street, demo_camera
from tests.agent.daemon.rig import running
from tests.agent.web.browser import open_browser
from tests.brokers import Broker, wait_until

CHART_SECONDS = 300
TRAIL_SECONDS = 3


def is_lively(street, seconds):
    """A car well inside the picture, and walkers who hide none of one another. Only the truth is asked."""
    truth = street.truth(seconds)
    cars = [box for box, kind in zip(truth.boxes, truth.kinds, strict=True) if kind == "car"]
    placed = len(cars) == 1 and 0.48 < cars[0][0] / street.size[0] < 0.6
    return placed and len(truth.ids) >= 5 and truth.visibility.min() > 0.98


def main(seconds):
    web, cameras, street = WebConfig(listen="127.0.0.1:0"), {"street": demo_camera()}, Street()
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker:
        config = Config(node="demo", state_dir=folder, mqtt=broker.config, web=web, cameras=cameras)
        with running(config) as daemon:
            wait_until(lambda: daemon.snapshot("street"))
            time.sleep(seconds)
            with open_browser() as browser:
                browser.screen(1320, 905, "dark")
                browser.visit(daemon.web.url)
                time.sleep(TRAIL_SECONDS)
                wait_until(lambda: is_lively(street, daemon.snapshot("street").frame.seconds))
                shot = Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).convert("RGB")
    path = ROOT / "docs" / "setup-page.png"
    # A palette brings the sensor's noise down to a size that a repository can bear.
    shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else CHART_SECONDS)
