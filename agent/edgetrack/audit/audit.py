"""One recorded audit, open for review."""

from collections.abc import Generator
from datetime import datetime, tzinfo

from edgetrack.audit.count import Count, revision_of
from edgetrack.audit.export import case_name, zipped_case
from edgetrack.audit.folder import About, AuditFolder, CountName, unwritable, write_whole
from edgetrack.audit.motion import Uncounted, busy_spans, uncounted_motion
from edgetrack.audit.player import Player
from edgetrack.audit.proposal import Proposal, propose, propose_first_line
from edgetrack.audit.report import report_html
from edgetrack.audit.result import Result
from edgetrack.audit.review import Change, read_review
from edgetrack.audit.settings import settings_to_count_again
from edgetrack.audit.stops import Stop, stops_of
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.errors import ConfigError
from edgetrack.messages import TrackState
from edgetrackers.picture import Picture


class Audit:
    """Not thread-safe: `Audits.opened` lends it to one caller at a time."""

    def __init__(self, folder: AuditFolder, about: About, zone: tzinfo) -> None:
        self.folder, self.about = folder, about
        self._began = datetime.fromtimestamp(about.began, zone)
        self._review = read_review(folder.review)
        self._counts: dict[CountName, Count] = {}
        self._motion: dict[CountName, list[Uncounted]] = {}
        self._player: Player | None = None

    @property
    def name(self) -> str:
        """For the files that are made of it."""
        return case_name(self.about.camera, self._began)

    def refresh(self) -> None:
        """Take up a count that has just been finished."""
        if revision_of(self.folder.count("trial")) and self._is_nothing_to_compare_with():
            try:
                self.folder.count("trial").replace(self.folder.count("first"))
            except OSError as error:
                raise unwritable(error) from None
        for name, count in list(self._counts.items()):
            if count.revision != revision_of(self.folder.count(name)):
                self._counts.pop(name).close()

    def revisions(self) -> dict[CountName, str]:
        """Of the counts that there are."""
        names: tuple[CountName, ...] = ("first", "trial")
        return {name: revision for name in names if (revision := revision_of(self.folder.count(name)))}

    def count(self, name: CountName) -> Count:
        if name not in self._counts:
            if name not in self.revisions():
                raise ConfigError("the audit has no such count yet; wait for it, or count again")
            self._counts[name] = count = Count(self.folder.count(name))
            self._motion[name] = uncounted_motion(count)
        return self._counts[name]

    def settings(self, name: CountName) -> CameraConfig:
        """Those from which a what-if begins."""
        return settings_to_count_again(self.count(name).settings)

    def busy_spans(self, name: CountName) -> list[tuple[float, float]]:
        return busy_spans(self.count(name))

    def picture(self, name: CountName, index: int) -> tuple[int, Picture, list[TrackState]]:
        """The count's frame at `index`. The index and the tracks returned are those of the picture that is found."""
        count = self.count(name)
        self._player = self._player or Player(self.folder.video)
        seconds, picture = self._player.picture_at(count.times[min(index, len(count.times) - 1)])
        index = count.index_at(seconds)
        return index, picture, count.tracks_at(index)

    def change_review(self, change: Change, revision: str) -> None:
        """`revision` is that of the count which the reviewer sees."""
        if revision != self.count("first").revision:
            raise ConfigError("the audit has been counted again since you opened it; load the page again")
        review = self._review.after(change, self.count("first"))
        write_whole(self.folder.review, review)
        self._review = review

    def result(self, name: CountName) -> Result:
        return Result(self.count(name), self.count("first"), self._review)

    def stops(self, name: CountName) -> list[Stop]:
        return stops_of(self.result(name), self._review, self._motion[name])

    def proposal(self, name: CountName, line: str | None) -> Proposal:
        """With no `line`, for a first one."""
        count = self.count(name)
        if line is None:
            return propose_first_line(count.paths, LineConfig(points=(), anchor=count.ground_anchor))
        if line not in count.lines:
            raise ConfigError("that line has not been counted yet; count again first")
        return propose(count.paths, count.lines[line])

    def report(self, name: CountName) -> str:
        return report_html(self._finished(name), self.about, self._began)

    def export(self, name: CountName) -> Generator[bytes, None, None]:
        """The parts of a ZIP file. They may be read after the audit has been given back."""
        if (result := self._finished(name)).count.is_live:
            raise ConfigError("a test case must give the same figures as its video does; count again, and export that")
        return zipped_case(self.name, result, self.folder.video)

    def close(self) -> None:
        for count in self._counts.values():
            count.close()
        if self._player:
            self._player.close()

    def _finished(self, name: CountName) -> Result:
        result = self.result(name)
        if result.unjudged:
            raise ConfigError(f"the review is not finished: {result.unjudged} of the crossings have no verdict yet")
        if not result.lines:
            raise ConfigError("no line has been reviewed; draw one and count again, or keep a reviewed line's name")
        return result

    def _is_nothing_to_compare_with(self) -> bool:
        """A new count replaces a first one that is neither reviewed nor the record of a camera's own counts."""
        if self._review.is_begun:
            return False
        return "first" not in self.revisions() or not (self.count("first").is_live and self.count("first").lines)
