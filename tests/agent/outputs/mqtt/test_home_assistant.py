import ast
import json
import re

from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig
from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.home_assistant import discovery
from edgetrack.outputs.mqtt.topics import Topics
from tests.agent.daemon.rig import ENTRY, HALL, loiterer, make_config, running, walkers
from tests.brokers import Broker, Cable, Recorder, wait_until

AWKWARD_NAMES = ("a b", "a_b", "é", "è", "'] }}{{ \\ 😀")


class Fields(dict):
    """JSON as a template sees it, by attribute or by key."""

    __getattr__ = dict.__getitem__


def render(template, payload):
    """The templates are single expressions, in the part of Jinja that is also Python."""
    [expression] = re.fullmatch(r"\{\{ (.*) \}\}", template).groups()
    return eval(expression, {"value_json": json.loads(payload, object_hook=Fields), "false": False})


def devices(seen):
    return {m.topic: json.loads(m.payload or "null") for m in seen.messages[:] if m.topic.endswith("/config")}


def test_any_names_give_valid_distinct_ids_and_stay_text_in_templates(tmp_path):
    camera = CameraConfig(lines=dict.fromkeys(AWKWARD_NAMES, ENTRY), zones=dict.fromkeys(AWKWARD_NAMES, HALL))
    config = make_config(tmp_path, MqttConfig(), **dict.fromkeys(AWKWARD_NAMES, camera))
    found = discovery(config, Topics("edgetrack", "gate"))
    assert len(found) == 1 + len(AWKWARD_NAMES)
    assert all(re.fullmatch(r"homeassistant/device/[\w-]+/config", topic, re.ASCII) for topic in found)
    assert all(device["dev"]["ids"] and device["o"]["name"] for device in found.values())
    entities = [entity for device in found.values() for entity in device["cmps"].values()]
    assert all(entity["p"] for entity in entities)
    assert len({entity["unique_id"] for entity in entities}) == len(entities) == 5 + 5 * (5 + 5 * 3 + 5 * 2)
    templates = [entity["value_template"] for entity in entities if entity["name"] == "Frame rate"]
    literals = [re.fullmatch(r"\{\{ value_json.cameras\[('[^'{}]*')\].fps \}\}", text)[1] for text in templates]
    assert tuple(map(ast.literal_eval, literals)) == AWKWARD_NAMES


def test_every_entity_reads_a_topic_that_is_really_published(tmp_path):
    with Broker(tmp_path) as broker, Recorder(broker) as seen:
        config = make_config(tmp_path, MqttConfig(url=broker.url, home_assistant=True), door=loiterer(tmp_path))
        with running(config) as daemon:
            seen.wait(lambda: seen.last("/line/entry") and seen.last("counts/entry") == b'{"in":1,"out":0}')
            seen.wait(lambda: seen.last("/zone/hall") and seen.last("occupancy/hall") == b"1")
            states = {}
            for entity in (entity for device in devices(seen).values() for entity in device["cmps"].values()):
                assert all(seen.last(need["topic"]) == b"online" for need in entity.get("availability", []))
                payload = seen.last(entity["state_topic"])
                if entity["p"] == "event" and payload:
                    payload = json.loads(payload)["event_type"]
                    assert payload in entity["event_types"]
                template = entity.get("value_template")
                states[entity["name"]] = render(template, payload) if template else payload
            expected = {"entry in": 1, "entry out": 0, "entry crossing": "in", "hall event": "enter", "Problem": "OFF"}
            assert states.items() >= (expected | {"hall occupancy": b"1", "Status": b"online"}).items()
            assert [name for name, state in states.items() if state is None] == ["Scene"]

            announcements = len(seen.payloads("/config"))
            seen.publish("homeassistant/status", b"online")
            seen.wait(lambda: len(seen.payloads("/config")) == announcements + 2)

            [topic] = [topic for topic in devices(seen) if "door" in topic]
            daemon.apply(replace(config, cameras={"door": replace(config.cameras["door"], lines={})}))
            seen.wait(lambda: list(devices(seen)[topic]["cmps"].values()).count({"p": "sensor"}) == 2)
            daemon.apply(replace(config, cameras={"yard": config.cameras["door"]}))
            seen.wait(lambda: devices(seen)[topic] is None)


def test_a_backlog_fires_no_event_entity(tmp_path):
    with Broker(tmp_path) as broker, Cable(broker) as cable, Recorder(broker) as seen:
        cable.cut()
        config = make_config(tmp_path, MqttConfig(url=cable.url, home_assistant=True), door=walkers(tmp_path, 3))
        with running(config, fast=True) as daemon:
            wait_until(lambda: daemon.workers["door"].is_done)
            cable.mend()
            seen.wait(lambda: len(seen.events("crossing")) == 3)
        seen.wait(lambda: seen.last("gate/status") == b"offline")
    assert not [message for message in seen.messages if "/home-assistant/" in message.topic]
    assert seen.last("counts/entry") == b'{"in":3,"out":0}'


def test_what_was_removed_while_the_daemon_was_stopped_is_withdrawn_even_after_a_run_with_no_broker(tmp_path):
    with Broker(tmp_path) as broker, Cable(broker) as cable, Recorder(broker) as seen:
        door = loiterer(tmp_path)
        config = make_config(tmp_path, MqttConfig(url=cable.url, home_assistant=True), door=door, yard=door)
        with running(config):
            seen.wait(lambda: len(devices(seen)) == 3 and seen.last("door/counts/entry"))
        [door_topic], [yard_topic] = ([topic for topic in devices(seen) if name in topic] for name in ("door", "yard"))
        config = replace(config, cameras={"door": replace(door, lines={})})
        cable.cut()
        with running(config):
            pass
        cable.mend()
        with running(config):
            seen.wait(lambda: devices(seen)[yard_topic] is None and seen.last("door/counts/entry") == b"")
            seen.wait(lambda: list(devices(seen)[door_topic]["cmps"].values()).count({"p": "sensor"}) == 2)
        with running(replace(config, node="copy")):  # of the state folder, on another box
            seen.wait(lambda: len(devices(seen)) == 5)
        assert devices(seen)[door_topic] is not None
