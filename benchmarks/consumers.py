"""The real Home Assistant and the real Prometheus, reading a running daemon. All of it stays on loopback.

Home Assistant is installed among the peers on first use, and needs Python 3.13 or later: name one in HASS_PYTHON.
Prometheus is Debian's package.

python -m benchmarks.consumers [home-assistant] [prometheus]
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

from msgspec.structs import replace

from benchmarks.setup import PEERS, ROOT, print_table
from edgetrack.config.counting import AreaConfig
from edgetrack.config.web import WebConfig
from tests.agent.daemon.rig import ENTRY, loiterer, make_config, running
from tests.agent.web.sites import TOKEN, ask
from tests.brokers import Broker, free_port, wait_until

HOME_ASSISTANT = ("homeassistant==2025.4.4", "paho-mqtt==2.1.0")


def shop(folder, mqtt, **settings):
    door = replace(loiterer(folder), lines={"entry": ENTRY, "old": ENTRY})
    areas = {"shop": AreaConfig(lines=("door/entry",), capacity=0)}
    return replace(make_config(folder, mqtt, door=door, yard=door), areas=areas, **settings)


@contextmanager
def program(command, log):
    with log.open("a") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield process
        finally:
            process.terminate()


def home_assistant_python():
    python = PEERS / "home-assistant" / "bin" / "python"
    if not python.exists():
        subprocess.run([os.environ.get("HASS_PYTHON", "python3.13"), "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", *HOME_ASSISTANT], check=True)
    return python


def try_home_assistant(folder):
    log, states = folder / "home-assistant.log", folder / "states.json"

    def wait_for(condition):
        def holds():
            assert process.poll() is None, log.read_text()
            return states.exists() and condition(**(shown := json.loads(states.read_text()))) and shown

        return wait_until(holds, 60, lambda: f"{states.read_text()}\n{log.read_text()}")

    def has_none(word):
        return lambda states, registered: states and not any(word in name for name in [*states, *registered])

    with Broker(folder) as broker:
        host = [home_assistant_python(), "-I", ROOT / "benchmarks" / "home_assistant_host.py", folder, str(broker.port)]
        config = shop(folder, replace(broker.config, home_assistant=True))
        wanted = {
            "binary_sensor.gate_status": "on",
            "event.gate_door_entry_crossing": "in",
            "sensor.gate_door_hall_occupancy": "1",
            "binary_sensor.gate_shop_over_capacity": "on",
        }
        with program(host, log) as process:
            wait_for(lambda **_: True)
            with running(config):  # An event entity shows only what happens once it exists.
                wait_for(lambda states, **_: "sensor.gate_door_entry_in" in states)
            with running(config) as daemon:
                shown = wait_for(lambda states, **_: states.items() >= wanted.items())["states"]
                total = str(daemon.totals("door")["entry"].inward)
                wait_for(lambda states, **_: states["sensor.gate_door_entry_in"] == total)
            door = replace(config.cameras["door"], lines={"entry": ENTRY})
            with running(config := replace(config, cameras={"door": door})):
                wait_for(has_none("yard"))
                left = wait_for(has_none("_old_"))["registered"]
                assert "sensor.gate_door_entry_in" in left
    complaints = [line for line in log.read_text().splitlines() if "mqtt" in line.lower()]
    return {
        "entities discovered": len(shown),
        "entities with no value": ", ".join(
            name for name, state in shown.items() if state in ("unknown", "unavailable")
        ),
        "left after a line and a camera were removed while the daemon was stopped": len(left),
        "complaints about MQTT in its log": len(complaints) and complaints,
    }


def try_prometheus(folder):
    web, port = WebConfig(listen=f"127.0.0.1:{free_port()}", token=TOKEN), free_port()
    (folder / "token").write_text(TOKEN)
    job = {"job_name": "edgetrack", "authorization": {"credentials_file": "token"}, "scrape_interval": "1s"}
    job["static_configs"] = [{"targets": [web.listen]}]
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    command = ["prometheus", f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    log, server = folder / "prometheus.log", SimpleNamespace(url=f"http://127.0.0.1:{port}")

    def value(expression):
        found = ask(server, f"/api/v1/query?query={quote(expression)}").json["data"]["result"]
        return float(found[0]["value"][1]) if found else None

    with (
        Broker(folder) as broker,
        running(shop(folder, broker, web=web)) as daemon,
        program([*command, f"--web.listen-address=127.0.0.1:{port}"], log),
    ):
        wait_until(lambda: "ready to receive" in log.read_text(), 60, log.read_text)
        crossings = 'edgetrack_crossings_total{camera="door",line="entry",direction="in"}'
        wait_until(lambda: value(crossings) == value('edgetrack_area_inside{area="shop"}') == 1, 60, log.read_text)
        text = ask(daemon.web, "/metrics", Authorization=f"Bearer {TOKEN}").body
        lint = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True)
        return {
            "the target is up": value("up") == 1,
            "samples in a scrape": round(value("scrape_samples_scraped")),
            "complaints of `promtool check metrics`": lint.stderr.decode().strip() or 0,
        }


if __name__ == "__main__":
    trials = {"home-assistant": try_home_assistant, "prometheus": try_prometheus}
    for name in sys.argv[1:] or trials:
        with tempfile.TemporaryDirectory() as scratch:
            print_table((name, ""), trials[name](Path(scratch)).items())
