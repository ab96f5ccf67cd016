"""A camera's lines, zones and masks on their way to and from the page. Nothing else in the settings passes here."""

import hashlib
import logging
import secrets
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig, Point, ZoneConfig
from edgetrack.config.checks import check_config, check_name, check_point_count, check_shape_count
from edgetrack.config.load import parse_config
from edgetrack.config.root import Config
from edgetrack.errors import ConfigError
from edgetrack.web.config_file import ConfigFile, FileChanged
from edgetrack.web.toml_edit import Change, Changes, rewrite, table_text

if TYPE_CHECKING:
    from edgetrack.daemon import Daemon

log = logging.getLogger(__name__)

Kind = Literal["line", "zone", "mask"]
Groups = dict[str, dict[str, Any]]  # "lines", "zones" and "masks", each with its settings by name

_KINDS: dict[Kind, type[LineConfig | ZoneConfig | MaskConfig]] = {
    "line": LineConfig,
    "zone": ZoneConfig,
    "mask": MaskConfig,
}
_COPY_IT = "To keep this drawing after a restart, put these tables in place of the camera's lines, zones and masks"


class Shape(Struct, omit_defaults=True, forbid_unknown_fields=True):
    kind: Kind
    name: str
    points: tuple[Point, ...]
    was: str | None = None  # its name before the edit, whose other settings it keeps; a new shape has none


class Drawing(Struct, forbid_unknown_fields=True):
    revision: str  # names the file and the shapes that an edit begins from
    shapes: list[Shape]


class Saved(Struct):
    drawing: Drawing
    written: bool
    message: str
    toml: str


class Conflict(Exception):
    """The edit began from something that has since changed. `toml` is the edit, so that it need not be lost."""

    def __init__(self, message: str, toml: str) -> None:
        super().__init__(message)
        self.toml = toml


@dataclass(frozen=True)
class _Edit:
    """The way from the shapes in the file to those that run."""

    found: Groups
    changes: Changes
    result: Groups


class Drawings:
    """Not thread-safe, and its calls wait for the disk and the cameras: make them from one worker."""

    def __init__(self, daemon: "Daemon") -> None:
        self._daemon = daemon
        # The file may hold passwords, and a plain hash of it would let a viewer test guesses.
        self._key = secrets.token_bytes(32)
        self._unwritten: dict[str, _Edit] = {}  # by camera: what runs, but could not be written

    def get(self, camera: str) -> Drawing:
        groups = _groups(self._daemon.config.cameras[camera])
        shapes = [Shape(kind, name, shape.points) for kind in _KINDS for name, shape in groups[f"{kind}s"].items()]
        return Drawing(self._revision(camera, self._read()[0]), shapes)

    def save(self, camera: str, drawing: Drawing) -> Saved:
        """Check, apply and write. Raises `Conflict` or `EdgetrackError`, and then nothing has changed."""
        running, (file, obstacle) = self._daemon.config, self._read()
        changes = _changes(drawing.shapes)
        groups = _changed(_groups(running.cameras[camera]), changes)
        toml = _as_toml(camera, groups)
        try:
            if drawing.revision != self._revision(camera, file):
                raise FileChanged(f"{file.path.name if file else 'The drawing'} has changed since you began")
            config = _with_groups(running, camera, groups)
            edit = self._edit(file, camera, changes, groups) if file else None
            self._daemon.apply(config)
            if file and edit:
                obstacle = self._write(file, camera, edit, running)
        except FileChanged as error:
            raise Conflict(f"Nothing was saved: {error}. Your drawing is below.", toml) from None
        log.info("The set-up page changed the shapes of the camera %r. %s", camera, obstacle or "They are saved.")
        message = f"{obstacle} {_COPY_IT}." if obstacle or not file else f"Saved to {file.path.name}, and in use now."
        return Saved(self.get(camera), not obstacle, message, toml)

    def reload(self, camera: str) -> Drawing:
        """Run the shapes that the file now has. Its other settings wait for the daemon's own reload."""
        if file := self._read()[0]:
            self._daemon.apply(_with_groups(self._daemon.config, camera, _in_file(file, camera)))
        return self.get(camera)

    def _read(self) -> tuple[ConfigFile | None, str]:
        """The file, or else why there is none."""
        if self._daemon.config_path is None:
            return None, "The daemon was started with no configuration file."
        path = Path(self._daemon.config_path)
        try:
            return ConfigFile.read(path), ""
        except OSError as error:
            return None, f"{path.name} cannot be read: {error.strerror}."

    def _revision(self, camera: str, file: ConfigFile | None) -> str:
        shapes = msgspec.json.encode(_groups(self._daemon.config.cameras[camera]))
        return hashlib.blake2b(shapes + (file.raw if file else b""), key=self._key, digest_size=12).hexdigest()

    def _edit(self, file: ConfigFile, camera: str, changes: Changes, result: Groups) -> _Edit:
        try:
            found = _in_file(file, camera)
        except ConfigError as error:
            raise FileChanged(str(error)) from None
        running = _groups(self._daemon.config.cameras[camera])
        if found == running:
            return _Edit(found, changes, result)
        earlier = self._unwritten.get(camera)
        if earlier is None or (earlier.found, earlier.result) != (found, running):
            raise FileChanged(f"the shapes in {file.path.name} were edited after the daemon read it")
        both = {
            group: {
                name: Change(change.points, earlier.changes[group].get(change.was or "", Change([])).was)
                for name, change in shapes.items()
            }
            for group, shapes in changes.items()
        }
        return _Edit(found, both, result)

    def _write(self, file: ConfigFile, camera: str, edit: _Edit, before: Config) -> str:
        """Returns why the file could not be written, or nothing if it was."""
        self._unwritten[camera] = edit
        try:
            text = rewrite(file.text, camera, edit.changes)
            faithful = _groups(parse_config(text, file.path.parent).cameras[camera]) == edit.result
        except (ValueError, ConfigError):
            faithful = False
        if not faithful:
            return f"{file.path.name} is laid out in a way that cannot be edited safely."
        try:
            file.replace(text)
        except OSError as error:
            return f"{file.path.name} cannot be written: {error.strerror}."
        except FileChanged:
            self._daemon.apply(before)
            raise
        del self._unwritten[camera]
        return ""


