import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edgetrackers
from edgetrack.cli import main
from tests.agent.daemon.rig import Process, walkers
from tests.brokers import MOSQUITTO, Broker, Recorder, wait_until

LINE = ("--line", "v=0.48,0,0.48,1")


def boxes_flags(folder):
    return ["--detections", walkers(folder, 2).detections, "--fps", "20", "--size", "400x400", *LINE, "--fast"]


def test_a_stock_client_receives_exactly_the_crossings_that_analyze_finds(tmp_path, data, need):
    need(MOSQUITTO and shutil.which("mosquitto_sub"), "Mosquitto and its clients are not installed")
    camera = [str(data / "counting" / "pets09" / "video.mp4"), *LINE, "--max-frames", "400"]
    assert main(["analyze", *camera, "--events", str(tmp_path / "events")]) == 0
    output = tmp_path / "received"
    with Broker(tmp_path) as broker, Recorder(broker) as other, output.open("w") as file:
        other.publish("edgetrack/gate/status", b"waiting", retain=True)
        topics = ["-t", "edgetrack/+/cam/main/events/crossing", "-t", "edgetrack/gate/status"]
        with subprocess.Popen(
            ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), *topics], stdout=file
        ) as sub:
            try:
                wait_until(output.read_text)
                flags = ["--broker", broker.url, "--node", "gate", "--state", tmp_path / "state", "--fast"]
                with Process(tmp_path, "run", *camera, *flags) as daemon:
                    assert daemon.finish() == 0, daemon.output
                wait_until(lambda: "offline" in output.read_text())
            finally:
                sub.kill()

    def crossings(path):
        events = [json.loads(line) for line in path.read_text().splitlines() if '"type":"crossing"' in line]
        return [{key: event[key] for key in event.keys() - {"node", "stream", "time"}} for event in events]

    assert crossings(output) == crossings(tmp_path / "events")
    assert len(crossings(output)) > 10


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--broker", "localhost:1"], "write mqtt://HOST:PORT"),
        (["--node", "a/b"], "would alter its topic"),
        (["--listen", "0.0.0.0:1"], "with no password"),
        (["--listen", "127.0.0.1:0", "--broker", "mqtt://127.0.0.1:1"], "is for the embedded broker"),
        (["--web", "8080"], "HOST:PORT"),
    ],
)
def test_a_wrong_flag_is_a_sentence_and_status_2(tmp_path, capsys, flags, complaint):
    assert main(["run", *boxes_flags(tmp_path), "--state", str(tmp_path / "state"), *flags]) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "state").exists()


def test_a_port_in_use_is_a_sentence_and_status_1(tmp_path, capsys):
    with Broker(tmp_path) as other:
        flags = ["--state", str(tmp_path / "state"), "--listen", f"127.0.0.1:{other.port}"]
        assert main(["run", *boxes_flags(tmp_path), *flags]) == 1
    assert "the port is in use" in capsys.readouterr().err


def test_a_recording_whose_broker_refuses_the_login_ends_with_status_1(tmp_path, capsys, need):
    need(MOSQUITTO, "Mosquitto is not installed")
    with Broker(tmp_path, "allow_anonymous false") as broker:
        assert main(["run", *boxes_flags(tmp_path), "--state", str(tmp_path / "state"), "--broker", broker.url]) == 1
    assert "refused the login" in capsys.readouterr().err.splitlines()[-1]


def test_kernels_run_where_numba_has_nowhere_to_cache_them(tmp_path):  # R9
    # Files stand where each cache folder would be, which stops even root.
    shutil.copy(Path(edgetrackers.__file__).with_name("kernel.py"), tmp_path)
    (tmp_path / "program.py").write_text("from kernel import kernel\n@kernel\ndef f(x): return x + 1\nprint(f(1))")
    (tmp_path / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__" / "cache"))
    ran = subprocess.run([sys.executable, tmp_path / "program.py"], env=nowhere, capture_output=True, text=True)
    assert ran.stdout == "2\n", ran.stderr
