"""How well a target usually matches its model, so that a frame is judged against that and not a fixed number."""

RATE = 0.05
# While the target is missing the expectation sinks, so that one that has changed for good is accepted in the end.
SINKING = 0.99
# The second frame is more like the first than any later one will be.
FIRST_SHARE = 0.8
LEAST = 0.05


class Expectation:
    """The running mean of a score that is 0 for no match (Sugandi et al. 2011, equation 21)."""

    def __init__(self) -> None:
        self.usual = 0.0
        self.seen = True  # in the last frame

    def quality(self, score: float) -> float:
        """The score as a share of the usual one."""
        self.usual = max(self.usual or FIRST_SHARE * score, LEAST)
        return score / self.usual

    def accepts(self, score: float, keep_above: float, regain_above: float) -> bool:
        """It takes more to find a target again than to keep it, since any neighbourhood holds some chance match."""
        return self.quality(score) >= (keep_above if self.seen else regain_above)

    def record(self, score: float, seen: bool) -> None:
        self.seen = seen
        self.usual = self.usual + RATE * (score - self.usual) if seen else self.usual * SINKING
