"""What becomes of an SQLite file that is damaged."""

import itertools
from contextlib import suppress
from pathlib import Path


def set_aside(path: Path) -> Path:
    """Rename NAME.db, with its log, to the first free NAME.corrupt-N.db. Nothing is deleted that holds data."""
    names = (path.with_suffix(f".corrupt-{number}{path.suffix}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    Path(f"{path}-shm").unlink(missing_ok=True)  # the log's index, which a reader may still have open
    return aside
