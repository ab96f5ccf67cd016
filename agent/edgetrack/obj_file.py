"""Triangle meshes from Wavefront OBJ files. Only vertices and faces are read: the texture comes from the video."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrack.limits import MAX_MESH_BYTES, MAX_MESH_MODES, MAX_MESH_TRIANGLES
from edgetrackers.arrays import Floats, Integers
from edgetrackers.surface.model import Model

# No unit makes a real thing larger or smaller than this, and squares of such numbers stay finite.
LARGEST, SMALLEST = 1e12, 1e-9


def read_model(path: Path, mode_paths: Sequence[Path] = ()) -> Model:
    """Each mode is a copy of the mesh with its vertices moved, as a modeller exports a blend shape."""
    if len(mode_paths) > MAX_MESH_MODES:
        raise ConfigError(f"there are {len(mode_paths)} modes, and the limit is {MAX_MESH_MODES}; leave some out")
    vertices, triangles = read_obj(path)
    if not len(triangles):
        raise ConfigError(f"the mesh {path} has no faces (lines that begin with f); export it as polygons")
    first, second, third = vertices[triangles.T]
    if not np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() > SMALLEST**2:
        raise ConfigError(f"the faces of the mesh {path} have no area; export it again")
    modes = np.zeros((len(vertices), len(mode_paths), 3))
    for index, mode_path in enumerate(mode_paths):
        moved, faces = read_obj(mode_path)
        if len(moved) != len(vertices):
            raise ConfigError(
                f"the mode {mode_path} has {len(moved)} vertices, and the mesh {path} has {len(vertices)}; "
                "a mode is a copy of the mesh with its vertices moved"
            )
        # Exporters cut a bent polygon into other triangles, but renumbered vertices would share hardly any.
        if len(faces) and len(_edges(faces) & _edges(triangles)) < len(_edges(triangles)) / 2:
            raise ConfigError(f"the mode {mode_path} has other faces than {path}; export it with the vertex order kept")
        if np.array_equal(moved, vertices):
            raise ConfigError(f"the mode {mode_path} moves no vertex of {path}; export it with its shape applied")
        modes[:, index] = moved - vertices
    return Model(vertices, triangles, modes)


def read_obj(path: Path) -> tuple[Floats, Integers]:
    """Rows of x, y and z, and rows of three indices into them. A polygon becomes a fan of triangles."""
    vertices: list[list[float]] = []
    triangles: list[tuple[int, int, int]] = []
    highest = 0, 0  # index, and the line that has it
    for line, (keyword, *values) in _statements(read_text(path, "the mesh", MAX_MESH_BYTES)):
        try:
            if keyword == "v":
                vertices.append(_vertex(values))
            elif keyword == "f":
                first, *others = corners = _face(values, len(vertices))
                triangles += [(first, *pair) for pair in pairwise(others)]
                highest = max(highest, (max(corners), line))
        except ValueError as error:
            raise ConfigError(f"line {line} of {path} {error}") from None
        if len(triangles) > MAX_MESH_TRIANGLES:
            raise ConfigError(f"the mesh {path} has over {MAX_MESH_TRIANGLES:,} triangles; simplify it")
    if not vertices:
        raise ConfigError(f"{path} has no vertices (lines that begin with v); is it a Wavefront OBJ file?")
    if highest[0] >= len(vertices):
        raise ConfigError(
            f"line {highest[1]} of {path} names vertex {highest[0] + 1}, but there are {len(vertices)}; "
            "the file may be cut short"
        )
    return np.array(vertices), np.array(triangles, np.int64).reshape(-1, 3)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each, and the line on which it ends. A backslash joins a line to the next."""
    words: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        content = line.partition("#")[0].rstrip()
        words += content.removesuffix("\\").split()
        # A file's name may end in a backslash too, and must not swallow the next line.
        if words and not (content.endswith("\\") and words[0] in ("v", "f")):
            yield number, words
            words = []


def _vertex(values: list[str]) -> list[float]:
    """A weight or a colour may follow the coordinates. Some exporters write decimal commas."""
    try:
        x, y, z = coordinates = [float(value.replace(",", ".")) for value in values[:3]]
    except ValueError:
        raise ValueError(f"has the vertex {' '.join(values)[:60]!r}; write three numbers, such as v 0.5 1 -2") from None
    if not math.hypot(x, y, z) < LARGEST:
        raise ValueError(f"has the vertex {' '.join(values)[:60]!r}, which is not finite or far too large; mend it")
    return coordinates


def _face(values: list[str], known: int) -> list[int]:
    """Each corner is v, v/vt, v//vn or v/vt/vn. They count from 1, or back from the last vertex if negative."""
    try:
        numbers = [int(value.partition("/")[0][:20]) for value in values]
    except ValueError:
        numbers = []
    if len(numbers) < 3:
        raise ValueError(f"has the face {' '.join(values)[:60]!r}; write three or more vertices, such as f 1 2 3")
    if wrong := [number for number in numbers if number == 0 or number < -known]:
        raise ValueError(f"names vertex {wrong[0]}, which does not exist; vertices count from 1")
    return [number - 1 if number > 0 else known + number for number in numbers]


def _edges(triangles: Integers) -> set[tuple[int, int]]:
    ends = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2))
    return set(map(tuple, ends.tolist()))
