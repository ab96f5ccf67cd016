"""Follows docs/central-setup.md, command by command, and then uses the shipped files against that broker."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import tomllib
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.client import make_client
from edgetrack.outputs.mqtt.connection import Connection
from tests.agent.daemon.rig import FPS, walkers
from tests.brokers import MOSQUITTO, PATIENCE_SECONDS, free_port, wait_until

ROOT = Path(__file__).parents[2]
# What needs root, a package mirror or a live systemd. Everything else is the real program.
STAND_INS = r"""
set -euo pipefail
sudo() { [ "$1" != -u ] || shift 2; "$@"; }
apt() { :; }
install() { command install $(echo "$@" | sed -E 's/-g [a-z]+//'); }
edgetrack() { "$PYTHON" -m edgetrack "$@"; }
systemctl() {
    if [ "$2" = mosquitto ]; then
        "$MOSQUITTO" -c "$DESTDIR/etc/mosquitto/mosquitto.conf" > "$HOME/$2.log" 2>&1 &
    else
        unit=$DESTDIR/etc/systemd/system/$2.service
        eval "$(sed -n 's/^Environment=\(EDGETRACK_\)/\1/p' "$unit")"
        command=$(sed -n 's,^ExecStart=/opt/edgetrack/bin/,,p' "$unit")
        STATE_DIRECTORY=$DESTDIR/var/lib/$2 eval "$command" > "$HOME/$2.log" 2>&1 &
    fi
}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory, need):
    need(MOSQUITTO and shutil.which("openssl"), "Mosquitto or openssl is not installed")
    home, port, groups = tmp_path_factory.mktemp("site"), free_port(), []
    recording = f'detections = "{walkers(home, 3).detections}"\nfps = {FPS}\nsize = [400, 400]'

    def moved(text):
        text = re.sub(r"(/etc/|/var/lib/)(?=edgetrack|mosquitto)", rf"{home}\1", text)
        text = text.replace("listener 8883", "listener 8883 127.0.0.1").replace("8883", str(port))
        return text.replace("broker.example.com", "localhost").replace('source = "sim://street"', recording)

    for folder in ("config", "systemd"):
        shutil.copytree(ROOT / folder, home / "checkout" / folder)
    for file in (home / "checkout").rglob("*.*"):
        if file.suffix in (".conf", ".toml", ".service"):
            file.write_text(moved(file.read_text()))
    for folder in ("etc/mosquitto/conf.d", "etc/mosquitto/certs", "var/lib/mosquitto"):  # as Debian's package has them
        (home / folder).mkdir(parents=True)
    debian = "persistence true\npersistence_location /var/lib/mosquitto/\ninclude_dir /etc/mosquitto/conf.d\n"
    (home / "etc/mosquitto/mosquitto.conf").write_text(f"user root\n{moved(debian)}")

    def run(script, folder="checkout"):
        names = {"HOME": str(home), "DESTDIR": str(home), "PYTHON": sys.executable, "MOSQUITTO": MOSQUITTO}
        command, pipes = ["bash", "-c", STAND_INS + script], {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        shell = subprocess.Popen(
            command, cwd=home / folder, env=os.environ | names, text=True, process_group=0, **pipes
        )
        groups.append(shell.pid)
        printed = shell.communicate()[0]
        assert shell.returncode == 0, printed
        return printed

    def wait_for(unit, text):
        log = home / f"{unit}.log"
        wait_until(lambda: log.exists() and text in log.read_text(), explain=log.read_text)

    blocks = re.findall(r"```sh\n(.*?) *```", (ROOT / "docs" / "central-setup.md").read_text(), re.DOTALL)
    *central, box, reports = (moved(textwrap.dedent(block)) for block in blocks)
    try:
        run("".join(central))
        wait_for("edgetrack-collect", "collecting ")
        run(box)
        wait_for("edgetrack", "connected to the broker")
        yield SimpleNamespace(folder=home / "site", port=port, report=lambda: run(reports, "site"))
    finally:
        for group in groups:
            with suppress(ProcessLookupError):
                os.killpg(group, signal.SIGKILL)


def login(site, user):
    files = {"ca_file": str(site.folder / "authority.crt"), "password_file": str(site.folder / f"{user}.password")}
    return MqttConfig(url=f"mqtts://localhost:{site.port}", username=user, **files)


def test_the_recipe_ends_with_the_boxes_counts_in_a_report(site):
    def has_counts():
        printed = site.report()
        return re.search(r"^gate +offline", printed, re.M) and re.search(r"^total +door/entry +3 +0 ", printed, re.M)

    assert wait_until(has_counts, explain=site.report)


def test_the_example_subscriber_logs_in_or_says_why_it_cannot(site):
    example = [sys.executable, ROOT / "examples" / "subscriber.py"]
    address, tls = ["localhost", str(site.port)], ["--ca-file", "authority.crt"]
    options = {"cwd": site.folder, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    for arguments, complaint in [
        (address, "if it wants TLS, give --ca-file"),
        ([*address, *tls], "refused the login"),
        ([*address, *tls, "--user", "reader", "--password-file", "gate.password"], "refused the login"),
        (["127.0.0.1", str(site.port), *tls], "certificate"),
    ]:
        result = subprocess.run([*example, *arguments], timeout=PATIENCE_SECONDS, **options)
        assert result.returncode == 1 and complaint in result.stdout and "Traceback" not in result.stdout
    arguments = [*address, *tls, "--user", "reader", "--password-file", "reader.password"]
    with subprocess.Popen([*example, *arguments], **options) as subscriber:
        try:
            assert subscriber.stdout.readline() == "subscribed\n"
            box = Connection(login(site, "gate"), "second")
            box.publish("edgetrack/gate/cam/door/events/x", b'{"node":"gate","stream":"other","seq":1}', qos=0)
            assert any(json.loads(line)["stream"] == "other" for line in subscriber.stdout)
        finally:
            subscriber.kill()


def test_the_broker_sends_a_subscriber_like_telegraf_a_whole_batch_before_it_acknowledges_any(site):
    events, _ = tomllib.loads((ROOT / "config" / "telegraf.conf").read_text())["inputs"]["mqtt_consumer"]
    assert events["servers"] == ["ssl://localhost:8883"] and events["max_undelivered_messages"] > 1000
    reader, received, subscribed = make_client(login(site, events["username"]), "t", keep_session=True), [], []
    reader.manual_ack_set(True)
    reader.on_connect = lambda *_: reader.subscribe(events["topics"][0], events["qos"])
    reader.on_subscribe, reader.on_message = lambda *_: subscribed.append(True), lambda *got: received.append(got)
    reader.loop_start()
    try:
        wait_until(lambda: subscribed)
        box = Connection(login(site, "gate"), "third")
        for _ in range(1001):
            box.publish("edgetrack/gate/cam/door/events/crossing", b"{}", qos=1)
            while not box.has_room:
                box.turn(1.0)
        wait_until(lambda: box.turn(0.01) is None or len(received) > 1000)
    finally:
        reader.disconnect()
        reader.loop_stop()
