"""Reading a configuration file."""

import os
import tomllib
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from edgetrack.config.convert import Table, convert_table
from edgetrack.config.mqtt import MqttConfig
from edgetrack.config.root import Config
from edgetrack.config.text import read_text
from edgetrack.config.toml_text import check_extent
from edgetrack.errors import ConfigError
from edgetrack.limits import MAX_CONFIG_BYTES

# These, and every key that ends in _file, are paths.
_PATH_KEYS = {"state_dir", "source", "right", "detections", "model", "model_labels", "calibration", "port"}
# These name a camera, line or zone, whose own names are normalised.
_NAME_KEYS = {"node", "camera", "line", "zone"}


def load_config(path: str | Path) -> Config:
    return _load(path, parse_config)


def load_broker(path: str | Path) -> MqttConfig:
    """The [mqtt] table, for the commands that only listen: their file need have no camera."""
    return load_without_cameras(path).mqtt


def load_without_cameras(path: str | Path) -> Config:
    """For a central machine, whose file need have no camera. Any that it has are not checked."""
    return _load(path, _parse)


def parse_config(text: str, folder: Path) -> Config:
    """Checked settings, with relative paths starting at `folder`."""
    from edgetrack.config.checks import check_config  # which loads the trackers, of no use on a central machine

    config = _parse(text, folder)
    check_config(config)
    return config


def _load(path: str | Path, parse: Callable[[str, Path], Config]) -> Config:
    text = read_text(path, "the configuration", MAX_CONFIG_BYTES)
    try:
        return parse(text, Path(path).absolute().parent)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def _parse(text: str, folder: Path) -> Config:
    check_extent(text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"this is not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise ConfigError("this is not valid TOML: a value is nested too deeply or is too long") from None
    if isinstance(cameras := tables.get("cameras"), dict):
        from edgetrack.config.checks import check_camera_count

        check_camera_count(len(cameras))
    return _settled(convert_table(tables, Config), folder)


def _hint(text: str, error: str) -> str:
    if "\\" in error or "hex value" in error:
        return "; put text that holds a backslash in single quotes"
    if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
        return "; replace any curly quotes with straight ones"
    if "\u00a0" in text:
        return "; replace any no-break spaces with plain ones"
    return "; mend that line"


def _settled(settings: Table, folder: Path) -> Table:
    changes = {key: _settled_value(key, getattr(settings, key), folder) for key in settings.__struct_fields__}
    return msgspec.structs.replace(settings, **changes)


def _settled_value(key: str, value: Any, folder: Path) -> Any:
    if isinstance(value, msgspec.Struct):
        return _settled(value, folder)
    if isinstance(value, dict):
        return {name: _settled_value("", item, folder) for name, item in value.items()}
    if key in _PATH_KEYS or key.endswith("_file"):
        return (
            tuple(_absolute(item, folder) for item in value) if isinstance(value, tuple) else _absolute(value, folder)
        )
    return unicodedata.normalize("NFC", value) if key in _NAME_KEYS and value else value


def _absolute(path: Any, folder: Path) -> Any:
    if not isinstance(path, str) or not path:
        return path
    if path.startswith("scan://"):
        return "scan://" + _absolute(path.removeprefix("scan://"), folder)
    # Links are left unresolved: /dev/v4l/by-id may point elsewhere at the next open.
    return path if "://" in path else str(folder / os.path.expanduser(path))
