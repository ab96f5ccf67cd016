"""Whether what `auto` holds is its target.

Almost any neighbourhood has something that matches half as well as the target, and so has the target on a bad day.
But a target changes by degrees. A match that is suddenly much worse, or that follows a loss, is on trial: it is
followed, but not reported as found and not learned from, until it has matched well.
"""

from edgetrackers.single.auto_appearance import Model, Sighting

# A quality under this share of the recent one is a sudden fall: where the target was expected, and far from there.
SUDDEN_NEAR, SUDDEN_FAR = 0.62, 0.84
RECENT_RATE = 0.4
# A trial ends at once with the first of these qualities, or after so many frames in a row with the second.
CLEARED_ABOVE, PROVEN_ABOVE, PROVING_FRAMES = 0.85, 0.75, 2
LENIENCE = 0.0025  # Less is asked with each frame, so that a target that has changed for good is accepted in the end.
# A target whose colours stand out this much, and that keeps this share of that, has only changed its shape. For the
# first frames of a trial it needs no more than a fair match, unless the box has jumped: other things have its colours.
VIVID_ABOVE, KEPT_COLOUR, FAIR_ABOVE, FAIR_FRAMES = 0.45, 0.6, 0.45, 15


class Verdict:
    def __init__(self) -> None:
        self._recent = 1.0  # the quality of the last few frames before any trial
        self._trial_frames = self._good_frames = 0
        self._jumped = False  # in this trial

    def believes(self, seen: Sighting, model: Model, *, held: bool, surprise: float) -> bool:
        """`held` says whether there is a match at all. `surprise` is 0 where it was expected, and 1 far from there."""
        vivid = model.usual_colour > VIVID_ABOVE and seen.colour > KEPT_COLOUR * model.usual_colour
        self._jumped = (held and surprise > 1) or (self._jumped and self._trial_frames > 0)
        own_colours = not self._jumped and vivid
        sudden = SUDDEN_NEAR + (SUDDEN_FAR - SUDDEN_NEAR) * min(surprise, 1.0) ** 2
        fell = not held or (seen.quality < sudden * min(self._recent, 1.0) and not own_colours)
        if fell or self._trial_frames:
            self._trial_frames += 1
            needed = FAIR_ABOVE if own_colours and self._trial_frames < FAIR_FRAMES else PROVEN_ABOVE
            good = held and seen.quality > needed * (1 - LENIENCE * self._trial_frames)
            self._good_frames = self._good_frames + 1 if good else 0
            if self._good_frames < PROVING_FRAMES and not (held and seen.quality > CLEARED_ABOVE):
                return False
        self._trial_frames = self._good_frames = 0
        self._recent += RECENT_RATE * (seen.quality - self._recent)
        return True
