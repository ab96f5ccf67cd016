"""Stores a batch of events, each once, with all that is derived from them. Their order makes no difference."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from edgetrack.collector.catalogue import Catalogue
from edgetrack.collector.database import Database, Row
from edgetrack.collector.events import Clock, Coverage, Crossing, Gap, Received, Reset, read_event
from edgetrack.collector.runs import WHOLE_STREAM, Key, Tally, load_runs, save_runs
from edgetrack.collector.sums import Sums

_MOVED_AT_ONCE = 5000
_NEWER_SPAN = (
    "(series, stream, start) DO UPDATE SET stop = excluded.stop, seq = excluded.seq, "
    "clock_unsure = excluded.clock_unsure WHERE excluded.stop > spans.stop"
)
_Step = tuple[int, float, Tally | None, Tally]  # an event's `seq` and time, and its line's totals before and after


def write_events(database: Database, catalogue: Catalogue, batch: Sequence[Received]) -> int:
    """Within `Database.writing`. Returns how many were new."""
    streams: dict[int, list[Received]] = defaultdict(list)
    for received in batch:
        streams[catalogue.streams[received[0].node, received[0].stream]].append(received)
    writer = _EventWriter(database, catalogue)
    new = writer.drop_repeats(streams)
    corrections = writer.corrections_for(new)
    for stream, events in new.items():
        writer.add(stream, events, corrections.get(stream, []))
    writer.save()
    return sum(map(len, new.values()))


def write_spans(database: Database, spans: Iterable[Row]) -> None:
    longest = {span[:3]: span for span in sorted(spans, key=lambda span: span[3])}
    database.insert("spans", list(longest.values()), _NEWER_SPAN)


def note_start(database: Database, streams: Iterable[tuple[int, float]]) -> None:
    """None of these streams' events had reached the broker at that time, so any that never come were lost."""
    times = {(stream, WHOLE_STREAM): time for stream, time in streams}
    runs = load_runs(database, dict.fromkeys(times, (0, 0)))
    for key, time in times.items():
        runs[key].add_seq(0, time)
    save_runs(database, runs)


