"""Fitting a calibration to a stream of another resolution."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from edgetrack.errors import ConfigError
from edgetrackers.geometry.lens import Lens
from edgetrackers.stereo.rig import Rig

log = logging.getLogger(__name__)

Size = tuple[int, int]

# 1920x1088 is 1920x1080 padded, and 854x480 is 16:9 rounded.
ASPECT_TOLERANCE = 0.01
# A lens's axis meets the picture within this share of its middle.
OFF_CENTRE = 0.1
_USUAL_SCALES = (2, 1 / 2, 3 / 2, 2 / 3, 3, 1 / 3, 4, 1 / 4)


def sized_rig(rigs: Sequence[Rig], left: Size, right: Size, name: str) -> Rig:
    """The one of `rigs` that has the shape of these pictures, at their size."""
    rig = next((rig for rig in rigs if rig.left.size and _same_shape(rig.left.size, left)), rigs[0])
    return replace(rig, left=sized_lens(rig.left, left, name), right=sized_lens(rig.right, right, name))


def sized_lens(lens: Lens, size: Size, name: str) -> Lens:
    made_for = lens.size or _unstated_size(lens, size, name)
    if not _same_shape(made_for, size):
        ratio = size[0] / size[1] * made_for[1] / made_for[0]
        mend = "ask the camera for a size of that shape, or calibrate at this one"
        if abs(ratio - 2) < 0.02:
            mend = "if each frame holds both views, set side_by_side"
        elif abs(ratio - 0.5) < 0.01:
            mend = "side_by_side halves each frame, so drop it unless the frame holds both views at full width"
        raise ConfigError(
            f"the calibration {name} is for pictures of {made_for[0]}x{made_for[1]}, but these are "
            f"{size[0]}x{size[1]}, which is another aspect ratio; {mend}"
        )
    return replace(lens, size=made_for).resized(size)


def _same_shape(a: Size, b: Size) -> bool:
    return abs(a[0] * b[1] / (a[1] * b[0]) - 1) <= ASPECT_TOLERANCE


def _unstated_size(lens: Lens, size: Size, name: str) -> Size:
    """OpenCV's sample program leaves the size out, but the lens's axis tells it roughly."""

    def off_centre(scale: float) -> float:
        return max(abs(float(lens.matrix[axis, 2]) / (scale * size[axis]) - 0.5) for axis in (0, 1))

    if off_centre(1) <= OFF_CENTRE:
        return size
    scale, mend = min(_USUAL_SCALES, key=off_centre), "add image_width and image_height to the file"
    if off_centre(scale) > OFF_CENTRE / 2:
        raise ConfigError(
            f"the calibration {name} states no picture size, and its centre ({lens.matrix[0, 2]:.0f}, "
            f"{lens.matrix[1, 2]:.0f}) suggests another size or aspect ratio than {size[0]}x{size[1]}; {mend}"
        )
    guess = round(scale * size[0]), round(scale * size[1])
    log.warning("the calibration %s states no picture size; going by its centre it is %dx%d; %s", name, *guess, mend)
    return guess
