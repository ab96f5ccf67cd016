"""Positions in metres for a camera's tracks: from a stereo pair, or from where their feet meet the ground."""

from edgetrack.calibration.read import ScannerPose, StereoCalibration, read_calibration
from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrack.metres.ground import GroundLocator
from edgetrack.metres.stereo import StereoLocator
from edgetrack.tracking.interface import Locator


def make_locator(config: CameraConfig) -> Locator:
    calibration, name = read_calibration(config.calibration_files), ", ".join(config.calibration_files)
    if isinstance(calibration, ScannerPose):
        raise ConfigError(f"{name} is a range scanner's pose, but the source is a camera; calibrate the camera")
    if isinstance(calibration, StereoCalibration):
        if not config.is_stereo:
            raise ConfigError(f"{name} is a stereo calibration, but there is one view; add right, or side_by_side")
        return StereoLocator(config, calibration, name)
    return GroundLocator(config, calibration, name)
