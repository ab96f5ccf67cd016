"""Draws parts as a pinhole camera sees them, with a depth buffer."""

import math

import numpy as np

from edgetrackers.arrays import Array, Floats
from edgetrackers.kernel import inner, kernel
from training.solids import (
    CAPSULE,
    COLOUR,
    END_RADIUS,
    IN_BOX,
    KIND,
    OWNER,
    PANEL,
    PATTERN,
    PATTERN_SCALE,
    PATTERN_START,
    RADIUS,
)

NEAREST = 0.15  # metres


@kernel
def project(parts: Floats, projection: Floats) -> Floats:
    """The column, row and depth of each part's four points."""
    out = np.empty((len(parts), 4, 3))
    for index in range(len(parts)):
        for point in range(4):
            for axis in range(3):
                out[index, point, axis] = projection[axis, 3]
                for along in range(3):
                    out[index, point, axis] += projection[axis, along] * parts[index, 3 * point + along]
            for axis in range(2):
                out[index, point, axis] /= max(out[index, point, 2], NEAREST)
    return out


@kernel
def draw(
    parts: Floats,
    projection: Floats,
    focal: float,
    light: Floats,
    texture: Floats,
    image: Floats,
    depth: Floats,
    owners: Array,
) -> Floats:
    """Draw into `image` (blue, green, red and cover), `depth` and `owners`. Returns each part's left, top, right and
    bottom, hidden or not. `light` is a direction as the camera sees it, whose length is the share of direct light."""
    points, extents = project(parts, projection), np.zeros((len(parts), 4))
    for index in range(len(parts)):
        part, at = parts[index], points[index]
        extents[index, 0], extents[index, 1], extents[index, 2], extents[index, 3] = np.inf, np.inf, -np.inf, -np.inf
        if min(at[0, 2], at[1, 2], at[2, 2], at[3, 2]) < NEAREST + part[RADIUS]:
            continue
        if part[KIND] == CAPSULE:
            _capsule(part, at, focal, light, texture, image, depth, owners, extents[index])
        elif part[KIND] == PANEL:
            _panel(part, at, light, texture, image, depth, owners, extents[index])
    return extents


@inner
def _paint(part: Floats, shade: float, u: float, v: float, texture: Floats, pixel: Floats) -> None:
    row, column = (
        int(part[PATTERN_START] * 7 + v * part[PATTERN_SCALE]) & 255,
        int(part[PATTERN_START] + u * part[PATTERN_SCALE]) & 255,
    )
    for plane in range(3):
        pixel[plane] = shade * max(
            part[COLOUR + plane] + part[PATTERN] * (0.12 + 0.6 * part[COLOUR + plane]) * texture[row, column, plane],
            0.0,
        )
    pixel[3] = 1


@inner
def _capsule(
    part: Floats,
    at: Floats,
    focal: float,
    light: Floats,
    texture: Floats,
    image: Floats,
    depth: Floats,
    owners: Array,
    extent: Floats,
) -> None:
    (x0, y0, z0), (x1, y1, z1) = (at[0, 0], at[0, 1], at[0, 2]), (at[1, 0], at[1, 1], at[1, 2])
    r0, r1 = focal * part[RADIUS] / z0, focal * part[END_RADIUS] / z1
    extent[0], extent[1], extent[2], extent[3] = (
        min(x0 - r0, x1 - r1),
        min(y0 - r0, y1 - r1),
        max(x0 + r0, x1 + r1),
        max(y0 + r0, y1 + r1),
    )
    dx, dy = x1 - x0, y1 - y0
    length = math.sqrt(dx * dx + dy * dy) + 1e-3
    ambient, metres = 1 - 0.6 * math.sqrt(light[0] ** 2 + light[1] ** 2 + light[2] ** 2), z0 / focal
    for y in range(max(int(extent[1]), 0), min(int(extent[3]) + 1, depth.shape[0])):
        for x in range(max(int(extent[0]), 0), min(int(extent[2]) + 1, depth.shape[1])):
            along = ((x + 0.5 - x0) * dx + (y + 0.5 - y0) * dy) / length
            share = min(max(along / length, 0.0), 1.0)
            radius = r0 + share * (r1 - r0)
            nx, ny = (x + 0.5 - x0 - share * dx) / radius, (y + 0.5 - y0 - share * dy) / radius
            if nx * nx + ny * ny < 1:
                nz = math.sqrt(1 - nx * nx - ny * ny)
                z = z0 + share * (z1 - z0) - nz * part[RADIUS]
                if z < depth[y, x]:
                    depth[y, x], owners[y, x] = z, part[OWNER] if part[IN_BOX] else 0
                    shade = ambient + max(nx * light[0] + ny * light[1] + nz * light[2], 0.0)
                    _paint(
                        part,
                        shade,
                        (nx * dy - ny * dx) / length * radius * metres + 1,
                        along * metres + 1,
                        texture,
                        image[y, x],
                    )


