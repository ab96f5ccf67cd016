"""Home Assistant's device discovery: one device for the node, and one for each camera."""

import hashlib
import re
from importlib.metadata import version
from typing import Any

import msgspec

from edgetrack.config.camera import CameraConfig
from edgetrack.config.root import Config
from edgetrack.messages import Crossing, Event, SceneEvent, ZoneEvent
from edgetrack.outputs.mqtt.topics import Topics

Entity = dict[str, Any]

_EVENT_ATTRIBUTES = ("track", "label", "speed", "wrong_way", "occupancy", "dwell", "reason")


def discovery(config: Config, topics: Topics) -> dict[str, dict[str, Any]]:
    """Each device's description, by its discovery topic."""
    node_id = _identifier("edgetrack", config.node)
    devices = {node_id: _device(node_id, config.node, _node_entities(topics) | _area_entities(topics, config))}
    for name, camera in config.cameras.items():
        camera_id = _identifier("edgetrack", config.node, name)
        devices[camera_id] = _device(camera_id, f"{config.node} {name}", _camera_entities(topics, name, camera))
        devices[camera_id]["dev"]["via_device"] = node_id
    return {f"{config.mqtt.home_assistant_prefix}/device/{key}/config": device for key, device in devices.items()}


def with_removals(device: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    """Home Assistant removes an entity only when it is sent with nothing but its platform."""
    gone = {key: {"p": entity["p"]} for key, entity in before.get("cmps", {}).items()}
    return device | {"cmps": gone | device["cmps"]}


def live_event(topics: Topics, event: Event) -> tuple[str, bytes] | None:
    """The topic and payload for an event entity, which takes no time and so must never be given a backlog."""
    match event:
        case Crossing():
            entity, kind = f"line/{event.line}", str(event.direction)
        case ZoneEvent():
            entity, kind = f"zone/{event.zone}", event.action
        case SceneEvent():
            entity, kind = "scene", "scene"
        case _:
            return None
    known = {key: value for key in _EVENT_ATTRIBUTES if (value := getattr(event, key, None)) is not None}
    return topics.home_assistant_event(event.camera, entity), msgspec.json.encode({"event_type": kind, **known})


def _device(device_id: str, name: str, entities: dict[str, Entity]) -> dict[str, Any]:
    release = version("edgetrack")
    return {
        "dev": {"ids": [device_id], "name": name, "mdl": "edgetrack", "sw": release},
        "o": {"name": "edgetrack", "sw": release},
        "cmps": {key: {**entity, "unique_id": f"{device_id}_{key}"} for key, entity in entities.items()},
    }


def _node_entities(topics: Topics) -> dict[str, Entity]:
    def alarm(name: str, condition: str) -> Entity:
        template = f"{{{{ 'ON' if {condition} else 'OFF' }}}}"
        return _from_health(topics, name, p="binary_sensor", device_class="problem", value_template=template)

    return {
        "status": _connectivity(topics.status),
        "backlog": _gauge(topics, "Backlog", "value_json.backlog", "events"),
        "memory": _gauge(topics, "Memory", "value_json.memory_mb", "MB"),
        "clock": alarm("Clock", "value_json.get('clock_synced') == false"),
        "problem": alarm("Problem", "value_json.get('problems')"),
    }


def _area_entities(topics: Topics, config: Config) -> dict[str, Entity]:
    entities = {}
    for name, area in config.areas.items():
        key, state = (
            _identifier("area", name),
            {"state_topic": topics.area(name), "availability": [{"topic": topics.status}]},
        )
        for figure in ("inside", "imbalance"):
            sensor = {"p": "sensor", "name": f"{name} {figure}", "state_class": "measurement"}
            entities[f"{key}_{figure}"] = sensor | state | {"value_template": f"{{{{ value_json.{figure} }}}}"}
        if area.capacity is not None:
            template = f"{{{{ 'ON' if value_json.inside > {area.capacity} else 'OFF' }}}}"
            alarm = {"p": "binary_sensor", "name": f"{name} over capacity", "device_class": "problem"}
            entities[f"{key}_over_capacity"] = alarm | state | {"value_template": template}
    return entities


def _camera_entities(topics: Topics, name: str, camera: CameraConfig) -> dict[str, Entity]:
    node_is_up = {"availability": [{"topic": topics.status}]}
    camera_is_up = {
        "availability": [{"topic": topics.status}, {"topic": topics.camera_status(name)}],
        "availability_mode": "all",
    }

    def event(title: str, entity: str, kinds: list[str]) -> Entity:
        topic = topics.home_assistant_event(name, entity)
        return {"p": "event", "name": title, "state_topic": topic, "event_types": kinds, **node_is_up}

    # Every character but the plainest is escaped, so that no name can end the string or begin a template.
    literal = re.sub(r"[^A-Za-z0-9 _.-]", lambda found: f"\\U{ord(found[0]):08x}", name)
    health = f"value_json.cameras['{literal}']"
    entities = {
        "status": _connectivity(topics.camera_status(name)) | node_is_up,
        "fps": _gauge(topics, "Frame rate", f"{health}.fps", "fps"),
        "latency": _gauge(topics, "Latency", f"{health}.latency_ms", "ms"),
        "dropped": _gauge(topics, "Dropped frames", f"{health}.dropped", "frames")
        | {"state_class": "total_increasing"},
        "scene": event("Scene", "scene", ["scene"]),
    }
    for line in camera.lines:
        key = _identifier("line", line)
        entities[f"{key}_crossing"] = event(f"{line} crossing", f"line/{line}", ["in", "out"])
        for direction in ("in", "out"):
            entities[f"{key}_{direction}"] = {
                "p": "sensor",
                "name": f"{line} {direction}",
                "state_topic": topics.counts(name, line),
                "value_template": f"{{{{ value_json['{direction}'] }}}}",
                "state_class": "total_increasing",
                **node_is_up,
            }
    for zone in camera.zones:
        key = _identifier("zone", zone)
        entities[f"{key}_event"] = event(f"{zone} event", f"zone/{zone}", ["enter", "exit", "loiter"])
        entities[f"{key}_occupancy"] = {
            "p": "sensor",
            "name": f"{zone} occupancy",
            "state_topic": topics.occupancy(name, zone),
            "state_class": "measurement",
            **camera_is_up,
        }
    return entities


def _connectivity(topic: str) -> Entity:
    return {
        "p": "binary_sensor",
        "name": "Status",
        "device_class": "connectivity",
        "entity_category": "diagnostic",
        "state_topic": topic,
        "payload_on": "online",
        "payload_off": "offline",
    }


def _gauge(topics: Topics, name: str, value: str, unit: str) -> Entity:
    template = f"{{{{ {value} }}}}"
    return _from_health(
        topics, name, p="sensor", value_template=template, unit_of_measurement=unit, state_class="measurement"
    )


def _from_health(topics: Topics, name: str, **settings: str) -> Entity:
    availability = [{"topic": topics.status}]
    return settings | {
        "name": name,
        "entity_category": "diagnostic",
        "state_topic": topics.health,
        "availability": availability,
    }


def _identifier(kind: str, *names: str) -> str:
    """Ids may hold only ASCII letters, digits, _ and -. The digest keeps "a b" apart from "a_b", and "é" from "è"."""
    digest = hashlib.sha256("/".join(names).encode()).hexdigest()[:8]
    return "_".join([kind, *(re.sub(r"[^A-Za-z0-9-]", "_", name) for name in names), digest])
