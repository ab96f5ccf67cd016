import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

from edgetrack.camera import Camera
from edgetrack.cli import main
from edgetrack.cli.schema import TYPES, schema_of
from edgetrack.encoding import encode
from edgetrack.messages import Event
from edgetrack.simulator import Street, demo_camera

ROOT = Path(__file__).parents[3]


def validator(name):
    return jsonschema.Draft202012Validator(schema_of(name))


@pytest.mark.parametrize("name", TYPES)
def test_each_schema_is_printed_as_a_valid_one(name, capsys):
    assert main(["schema", name]) == 0
    jsonschema.Draft202012Validator.check_schema(json.loads(capsys.readouterr().out))


def test_a_cameras_messages_fit_their_schemas_and_a_wrong_one_does_not():
    camera, events, tracks = Camera("street", demo_camera()), validator("event"), validator("tracks")
    messages = [m for frame in Street(seconds=8, size=(480, 270)).frames() for m in camera.step(frame)]
    messages += camera.finish()
    assert {"crossing", "track_end"} <= {message.type for message in messages if isinstance(message, Event)}
    for message in messages:
        (events if isinstance(message, Event) else tracks).validate(json.loads(encode(message)))
    crossing = next(json.loads(encode(m)) for m in messages if getattr(m, "type", "") == "crossing")
    assert events.is_valid(crossing | {"a_later_field": 1})
    assert not events.is_valid(crossing | {"direction": "up"})


def test_the_examples_fit_the_configurations_schema_and_a_misspelt_key_does_not():
    config = validator("config")
    for path in (ROOT / "config").glob("*.toml"):
        config.validate(tomllib.loads(path.read_text()))
    assert not config.is_valid({"cameras": {"door": {"sorce": "x"}}})
