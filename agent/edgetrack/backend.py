"""Settling at the start where a camera's kernels run, so that a missing or faulty GPU shows before the first frame."""

from typing import Any

import numpy as np

from edgetrack.config.camera import CameraConfig
from edgetrack.errors import ConfigError
from edgetrackers.backend import DeviceError, twin, uses_device
from edgetrackers.detectors.background_model import BackgroundModel
from edgetrackers.single.catalogue import create_method


def check_backend(config: CameraConfig) -> None:
    """Try the twins that these settings use. It costs nothing where there is no GPU, and little the second time."""
    try:
        if uses_device(config.backend) and config.source and not config.is_scanner:
            _try_twins(config)
    except DeviceError as error:
        raise ConfigError(str(error)) from None


def _try_twins(config: CameraConfig) -> None:
    if config.detector == "background" and not config.detections:
        twin(BackgroundModel, config.backend)
    if config.is_stereo:
        from edgetrackers.stereo.search import EpipolarSearch

        twin(EpipolarSearch, config.backend)
    if config.tracker:
        options: dict[str, Any] = config.tracker_options
        try:
            method = create_method(config.tracker, backend=config.backend, **options)
        except ValueError:
            return  # Whoever makes the camera's own tracker says what is wrong with the options.
        # A method takes its twins when it starts.
        method.start(np.random.default_rng(0).integers(0, 256, (48, 48, 3), np.uint8), (16, 16, 16, 16))
