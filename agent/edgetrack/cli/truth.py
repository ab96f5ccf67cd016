"""`analyze --truth`: the count held against a file of true crossings."""

import logging
from collections.abc import Collection

from edgetrack.audit.scoring import Score, match, score
from edgetrack.audit.truth_file import read_truth
from edgetrack.cli.table import print_table
from edgetrack.errors import ConfigError
from edgetrack.messages import Crossing

log = logging.getLogger(__name__)


class TruthCheck:
    """The file is read at once, so that a fault in it does not show only after a day of video."""

    def __init__(self, path: str, lines: Collection[str]) -> None:
        if not lines:
            raise ConfigError("--truth scores the crossings of lines; add a --line")
        self._path, self._lines, self._truth = path, lines, read_truth(path, lines)

    def print(self, counted: list[Crossing], fps: float, last_frame: int, is_cut_short: bool) -> None:
        truth, later = self._truth, sum(crossing.frame > last_frame for crossing in self._truth)
        if is_cut_short:
            truth = [each._replace(required=each.required and each.until <= last_frame) for each in truth]
        elif later:
            log.warning(
                "%s has %d crossings after the last frame, %d; is it this recording's?", self._path, later, last_frame
            )
        scores = score(truth, counted, match(truth, counted, fps), self._lines)
        total = Score.total(scores.values())
        named = [*((f"{line} {direction}", each) for (line, direction), each in scores.items()), ("all", total)]
        rows = [(name, each.true, *each, *each.error_text()) for name, each in named]
        print_table(("score", "true", "right", "false", "missed", "error", "95% interval"), rows)
        print(f"\nF1 {total.f1:.3f}")