def _groups(camera: CameraConfig) -> Groups:
    return {"lines": camera.lines, "zones": camera.zones, "masks": camera.masks}


def _with_groups(config: Config, camera: str, groups: Groups) -> Config:
    changed = replace(config, cameras={**config.cameras, camera: replace(config.cameras[camera], **groups)})
    check_config(changed)
    return changed


def _in_file(file: ConfigFile, camera: str) -> Groups:
    try:
        cameras = parse_config(file.text, file.path.parent).cameras
    except (ConfigError, UnicodeError):
        # The loader's message may quote the file, which the page must never see.
        raise ConfigError(f"{file.path.name} now has an error, which `edgetrack check` will show") from None
    if camera not in cameras:
        raise ConfigError(f"{file.path.name} no longer has the camera {camera!r}; reload the daemon")
    return _groups(cameras[camera])


def _changes(shapes: list[Shape]) -> Changes:
    changes: dict[str, dict[str, Change]] = {f"{kind}s": {} for kind in _KINDS}
    for shape in shapes:  # The limits come first, since writing a drawing as TOML is slow.
        check_name(shape.name, shape.kind)
        check_point_count(f"the {shape.kind} {shape.name!r}", len(shape.points))
    for kind in _KINDS:
        check_shape_count(kind, sum(shape.kind == kind for shape in shapes))
    for shape in shapes:
        group, name = changes[f"{shape.kind}s"], unicodedata.normalize("NFC", shape.name)
        if name in group:
            raise ConfigError(f"two {shape.kind}s are named {name!r}; rename one")
        if shape.was is not None and any(change.was == shape.was for change in group.values()):
            raise ConfigError(f"two {shape.kind}s both were {shape.was!r}; leave `was` out of the new one")
        group[name] = Change([list(point) for point in shape.points], shape.was)
    return changes


def _changed(groups: Groups, changes: Changes) -> Groups:
    changed: Groups = {group: {} for group in groups}
    for kind, settings in _KINDS.items():
        for name, change in changes[f"{kind}s"].items():
            old = groups[f"{kind}s"].get(change.was or "", settings(points=()))
            changed[f"{kind}s"][name] = replace(old, points=tuple((x, y) for x, y in change.points))
    return changed


def _as_toml(camera: str, groups: Groups) -> str:
    tables = []
    for group, shapes in groups.items():
        for name, shape in shapes.items():
            plain, default = msgspec.to_builtins(shape), msgspec.to_builtins(type(shape)(points=()))
            table = {key: value for key, value in plain.items() if value != default[key]}
            tables.append(table_text(("cameras", camera, group, name), table))
    return "\n".join(tables)
