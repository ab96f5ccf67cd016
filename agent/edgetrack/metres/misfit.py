"""What happens when a calibration does not fit the pictures."""

import logging

from edgetrack.capture import is_live
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError

log = logging.getLogger(__name__)


def report_misfit(error: ConfigError, config: CameraConfig, first_frame: bool) -> str:
    """A recording can be run again, so it stops at once. A live camera goes on counting. Returns the scene's reason."""
    if first_frame and not is_live(config):
        raise error
    log.error("%s; until then there are no positions in metres", error)
    return "calibration_mismatch"
