"""When each file of a recording began, as its metadata or its name tells."""

import itertools
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

import av

log = logging.getLogger(__name__)

# 20260302_080000, 2026-03-02T08-00-00Z, 2026_0302_080000, 2026-03-02 08.00 and the like
_STAMP = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"[-_.T ]{0,3}(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d)(?:\.?\d{3})?)?(?!\d)(Z\b)?"
)
_UNIX_TIME = re.compile(r"(?<!\d)(1[5-9]\d{8}|2[0-4]\d{8})(?:\d{3})?(?!\d)")
_EARLIEST_YEAR = 2001  # Cameras whose clock was never set say 1970 or 2000.
DISAGREEMENT_SECONDS = 60.0


class Piece(NamedTuple):
    path: Path
    start: float | None = None  # Unix time
    seconds: float = 0.0  # as the file states it


class Dated(NamedTuple):
    pieces: list[Piece]  # in the order of play
    origin: str | None  # "metadata" or "names"; none if the times are not known


def date_pieces(paths: Sequence[Path], zone: tzinfo) -> Dated:
    """Times are used only if every file that can be read has one, and they fit the files' lengths."""
    by_metadata = [_read_metadata(path, zone) for path in paths]
    by_name: list[Piece] = []
    for piece in by_metadata:
        expected = by_name[-1].start + by_name[-1].seconds if by_name and by_name[-1].start else None
        repeats = expected if piece.start is None else piece.start
        by_name.append(piece._replace(start=time_in_name(piece.path.stem, zone, repeats)))
    usable = [
        Dated(_in_order(pieces), origin)
        for origin, pieces in (("metadata", by_metadata), ("names", by_name))
        if _fit(pieces)
    ]
    if len(usable) == 2 and abs(difference := _first(by_metadata) - _first(by_name)) > DISAGREEMENT_SECONDS:
        log.warning(
            "the files' metadata and their names differ by %.0f minutes; the metadata is used, unless you give --start",
            abs(difference) / 60,
        )
    if not usable and len(paths) > 1 and any(piece.start is not None for piece in by_name):
        log.warning("the times in the files' names are incomplete or overlap, so each file is taken to follow the last")
    return usable[0] if usable else Dated([piece._replace(start=None) for piece in by_metadata], None)


def time_in_name(name: str, zone: tzinfo, expected: float | None = None) -> float | None:
    """Of a time that the clocks repeat, the first is meant, unless that lies well before what is `expected`."""
    for found in _STAMP.finditer(name):
        with suppress(ValueError):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
            moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC if found[7] else zone)
            is_repeat = expected is not None and moment.timestamp() < expected - 1800
            return max(moment.timestamp(), moment.replace(fold=is_repeat).timestamp())
    return float(unix[1]) if (unix := _UNIX_TIME.search(name)) else None


def _read_metadata(path: Path, zone: tzinfo) -> Piece:
    """A file that cannot be opened has no length. Playing it will say what is wrong."""
    try:
        with av.open(str(path.absolute())) as container:
            seconds = (container.duration or 1) / av.time_base
            tags = {key.lower(): value for key, value in container.metadata.items()}
    except UnicodeError:
        return Piece(path, None, 1e-6)
    except (av.FFmpegError, OSError):
        return Piece(path)
    with suppress(KeyError, ValueError):
        if (moment := datetime.fromisoformat(tags["creation_time"])).year >= _EARLIEST_YEAR:
            return Piece(path, (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp(), seconds)
    return Piece(path, None, seconds)


def _fit(pieces: Sequence[Piece]) -> bool:
    """Files that were exported together have the time of the export, and so would lie on top of each other."""
    readable = [piece for piece in pieces if piece.seconds]
    if not readable or any(piece.start is None for piece in readable):
        return False
    pairs = list(itertools.pairwise(_in_order(readable)))
    on_top = sum((later.start or 0) - (earlier.start or 0) < earlier.seconds / 2 for earlier, later in pairs)
    return 2 * on_top < len(pairs) or not on_top


def _in_order(pieces: Sequence[Piece]) -> list[Piece]:
    return sorted(pieces, key=lambda piece: piece.start or 0)


def _first(pieces: Sequence[Piece]) -> float:
    return min(piece.start for piece in pieces if piece.start is not None)
