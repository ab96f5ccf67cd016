"""Time that does not depend on the box's clock having been set."""

import secrets
from pathlib import Path


def boot_id() -> str:
    """Uptimes can be compared only while this stays the same."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(8)
