"""Notices what happens to the whole picture: a change of light, a covered lens, a frozen stream."""

import math

LIGHT_CHANGE = 0.25  # as a logarithm: the picture is about a quarter brighter or darker than seconds ago
LIGHT_QUIET_SECONDS = 10.0  # One change of light is reported once.
COVERED_SECONDS = 2.0  # Someone who walks past the lens hides the scene for less.
# A sensor's noise makes every frame differ. But an encoder may drop the noise, and repeat a still scene until its
# next key frame: so a picture that often repeats must do so for much longer.
FROZEN_SECONDS, CALM_FROZEN_SECONDS = 3.0, 60.0
LIVELY_SHARE = 0.9
LIVELY_MEMORY_SECONDS = 20.0
THAWED_SECONDS = 0.5  # A key frame of a frozen picture differs from the frame before it, but only for a moment.


class SceneWatch:
    """Each method takes one frame's evidence, and returns the reasons that begin at that frame."""

    def __init__(self) -> None:
        self.covered = self.frozen = False
        self._light_seconds = -math.inf
        self._blank_since: float | None = None
        self._last: float | None = None
        self._changed = self._repeated = 0.0  # when a frame last differed from the one before, and last did not
        self._lively = self._watched = 0.0  # recent seconds: of frames that differed, and of all
        self._was_lively = False

    def light(self, seconds: float, gain: float, relit: bool) -> tuple[str, ...]:
        if not relit and abs(math.log(max(gain, 1e-3))) < LIGHT_CHANGE:
            return ()
        quiet, self._light_seconds = seconds - self._light_seconds, seconds
        return ("light_change",) if quiet > LIGHT_QUIET_SECONDS else ()

    def lens(self, seconds: float, blank: bool) -> tuple[str, ...]:
        if not blank:
            was_covered, self.covered, self._blank_since = self.covered, False, None
            return ("uncovered",) if was_covered else ()
        if self._blank_since is None:
            self._blank_since = seconds
        if self.covered or seconds - self._blank_since < COVERED_SECONDS:
            return ()
        self.covered = True
        return ("covered",)

    def stream(self, seconds: float, repeats: bool) -> tuple[str, ...]:
        if self._last is None:
            self._last = self._changed = self._repeated = seconds
        elapsed, self._last = seconds - self._last, seconds
        kept = math.exp(-elapsed / LIVELY_MEMORY_SECONDS)
        self._lively, self._watched = kept * self._lively + elapsed * (not repeats), kept * self._watched + elapsed
        if repeats:
            self._repeated = seconds
            patience = FROZEN_SECONDS if self._was_lively else CALM_FROZEN_SECONDS
            if self.frozen or self.covered or seconds - self._changed < patience:
                return ()
            self.frozen = True
            return ("frozen",)
        self._changed, self._was_lively = seconds, self._lively > max(LIVELY_SHARE * self._watched, 1.0)
        if self.frozen and seconds - self._repeated >= THAWED_SECONDS:
            self.frozen = False
            return ("unfrozen",)
        return ()
