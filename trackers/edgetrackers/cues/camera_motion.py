"""How far the scene around a target moved between two frames, by phase correlation (Kuglin and Hines 1975)."""

import cv2
import numpy as np

from edgetrackers.arrays import Array, Floats, Image
from edgetrackers.geometry.peak import peak_of
from edgetrackers.geometry.window import cut_window

SIDE = 64  # samples
SPAN_SIDES = 8.0  # The target is then too small a part of the view to be taken for the scene.
# Two views with nothing in common still have a highest peak, of about half this.
LEAST_PEAK = 0.12
TAPER = np.outer(*[np.hanning(SIDE)] * 2).astype(np.float32)


class SceneShift:
    _spectrum: Array  # of the last frame's view

    def __init__(self, image: Image, centre: Floats, size: Floats) -> None:
        self._aim(image, centre, size)

    def measure(self, image: Image, centre: Floats, size: Floats) -> Floats:
        """The shift (x, y) in pixels since the last frame; none if it cannot be told. The target says where to look."""
        before, self._spectrum = self._spectrum, self._transform(image)
        cross = self._spectrum * before.conj()
        strength = np.abs(cross)
        # Frequencies that hold only noise are not raised to count as much as the others.
        cross /= strength + (0.05 * strength.mean() + 1e-6)
        surface = cv2.idft(cross.view(np.float32).reshape(SIDE, SIDE, 2), flags=cv2.DFT_REAL_OUTPUT | cv2.DFT_SCALE)
        place, height = peak_of(np.fft.fftshift(surface))
        shift = (place - SIDE // 2) * self._span / SIDE * (height > LEAST_PEAK)
        wanted_centre, wanted_span = _view(image, centre, size)
        if (np.abs(wanted_centre - self._centre) + np.abs(wanted_span - self._span) > self._span / 6).any():
            self._aim(image, centre, size)
        return np.asarray(shift)

    def _aim(self, image: Image, centre: Floats, size: Floats) -> None:
        self._centre, self._span = _view(image, centre, size)
        self._spectrum = self._transform(image)

    def _transform(self, image: Image) -> Array:
        green = image if image.ndim == 2 else image[:, :, 1]
        view = cut_window(green, self._centre, self._span, SIDE, SIDE).astype(np.float32)
        spectrum = cv2.dft((view - view.mean()) * TAPER, flags=cv2.DFT_COMPLEX_OUTPUT)
        return np.asarray(spectrum).view(np.complex64)[:, :, 0]


def _view(image: Image, centre: Floats, size: Floats) -> tuple[Floats, Floats]:
    """The centre and the sides of a view about the target that lies within the frame."""
    frame = np.array(image.shape[1::-1], float)
    span = np.minimum(max(SPAN_SIDES * float(size.prod()) ** 0.5, 2 * SIDE), frame)
    return np.minimum(np.maximum(centre, span / 2), frame - span / 2), span