class _EventWriter:
    def __init__(self, database: Database, catalogue: Catalogue) -> None:
        self._database, self._series = database, catalogue.series
        self._sums = Sums(catalogue.series)
        self._events: list[Row] = []
        self._spans: list[Row] = []
        self._steps: dict[Key, list[_Step]] = defaultdict(list)
        self._clocks: list[tuple[int, Clock]] = []

    def drop_repeats(self, streams: dict[int, list[Received]]) -> dict[int, list[Received]]:
        """It goes by the runs and not by the events' table, from which the old ones may have been deleted."""
        wanted = {(stream, WHOLE_STREAM): _bounds(events) for stream, events in streams.items()}
        runs, new, dropped = load_runs(self._database, wanted), defaultdict(list), {}
        for stream, events in streams.items():
            add = runs[stream, WHOLE_STREAM].add_seq
            for received in events:
                event = received[0]
                if (event.first if type(event) is Gap else event.seq) == 1:
                    add(0, event.time)
                if type(event) is Gap:  # Its `seq` is that of an event which another collector may yet store.
                    dropped[stream, event.seq] = stream, event.first, event.last
                elif add(event.seq, event.time) and (event.former_seq is None or add(event.former_seq, event.time)):
                    new[stream].append(received)
        save_runs(self._database, runs)
        self._database.insert("dropped", list(dropped.values()))
        return new

    def corrections_for(self, streams: dict[int, list[Received]]) -> dict[int, list[Row]]:
        """Those that have come ahead of the events that they correct."""
        found: dict[int, list[Row]] = defaultdict(list)
        values = ",".join(
            f"({stream:d},{min(event.seq for event, _, _ in events):d})" for stream, events in streams.items()
        )
        query = f"""WITH w (stream, low) AS (VALUES {values})
            SELECT c.stream, first_seq, last_seq, seconds FROM w CROSS JOIN corrections c
            WHERE c.stream = w.stream AND last_seq >= low ORDER BY first_seq DESC"""
        for stream, *correction in self._database.query(query) if streams else ():
            found[stream].append(tuple(correction))
        return found

    def add(self, stream: int, events: list[Received], corrections: list[Row]) -> None:
        for event, kind, payload in events:
            seq, correction = event.former_seq or event.seq, 0.0
            if corrections:
                correction = next((seconds for first, last, seconds in corrections if first <= event.seq <= last), 0.0)
            self._events.append((stream, event.seq, event.v, kind, event.time + correction, payload))
            self._sums.add(event, correction)
            if isinstance(event, (Crossing, Reset)) and event.totals is not None:
                after, before = (event.totals.inward, event.totals.outward), None
                if isinstance(event, Crossing):
                    before = (after[0] - 1, after[1]) if event.direction == "in" else (after[0], after[1] - 1)
                line = self._series["line", event.node, event.camera, event.line, ""]
                self._steps[stream, line].append((seq, event.time, before, after))
            elif isinstance(event, Coverage):
                self._add_coverage(stream, seq, event)
            elif isinstance(event, Clock):
                self._clocks.append((stream, event))

    def save(self) -> None:
        self._database.append("stored_events", self._events)
        seqs = {key: [step[0] for step in steps] for key, steps in self._steps.items()}
        runs = load_runs(self._database, {key: (min(listed), max(listed)) for key, listed in seqs.items()})
        for key, steps in self._steps.items():
            for step in steps:
                runs[key].add(*step)
        save_runs(self._database, runs)
        write_spans(self._database, self._spans)
        self._sums.save(self._database)
        for stream, clock in self._clocks:
            self._correct(stream, clock)

    def _add_coverage(self, stream: int, seq: int, event: Coverage) -> None:
        marks = int(event.unreliable), int(event.clock_unsure), int(event.simulated)
        for kind, names in (("line", event.lines), ("zone", event.zones), ("movement", event.movements)):
            for name in names:
                series = self._series[kind, event.node, event.camera, name, ""]
                self._spans.append((series, stream, event.start, event.time, event.seq, *marks))
        for name, totals in event.totals.items():
            line, tally = self._series["line", event.node, event.camera, name, ""], (totals.inward, totals.outward)
            self._steps[stream, line].append((seq, event.time, tally, tally))

    def _correct(self, stream: int, clock: Clock) -> None:
        """Move the events that the clock had dated, and their counts."""
        query = "SELECT seq, last_seq, seconds FROM corrections WHERE stream = ? AND first_seq = ?"
        [(seq, last, seconds)] = self._database.query(query, (stream, clock.first)) or [(0, clock.last, 0.0)]
        if seq > clock.seq:
            return
        row = stream, clock.first, clock.last, clock.seq, clock.correction, int(clock.clock_unsure)
        update = ", ".join(f"{name} = excluded.{name}" for name in ("last_seq", "seq", "seconds", "clock_unsure"))
        self._database.insert("corrections", [row], f"(stream, first_seq) DO UPDATE SET {update}")
        after = last if seconds == clock.correction else clock.first - 1
        query = (
            "SELECT seq, type, time, payload FROM stored_events WHERE stream = ? AND seq > ? AND seq <= ? "
            f"ORDER BY seq LIMIT {_MOVED_AT_ONCE}"
        )
        while rows := self._database.query(query, (stream, after, clock.last)):
            sums, times = Sums(self._series), []
            for after, kind, time, payload in rows:
                event = read_event(payload.encode(), kind)[0]
                sums.add(event, time - event.time, sign=-1)
                sums.add(event, clock.correction)
                times.append((event.time + clock.correction, stream, after))
            sums.save(self._database)
            self._database.execute_many("UPDATE stored_events SET time = ? WHERE stream = ? AND seq = ?", times)


def _bounds(events: list[Received]) -> tuple[int, int]:
    """Of every `seq` that they speak of, and the one before."""
    seqs = [event.seq for event, _, _ in events]
    seqs += [event.former_seq for event, _, _ in events if event.former_seq]
    seqs += [event.first for event, _, _ in events if type(event) is Gap]
    return min(seqs) - 1, max(seqs)
