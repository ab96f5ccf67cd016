"""Simulated walks before a stereo pair, with their true answers. The tests use them too."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgetrack.calibration.write import write_calibration
from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig
from edgetrack.simulator.space import Space, Thing, standing

FLOOR = 1.2
HIDDEN_SECONDS = 1.0
LEAD_SECONDS = 2.4  # A frame's time is this much after the scene's.


def stereo_config(folder, rig, **settings):
    write_calibration(folder / "stereo.yml", rig, {})
    return CameraConfig(
        **{"source": "left.mp4", "right": "right.mp4", "calibration": (str(folder / "stereo.yml"),), **settings}
    )


def frames(scene, seconds):
    """After a few of the scene with nothing moving in it, as any camera has seen before someone comes."""
    for number, now in enumerate(
        [*np.arange(-LEAD_SECONDS, 0, 0.3), *np.arange(round(seconds * scene.fps)) / scene.fps], 1
    ):
        frame = scene.frame(max(now, 0.0))
        frame.number, frame.seconds = number, float(now) + LEAD_SECONDS
        yield frame


def walk(middle, depth, degrees, radius=math.inf, speed=1.0, x=0.0):
    """At (x, depth) at the time `middle`, heading `degrees` from rightwards towards away, on a circle of `radius`."""
    heading = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))

    def path(seconds):
        along = speed * (seconds - middle)
        place = complex(x, depth) + heading * (
            along if radius == math.inf else 1j * radius * (1 - np.exp(1j * along / radius))
        )
        return (place.real, FLOOR, place.imag) if seconds >= 0.4 else None

    return path


def depth_errors(folder, depth, shape="person", **space):
    """The share by which each measured depth is wrong, and the share of sightings that had one."""
    speed = min(0.35 * depth, 1.2)
    scene = Space([Thing(walk(2.0, depth, 0, speed=speed), 0.5, 1.75, shape)], **space)
    camera, errors, sightings = Camera("pair", stereo_config(folder, scene.rig)), [], 0
    for frame in frames(scene, 3.5):
        camera.step(frame)
        tracks = camera.tracks
        for track in tracks.ids[tracks.confirmed & ~tracks.hidden].tolist():
            sightings += 1
            if place := tracks.places.get(track):
                errors.append(abs(place.xyz[2] / depth - 1))
    return errors, len(errors) / sightings


@dataclass
class Passage:
    ids_before: set
    ids_after: set
    errors: list  # metres in plan, at each frame while it is wholly hidden
    steady_errors: list  # the same for a forecast at constant velocity from the same start

    shown_when_hidden: float = 0.0  # the share of its width that was still in sight when it was first called hidden

    @property
    def one_id(self):
        return len(self.ids_before) == 1 and self.ids_after == self.ids_before


def behind_a_pillar(path, middle, shape="person", **space):
    """The walk, with a pillar just wide enough to hide all of it for HIDDEN_SECONDS around `middle`."""
    scene = Space([Thing(path, 0.5, 1.75 if shape == "person" else 1.0, shape, (40, 60, 190))], **space)
    boxes = np.array(
        [scene.placed(0, middle + t).box for t in np.linspace(-HIDDEN_SECONDS / 2, HIDDEN_SECONDS / 2, 31)]
    )
    depth = 0.55 * path(middle)[2]
    left, right = (np.array([boxes[:, 0].min(), boxes[:, [0, 2]].sum(axis=1).max()]) - scene.size[0] / 2) * depth
    left, right = left / scene.rig.left.focal, right / scene.rig.left.focal
    return replace(scene, things=[*scene.things, Thing(standing((left + right) / 2, FLOOR, depth), right - left, 3.0)])


def visible_part(scene, seconds):
    """The box of what the pillar leaves of the walker, in the left view."""
    (x, y, w, h), (left, _, width, _) = (scene.placed(index, seconds).box for index in (0, 1))
    first, last = (x, min(x + w, left)) if x + w / 2 < left + width / 2 else (max(x, left + width), x + w)
    return first, y, max(last - first, 0.0), h


def passage(folder, path, middle, shape="person", **space):
    scene = behind_a_pillar(path, middle, shape, **space)
    camera, result = Camera("pair", stereo_config(folder, scene.rig)), Passage(set(), set(), [], [])
    velocity = start = None
    for frame in frames(scene, middle + 1.7):
        camera.step(frame)
        tracks, now = camera.tracks, frame.seconds - LEAD_SECONDS
        seen = tracks.ids[tracks.confirmed & ~tracks.hidden].tolist()
        (result.ids_before if now < middle else result.ids_after).update(seen)
        track = min(result.ids_before, default=0)
        if not (place := tracks.places.get(track)) or now > middle + HIDDEN_SECONDS / 2:
            continue
        if track in seen:
            velocity, start = place.velocity, None
        elif velocity:
            if not (start or result.errors):
                result.shown_when_hidden = float(visible_part(scene, now)[2] / scene.placed(0, now).box[2])
            start = start or (now, np.array(place.xyz))
            if now >= middle - HIDDEN_SECONDS / 2:
                steady = start[1] + (now - start[0]) * np.array(velocity)
                result.errors.append(math.dist(place.xyz[::2], path(now)[::2]))
                result.steady_errors.append(math.dist(steady[::2], path(now)[::2]))
    return result


# (depth, degrees, radius, speed, x): in each the pillar comes 3.4 s after the start
MIDDLE = 3.4
STRAIGHT = [(5.0, 0, math.inf, 1.0, 0.7), (4.0, 180, math.inf, 0.8, -0.5), (5.0, 30, math.inf, 0.9, 0.7)]
STRAIGHT += [(4.0, -30, math.inf, 0.9, 0.2), (5.5, 170, math.inf, 1.2, -0.8), (3.0, 200, math.inf, 0.6, -0.2)]
CURVED = [(3.5, 0, 2.0, 1.0, 0.0), (5.5, 0, -2.0, 1.0, 0.4), (4.0, 180, -2.5, 0.9, -0.2)]
CURVED += [(5.5, 160, 3.0, 1.0, -0.4), (4.5, 25, 3.0, 0.9, 0.5), (3.0, 170, -1.5, 0.8, 0.0)]
