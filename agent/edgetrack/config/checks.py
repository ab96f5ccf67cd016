"""What the types alone cannot say about a configuration. Nothing here opens a file."""

import unicodedata
from collections.abc import Mapping

from edgetrack import limits
from edgetrack.config.camera import CameraConfig, LineConfig, MaskConfig, Point, ZoneConfig
from edgetrack.config.convert import nearest, place_of
from edgetrack.config.root import Config
from edgetrack.config.serial import PanTiltConfig, RelayConfig, SerialConfig
from edgetrack.config.unused import unused_settings
from edgetrack.errors import ConfigError
from edgetrack.notices import warn_once
from edgetrackers.geometry.polylines import is_straight
from edgetrackers.single.catalogue import names as tracker_names

_FRACTIONS = "positions are fractions of the frame, from 0 to 1"
# No-break and zero-width spaces, a soft hyphen and marks of direction: they come with text that is pasted.
_UNSEEN = frozenset("\u00a0\u202f\u200b\ufeff\u00ad\u200e\u200f")


def check_config(config: Config) -> None:
    check_name(config.node, "node")
    if not config.cameras:
        raise ConfigError('there is no camera; add a table such as [cameras.door] with source = "/dev/video0"')
    check_camera_count(len(config.cameras))
    for name, camera in config.cameras.items():
        check_name(name, "camera")
        check_camera(place_of("cameras", name), camera)
    users: dict[str, str] = {}
    for name, port in config.serial.items():
        place = place_of("serial", name)
        if users.setdefault(port.port, place) != place:
            raise ConfigError(f"[{place}] and [{users[port.port]}] both use {port.port}; give each its own port")
        _check_port(place, port, config.cameras)


def check_camera_count(count: int) -> None:
    if count > limits.MAX_CAMERAS:
        raise ConfigError(f"there are {count} cameras; one daemon takes {limits.MAX_CAMERAS} at most")


def check_shape_count(kind: str, count: int) -> None:
    if count > limits.MAX_SHAPES:
        raise ConfigError(f"there are {count} {kind}s; a camera takes {limits.MAX_SHAPES} at most")


def check_point_count(what: str, count: int) -> None:
    if count > limits.MAX_POINTS:
        raise ConfigError(f"{what} has {count} points; the limit is {limits.MAX_POINTS}")


def check_name(name: str, what: str) -> None:
    """A name becomes one level of a topic, so it must not be able to end that level or act as a wildcard."""
    if not name.strip() or len(name) > limits.MAX_NAME_LENGTH:
        raise ConfigError(f"the {what} name {name[:80]!r} must have 1 to {limits.MAX_NAME_LENGTH} characters")
    for character in name:
        # Brokers drop a client whose topic holds a control character or a code point that is no character.
        no_character = ord(character) & 0xFFFE == 0xFFFE or 0xFDD0 <= ord(character) <= 0xFDEF
        if character in "/+#" or no_character or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp"):
            raise ConfigError(f"the {what} name {name!r} holds {character!r}, which would alter its topic; rename it")
    if name != name.strip() or not _UNSEEN.isdisjoint(name):
        warn_once(
            f"the {what} name {name!r} has a space at one end or a character that cannot be seen, which its topic and "
            "its totals then have too; type the name anew"
        )


def check_camera(place: str, camera: CameraConfig) -> None:
    """`place` is the camera's dotted name in the file; it is empty for one that was described by flags."""
    where = f"[{place}]: " if place else ""
    try:
        _check_inputs(camera)
        _check_tracking(camera)
        for kind, shapes in (("line", camera.lines), ("zone", camera.zones), ("mask", camera.masks)):
            _check_shapes(kind, shapes, camera)
    except ConfigError as error:
        raise ConfigError(f"{where}{error}") from None
    for sentence in unused_settings(camera):
        warn_once(where + sentence)


def _check_inputs(camera: CameraConfig) -> None:
    if not camera.source and not camera.detections:
        raise ConfigError("there is no source; name a video file, a folder of pictures, a device or a URL")
    if not camera.source and not (camera.fps and camera.size):
        raise ConfigError("detections with no source need the frame rate and the frame size; give fps and size")
    if camera.size:
        check_frame_size(camera.size, "size")
    if camera.right and camera.side_by_side:
        raise ConfigError("a stereo pair is either two sources or one side-by-side frame; drop right or side_by_side")
    if camera.ca_file and camera.tls_verify is False:
        raise ConfigError("ca_file is for checking the certificate, which tls_verify = false turns off; remove one")
    if camera.password is not None or camera.password_file or camera.password_env:
        if not camera.username:
            raise ConfigError("there is a password but no username; add it")
        if "://" not in camera.source:
            raise ConfigError("a username and password are for a source that is a URL; remove them")


def check_frame_size(size: tuple[int, int], what: str) -> None:
    if min(size) < limits.MIN_FRAME_SIDE_PX or max(size) > limits.MAX_FRAME_SIDE_PX:
        raise ConfigError(
            f"{what} is {size[0]}x{size[1]}; each side must be {limits.MIN_FRAME_SIDE_PX} to "
            f"{limits.MAX_FRAME_SIDE_PX} pixels, so choose another resolution"
        )


