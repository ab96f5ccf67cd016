"""A count held against the review."""

from edgetrack.audit.count import Count
from edgetrack.audit.moved_lines import truth_for
from edgetrack.audit.review import Review
from edgetrack.audit.scoring import Score, match, score


class Result:
    def __init__(self, count: Count, reviewed: Count, review: Review) -> None:
        self.count, self.reviewed = count, reviewed
        self.lines = [name for name in count.lines if name in reviewed.lines]  # The others have no review.
        self.truth = truth_for(count, reviewed, review.real_crossings(reviewed))
        self.matched = match(self.truth, count.crossings, count.fps)
        self.scores = score(self.truth, count.crossings, self.matched, self.lines)
        self.total = Score.total(self.scores.values())
        self.unjudged = len(reviewed.crossings) - len(review.verdicts)

    @property
    def moved_lines(self) -> list[str]:
        return [name for name in self.lines if self.count.lines[name].points != self.reviewed.lines[name].points]
