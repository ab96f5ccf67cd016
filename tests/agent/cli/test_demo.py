import json

from edgetrack.cli import main
from edgetrack.cli.demo import free_address
from tests.brokers import Broker, free_port


def test_the_demo_prints_what_its_subscriber_receives_and_ends_by_itself(capsys):
    assert main(["demo", "--seconds", "4", "--listen", "127.0.0.1:0", "--web", "127.0.0.1:0"]) == 0
    printed = capsys.readouterr().out
    messages = [line.split(" ", 1) for line in printed.splitlines() if line.startswith("edgetrack/demo/")]
    crossings = [json.loads(payload) for topic, payload in messages if topic.endswith("/events/crossing")]
    totals = [event["totals"] for event in crossings if event["line"] == "road"][-1]
    assert f"road: {totals['in']} in, {totals['out']} out" in printed
    assert "See it at http://127.0.0.1:" in printed
    assert messages[-1] == ["edgetrack/demo/status", "offline"]
    assert any(topic.endswith("/tracks") for topic, _ in messages)


def test_the_demo_takes_any_free_port_when_its_own_is_taken(tmp_path):
    with Broker(tmp_path) as other:
        assert free_address("127.0.0.1", other.port) == "127.0.0.1:0"
    assert free_address("127.0.0.1", port := free_port()) == f"127.0.0.1:{port}"
