"""The running service: a thread for each camera, and all that happens to their messages."""

from edgetrack.daemon.supervisor import Daemon
from edgetrack.daemon.worker import Snapshot

__all__ = ["Daemon", "Snapshot"]
