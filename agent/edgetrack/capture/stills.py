"""Picture files. Their size is read from the header first, since a small file may unpack to gigabytes."""

import re
import struct
from pathlib import Path
from typing import BinaryIO

import cv2
import numpy as np

from edgetrack.config.checks import check_frame_size
from edgetrack.limits import MAX_FRAME_SIDE_PX
from edgetrackers.arrays import Array

Size = tuple[int, int]

_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_MOST_JPEG_SEGMENTS = 10_000
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_SHORT = 256, 257, 3
_PNM = re.compile(rb"P[1-6](?:\s|#[^\n]*\n)+(\d{1,9})(?:\s|#[^\n]*\n)+(\d{1,9})")


def read_picture(path: str | Path, flags: int) -> Array | None:
    """None if it is damaged. `flags` are those of `cv2.imread`."""
    try:
        check_stated_size(path)
        image: Array | None = cv2.imdecode(np.fromfile(path, np.uint8), flags)
    except (OSError, cv2.error):
        return None
    return image


def check_stated_size(path: str | Path) -> None:
    with open(path, "rb") as file:
        size = stated_size(file)
    if size and max(size) > MAX_FRAME_SIDE_PX:
        check_frame_size(size, f"the picture {path}")


def stated_size(file: BinaryIO) -> Size | None:
    """Of a PNG, JPEG, TIFF, WebP, BMP or PNM picture; None for anything else."""
    head = file.read(512)
    try:
        if head.startswith(b"\x89PNG"):
            return struct.unpack_from(">II", head, 16)
        if head.startswith(b"\xff\xd8"):
            return _jpeg(file)
        if head.startswith((b"II*\0", b"MM\0*")):
            return _tiff(file, head)
        if head[8:15] == b"WEBPVP8":
            return _webp(head)
        if head.startswith(b"BM"):
            width, height = struct.unpack_from("<HH" if head[14:15] == b"\x0c" else "<ii", head, 18)
            return width, abs(height)  # A negative height says that the top row comes first.
    except struct.error:
        return None
    return (int(found[1]), int(found[2])) if (found := _PNM.match(head)) else None


def _jpeg(file: BinaryIO) -> Size | None:
    start = 2
    for _ in range(_MOST_JPEG_SEGMENTS):
        file.seek(start)
        lead, marker, length, _, height, width = struct.unpack(">BBHBHH", file.read(9))
        if lead == 0xFF and marker in _JPEG_FRAME_MARKERS:
            return width, height
        start += 2 + length if lead == 0xFF and marker != 0xFF else 1  # Decoders step over padding and stray bytes.
    return None


def _tiff(file: BinaryIO, head: bytes) -> Size | None:
    order = "<" if head.startswith(b"II") else ">"
    file.seek(struct.unpack_from(f"{order}I", head, 4)[0])
    (count,) = struct.unpack(f"{order}H", file.read(2))
    tags = {
        tag: struct.unpack_from(order + ("H" if kind == _TIFF_SHORT else "I"), value)[0]
        for tag, kind, _, value in struct.iter_unpack(f"{order}HHI4s", file.read(12 * count))
    }
    return (tags[_TIFF_WIDTH], tags[_TIFF_HEIGHT]) if tags.keys() >= {_TIFF_WIDTH, _TIFF_HEIGHT} else None


def _webp(head: bytes) -> Size:
    if head[15:16] == b"X":  # extended
        return int.from_bytes(head[24:27], "little") + 1, int.from_bytes(head[27:30], "little") + 1
    if head[15:16] == b"L":  # lossless
        (bits,) = struct.unpack_from("<I", head, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", head, 26)
    return width & 0x3FFF, height & 0x3FFF