def check_box(box: tuple[float, float, float, float], what: str) -> None:
    x, y, w, h = box
    if not (x >= 0 and y >= 0 and w > 0 and h > 0 and x + w <= 1.001 and y + h <= 1.001):
        raise ConfigError(f"{what} {list(box)} must be left, top, width and height inside the frame; {_FRACTIONS}")


def _check_tracking(camera: CameraConfig) -> None:
    if camera.tracker is not None and camera.tracker not in tracker_names():
        raise ConfigError(
            f"there is no tracker named {camera.tracker!r}; the nearest is "
            f"{nearest(camera.tracker, tracker_names())!r} (all: {', '.join(tracker_names())})"
        )
    if camera.tracker_options and camera.tracker is None:
        raise ConfigError("tracker_options belong to one tracker; name it with the key tracker")
    if taken := camera.tracker_options.keys() & {"name", "seed", "backend"}:
        raise ConfigError(
            f"{min(taken)} is no option of a tracker; give the camera's own tracker, seed or backend instead"
        )
    if camera.block_groups and (camera.detector != "motion-vectors" or camera.model or camera.tracker or camera.follow):
        raise ConfigError('block_groups needs detector = "motion-vectors", and goes with no model, tracker or follow')
    if camera.object_size and not all(0 < side <= 1 for side in camera.object_size):
        width, height = camera.object_size
        raise ConfigError(
            f"object_size is {width:g},{height:g}; give the width and height of one object as fractions of the frame, "
            "each over 0 and at most 1"
        )
    if camera.follow and camera.follow.box:
        check_box(camera.follow.box, "the box to follow")
    if camera.model and camera.detections:
        raise ConfigError("detections from a file take the place of a model; give only one of them")
    if (camera.classes or camera.model_labels) and not camera.model:
        raise ConfigError("classes come from a neural detector; add a model, or remove classes and model_labels")


def _check_shapes(kind: str, shapes: Mapping[str, LineConfig | ZoneConfig | MaskConfig], camera: CameraConfig) -> None:
    check_shape_count(kind, len(shapes))
    for name, shape in shapes.items():
        check_name(name, kind)
        what = f"the {kind} {name!r}"
        _check_points(what, shape.points, fewest=2 if kind == "line" else 3)
        if not isinstance(shape, MaskConfig) and shape.classes and not camera.model:
            raise ConfigError(f"{what} filters by class, which needs a neural detector; add a model")
        if isinstance(shape, LineConfig):
            _check_line(what, shape, camera)


def _check_points(what: str, points: tuple[Point, ...], fewest: int) -> None:
    check_point_count(what, len(points))
    for x, y in points:
        if not (0 <= x <= 1 and 0 <= y <= 1):
            mend = " (if these are pixels, divide x by the frame's width and y by its height)" if max(x, y) > 1 else ""
            raise ConfigError(f"{what} has the point {x:g},{y:g}, but {_FRACTIONS}{mend}")
    if (distinct := len(set(points))) < fewest:
        raise ConfigError(f"{what} has {distinct} distinct point{'s' * (distinct != 1)}; give it {fewest} or more")
    if fewest == 3 and is_straight(points):
        raise ConfigError(f"{what} has all its points on one straight line, so it encloses nothing; move one")


def _check_line(what: str, line: LineConfig, camera: CameraConfig) -> None:
    ranges = {"height": (line.min_height, line.max_height), "distance": (line.min_distance, line.max_distance)}
    for quantity, (least, most) in ranges.items():
        if least is None and most is None:
            continue
        if least is not None and most is not None and least >= most:
            raise ConfigError(f"{what} has min_{quantity} at or above max_{quantity}, so it would count nothing")
        if line.method == "patches":
            raise ConfigError(f'{what} filters by {quantity}, which needs tracks; use method = "tracks"')
        if not camera.calibration_files and not camera.is_scanner:
            raise ConfigError(f"{what} filters by {quantity}, which needs positions in metres; add a calibration")
    if line.method == "patches" and line.classes:
        raise ConfigError(f'{what} filters by class, which needs tracks; use method = "tracks"')
    if line.method == "patches" and line.anchor in ("left", "right"):
        raise ConfigError(f'{what} has the anchor "{line.anchor}", which needs tracks; use method = "tracks"')
    if line.method == "patches" and (not camera.source or camera.is_scanner):
        raise ConfigError(f'{what} counts by patches, which needs pictures; use method = "tracks"')


def _check_port(place: str, port: SerialConfig, cameras: Mapping[str, CameraConfig]) -> None:
    if port.camera is None:
        return
    _check_known(place, "camera", port.camera, cameras)
    if isinstance(port, PanTiltConfig) and cameras[port.camera].tracks_per_second < 3:
        raise ConfigError(f"[{place}] steers by the tracks of {port.camera!r}; set its tracks_per_second to 3 or more")
    if isinstance(port, RelayConfig) and port.line is not None:
        _check_known(place, "line", port.line, cameras[port.camera].lines)
    if isinstance(port, RelayConfig) and port.zone is not None:
        _check_known(place, "zone", port.zone, cameras[port.camera].zones)


def _check_known(place: str, kind: str, name: str, known: Mapping[str, object]) -> None:
    if name not in known:
        mend = f"the nearest is {nearest(name, known)!r}" if known else "add it to the camera"
        raise ConfigError(f"[{place}] names the {kind} {name!r}, which does not exist; {mend}")