@inner
def _panel(
    part: Floats,
    at: Floats,
    light: Floats,
    texture: Floats,
    image: Floats,
    depth: Floats,
    owners: Array,
    extent: Floats,
) -> None:
    for point in range(4):
        for axis in range(2):
            extent[axis], extent[axis + 2] = min(extent[axis], at[point, axis]), max(extent[axis + 2], at[point, axis])
    ax, ay, az = part[3] - part[0], part[4] - part[1], part[5] - part[2]
    bx, by, bz = part[9] - part[0], part[10] - part[1], part[11] - part[2]
    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    facing = (nx * light[0] + ny * light[2] - nz * light[1]) / (math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-9)
    shade = 1 - 0.6 * math.sqrt(light[0] ** 2 + light[1] ** 2 + light[2] ** 2) + abs(facing)
    width, height = math.sqrt(ax * ax + ay * ay + az * az), math.sqrt(bx * bx + by * by + bz * bz)
    for half in range(2):
        a, b, c = at[0], at[1 + half], at[2 + half]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        for y in range(max(int(extent[1]), 0), min(int(extent[3]) + 1, depth.shape[0]) if abs(area) > 1e-6 else 0):
            for x in range(max(int(extent[0]), 0), min(int(extent[2]) + 1, depth.shape[1])):
                s = ((x + 0.5 - a[0]) * (c[1] - a[1]) - (y + 0.5 - a[1]) * (c[0] - a[0])) / area
                t = ((b[0] - a[0]) * (y + 0.5 - a[1]) - (b[1] - a[1]) * (x + 0.5 - a[0])) / area
                if s >= 0 and t >= 0 and s + t <= 1:
                    z = 1 / ((1 - s - t) / a[2] + s / b[2] + t / c[2])
                    if z - part[RADIUS] < depth[y, x]:
                        depth[y, x], owners[y, x] = z - part[RADIUS], part[OWNER] if part[IN_BOX] else 0
                        s, t = s * z / b[2], t * z / c[2]
                        u, v = (s, s + t) if half else (s + t, t)
                        _paint(part, shade, u * width, v * height, texture, image[y, x])


@kernel
def shadows(parts: Floats, sun_x: float, sun_y: float) -> Floats:
    """The parts as panels on the ground, where a point 1 m up falls `sun_x` and `sun_y` from below itself."""
    out = parts.copy()
    for index in range(len(parts)):
        part = out[index]
        for point in range(0, 12, 3):
            part[point], part[point + 1], part[point + 2] = (
                part[point] + sun_x * part[point + 2],
                part[point + 1] + sun_y * part[point + 2],
                0,
            )
        if part[KIND] == CAPSULE:
            x0, y0, x1, y1 = part[0], part[1], part[3], part[4]
            length = math.hypot(x1 - x0, y1 - y0)
            dx, dy = ((x1 - x0) / length, (y1 - y0) / length) if length > 1e-3 else (1.0, 0.0)
            r = 0.9 * max(part[RADIUS], part[END_RADIUS])
            part[0], part[1], part[3], part[4] = (
                x0 - r * (dx + dy),
                y0 - r * (dy - dx),
                x1 + r * (dx - dy),
                y1 + r * (dy + dx),
            )
            part[6], part[7], part[9], part[10] = (
                x1 + r * (dx + dy),
                y1 + r * (dy - dx),
                x0 - r * (dx - dy),
                y0 - r * (dy + dx),
            )
            part[KIND], part[RADIUS] = PANEL, 0
    return out


@kernel
def glow(image: Floats, x: float, y: float, across: float, down: float, colour: Floats) -> None:
    """Add a bell of light."""
    for row in range(max(int(y - 2.5 * down), 0), min(int(y + 2.5 * down) + 2, image.shape[0])):
        for column in range(max(int(x - 2.5 * across), 0), min(int(x + 2.5 * across) + 2, image.shape[1])):
            weight = math.exp(-(((column + 0.5 - x) / across) ** 2) - ((row + 0.5 - y) / down) ** 2)
            for plane in range(3):
                image[row, column, plane] += weight * colour[plane]
