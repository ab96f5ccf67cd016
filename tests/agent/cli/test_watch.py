import json
import signal

from edgetrack.cli import main
from edgetrack.cli.broker_flags import as_line
from edgetrack.encoding import encode
from edgetrack.messages import LiveTracks, TrackState
from tests.agent.daemon.rig import Process
from tests.brokers import Broker, Recorder, free_port


def test_watch_prints_the_chosen_messages_and_outlives_a_restart_of_the_broker(tmp_path):
    with Broker(tmp_path) as broker:
        with Process(tmp_path, "watch", "--broker", broker.url, "--node", "gate", "--events") as watch:
            watch.wait_for(lambda: "watching" in watch.output)
            broker.stop()
            broker.start()
            with Recorder(broker) as sender:
                for topic in ("gate/status", "yard/cam/door/events/test", "gate/cam/door/events/test"):
                    sender.publish(f"edgetrack/{topic}", b'{"seq":1}', retain=True)
            watch.wait_for(lambda: "seq" in watch.output)
            watch.send_signal(signal.SIGINT)
            assert watch.finish() == 130
        assert [line for line in watch.output.splitlines() if "seq" in line] == [
            'edgetrack/gate/cam/door/events/test {"seq":1}'
        ]
        assert main(["watch", "--broker", broker.url, "--seconds", "0.1"]) == 0


def test_with_no_broker_watch_says_so(capsys):
    assert main(["watch", "--broker", f"mqtt://127.0.0.1:{free_port()}"]) == 1
    assert "cannot be reached: connection refused" in capsys.readouterr().err


def test_messagepack_is_shown_as_json():
    tracks = LiveTracks(camera="entrée", time=1.5, frame=2, tracks=[TrackState(1, (0.1, 0.2, 0.3, 0.4), 0.9)])
    assert json.loads(as_line("t", encode(tracks, "msgpack"))[2:]) == json.loads(encode(tracks))


def test_a_payload_cannot_steer_the_terminal_or_forge_a_line():
    assert as_line("t\n", b"\x1b[2J\r\n\xff") == r"t\n \u001b[2J\r\n\xff"
    assert as_line("t", b"\xc1\x00") == "t c100"
