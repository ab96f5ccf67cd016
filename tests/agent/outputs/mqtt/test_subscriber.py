from edgetrack.outputs.mqtt.subscriber import Subscriber
from tests.brokers import PATIENCE_SECONDS, Broker, Recorder


def test_a_session_gets_what_was_sent_while_it_was_away(tmp_path):
    with Broker(tmp_path) as broker, Recorder(broker) as sender:
        with Subscriber(broker.config, ["news"], session="reader"):
            pass
        sender.publish("news", b"kept")
        with Subscriber(broker.config, ["news"], session="reader") as subscriber:
            assert subscriber.get(PATIENCE_SECONDS).payload == b"kept"
