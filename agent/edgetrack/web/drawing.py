"""What the page sees and changes of a camera: its shapes with some of their settings, and its hints. Nothing else."""

import unicodedata
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig, Point, ZoneConfig
from edgetrack.config.checks import check_name, check_point_count, check_shape_count
from edgetrack.config.convert import convert_table, place_of
from edgetrack.errors import ConfigError
from edgetrack.web.toml_edit import Change, Changes, Tables, table_text

Kind = Literal["line", "zone", "mask"]
Settings = TypeVar("Settings", bound=Struct)

KINDS: dict[Kind, type[LineConfig | ZoneConfig | MaskConfig]] = {
    "line": LineConfig,
    "zone": ZoneConfig,
    "mask": MaskConfig,
}
SHAPE_KEYS: dict[Kind, tuple[str, ...]] = {
    "line": ("anchor", "classes", "dead_band", "wrong_way"),
    "zone": ("anchor", "classes", "loiter_seconds"),
    "mask": (),
}
HINT_KEYS = ("view", "object_size")


class Shape(Struct, omit_defaults=True, forbid_unknown_fields=True):
    kind: Kind
    name: str
    points: tuple[Point, ...]
    was: str | None = None  # its name before the edit, whose other settings it keeps; a new shape has none
    settings: Tables = {}  # Null is the default, and a key that is left out stays as it was.
    swap_totals: bool = False  # for a line that has been flipped


class Drawing(Struct, forbid_unknown_fields=True):
    revision: str  # names the file and the settings that an edit begins from
    shapes: list[Shape]
    hints: Tables = {}
    has_classes: bool = False  # whether a model names what the camera sees


def drawing_of(camera: CameraConfig, revision: str) -> Drawing:
    shapes = [
        Shape(kind, name, shape.points, settings={key: getattr(shape, key) for key in SHAPE_KEYS[kind]})
        for kind in KINDS
        for name, shape in getattr(camera, f"{kind}s").items()
    ]
    return Drawing(revision, shapes, {key: getattr(camera, key) for key in HINT_KEYS}, bool(camera.model))


def drawn_part(camera: CameraConfig) -> dict[str, Any]:
    """The camera's fields that the page may change, by name."""
    return {key: getattr(camera, key) for key in (*(f"{kind}s" for kind in KINDS), *HINT_KEYS)}


def with_drawing(camera: CameraConfig, drawing: Drawing) -> CameraConfig:
    """Each value is checked. Whether they fit together is left to the checks of the configuration."""
    for shape in drawing.shapes:  # The limits come first, since writing a drawing as TOML is slow.
        check_name(shape.name, shape.kind)
        check_point_count(f"the {shape.kind} {shape.name!r}", len(shape.points))
    groups: dict[str, dict[str, Any]] = {}
    for kind, table in KINDS.items():
        shapes = [shape for shape in drawing.shapes if shape.kind == kind]
        check_shape_count(kind, len(shapes))
        group = groups[f"{kind}s"] = {}
        for shape in shapes:
            if (name := name_of(shape)) in group:
                raise ConfigError(f"two {kind}s are named {name!r}; rename one")
            if shape.was is not None and sum(other.was == shape.was for other in shapes) > 1:
                raise ConfigError(f"two {kind}s both were {shape.was!r}; leave `was` out of the new one")
            old = getattr(camera, f"{kind}s").get(shape.was or "", table(points=()))
            moved = replace(old, points=shape.points)
            group[name] = _with_keys(moved, shape.settings, SHAPE_KEYS[kind], place_of(f"{kind}s", name))
    return _with_keys(replace(camera, **groups), drawing.hints, HINT_KEYS, "hints")


def name_of(shape: Shape) -> str:
    return unicodedata.normalize("NFC", shape.name)


def differences(
    old: CameraConfig, new: CameraConfig, former: dict[tuple[str, str], str | None]
) -> tuple[Changes, Tables]:
    """What must be written to a file that holds `old`. `former` has each shape's name there, by kind and new name."""
    changes: dict[str, dict[str, Change]] = {}
    for kind, table in KINDS.items():
        group = changes[f"{kind}s"] = {}
        for name, shape in getattr(new, f"{kind}s").items():
            before = getattr(old, f"{kind}s").get(former[kind, name] or "", table(points=()))
            points = [list(point) for point in shape.points]
            group[name] = Change(points, former[kind, name], _changed_keys(before, shape, SHAPE_KEYS[kind]))
    return changes, _changed_keys(old, new, HINT_KEYS)


def as_toml(name: str, camera: CameraConfig) -> str:
    hints = _changed_keys(CameraConfig(), camera, HINT_KEYS)
    tables = [table_text(("cameras", name), hints)] if hints else []
    for kind, table in KINDS.items():
        for shape_name, shape in getattr(camera, f"{kind}s").items():
            keys = _changed_keys(table(points=()), shape, shape.__struct_fields__)
            tables.append(table_text(("cameras", name, f"{kind}s", shape_name), keys))
    return "\n".join(tables)


def _with_keys(old: Settings, given: Tables, allowed: tuple[str, ...], place: str) -> Settings:
    if others := given.keys() - set(allowed):
        raise ConfigError(f"{min(others)[:60]!r} cannot be set from the page; set it in the configuration file")
    table = {key: value for key, value in given.items() if value is not None}
    checked = convert_table(table | ({"points": []} if hasattr(old, "points") else {}), type(old), place)
    return replace(old, **{key: getattr(checked, key) for key in given})


def _changed_keys(old: Struct, new: Struct, keys: tuple[str, ...]) -> Tables:
    """As TOML holds them. One that has gone back to its default is None."""
    defaults = {field.name: field.default for field in msgspec.structs.fields(new)}
    changed = {key: getattr(new, key) for key in keys if getattr(new, key) != getattr(old, key)}
    plain: Tables = msgspec.json.decode(msgspec.json.encode(changed))
    return {key: None if value == defaults[key] else plain[key] for key, value in changed.items()}
