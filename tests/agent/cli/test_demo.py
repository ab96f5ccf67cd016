import json
import signal

from edgetrack.cli import main
from edgetrack.cli.demo import free_address
from tests.agent.daemon.rig import Process
from tests.brokers import Broker, free_port

ANY_PORTS = ("--listen", "127.0.0.1:0", "--web", "127.0.0.1:0")


def test_the_demo_ends_by_itself(capsys):
    assert main(["demo", "--seconds", "0.1", *ANY_PORTS]) == 0
    assert "edgetrack/demo/cam/street/status online" in capsys.readouterr().out


def test_the_demo_prints_what_its_subscriber_receives(tmp_path):
    with Process(tmp_path, "demo", "--seconds", "inf", *ANY_PORTS) as demo:
        demo.wait_for(lambda: '"line":"road","direction"' in demo.output and "/tracks {" in demo.output)
        demo.send_signal(signal.SIGINT)
        assert demo.finish() == 0
    printed = demo.output
    messages = [line.split(" ", 1) for line in printed.splitlines() if line.startswith("edgetrack/demo/")]
    crossings = [json.loads(payload) for topic, payload in messages if topic.endswith("/events/crossing")]
    totals = [event["totals"] for event in crossings if event["line"] == "road"][-1]
    assert f"road: {totals['in']} in, {totals['out']} out" in printed
    assert "See it at http://127.0.0.1:" in printed
    assert messages[-1] == ["edgetrack/demo/status", "offline"]


def test_the_demo_takes_any_free_port_when_its_own_is_taken(tmp_path):
    with Broker(tmp_path) as other:
        assert free_address("127.0.0.1", other.port) == "127.0.0.1:0"
    assert free_address("127.0.0.1", port := free_port()) == f"127.0.0.1:{port}"
