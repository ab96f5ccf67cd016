"""What a box has sent gives the box's own report, in whatever order it arrives."""

import random

import pytest

from edgetrack.collector.sqlite import Sqlite
from edgetrack.config.counting import HistoryConfig, MovementConfig
from edgetrack.messages import NO_CROSSINGS, Reset, ZoneEvent
from tests.agent.collector.centre import (
    EIGHT,
    central_report,
    central_rows,
    crossing,
    deliver,
    deliver_badly,
    event,
    query,
)
from tests.agent.history.box import at, box, camera, report, site
from tests.agent.outputs.events import drain
from tests.agent.outputs.test_outbox import as_after_a_crash


def sent_by(config):
    """All that waits in the outbox, as the next start finds it."""
    with box(config, "2026-03-03T00:00Z") as running:
        assert running.outbox.flush(60)
        return drain(running.outbox)


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    """Classes, a zone, a movement, a reset, a covered lens, an unreliable line, a quiet hour, a crash, a renaming."""
    chance, tracks = random.Random(0), iter(range(1, 10_000))
    settings = {"movements": {"through": MovementConfig(camera="door", origin="porch", destination="entry")}}
    settings["cameras"] = {"door": camera("porch", "entry", zones=["till"]), "yard": camera("back")}
    folder = tmp_path_factory.mktemp("morning") / "state"

    def traffic():
        way, track, label = chance.choice(["in", "out"]), next(tracks), chance.choice([None, "car", "bus"])
        for line in ("porch", "entry")[: chance.randint(0, 2)]:
            running.cross(way, line, track=track, label=label)

    def visit(action, occupancy, dwell=None):
        fields = {"zone": "till", "action": action, "track": 1, "occupancy": occupancy, "dwell": dwell}
        running.run(1, each=lambda: running.books.put([ZoneEvent(camera="door", time=running.time + 0.5, **fields)]))

    with box(site(folder, **settings), "2026-03-02T07:52Z") as running:
        visit("enter", 1), visit("enter", 2)
        running.run(40, each=traffic)
        visit("exit", 1, 2460.0), visit("exit", 0, 2580.0)
        running.books.put([Reset(camera="door", time=running.time, line="entry", totals=NO_CROSSINGS)])
        for reason, line in [("line_unreliable", "entry"), ("line_reliable", "entry")]:
            running.scene(reason, line)
            running.run(12, each=traffic)
        running.scene("covered")
        running.run(25)
        running.scene("uncovered")
        running.run(64)
        running.run(3, each=traffic)
        for seconds in (0, 20):  # The second comes too soon after the last coverage event for another.
            running.books.frame("door", running.time + seconds, 20)
            running.cross(time=running.time + seconds)
        assert running.outbox.flush(60)
        crashed = as_after_a_crash(folder)
    with box(site(crashed, **settings), "2026-03-02T11:07Z") as running:
        running.run(10, each=traffic)
        settings["cameras"] = settings["cameras"] | {"yard": camera("gate")}
        running.configure(config := site(crashed, **settings))
        running.run(30, each=lambda: running.cross(line="gate", camera="yard"))
    return config, sent_by(config)


def test_the_central_report_equals_the_boxes_own(url, morning):
    config, events = morning
    deliver_badly(url, events)
    assert query(url, "SELECT count(*), count(DISTINCT seq) FROM events") == [(len(events), len(events))]
    for asked in [
        *({"every": every} for every in ("1m", "15m", "20m", "1h", "1d")),
        {"every": "1h", "timezone": "Asia/Kathmandu", "by_class": True},
        {"start": "2026-03-02T11:30", "end": "2026-03-02T13:00", "camera": "yard"},
        {"of": "zones"},
        {"of": "movements", "by_class": True, "every": "1h"},
        {"format": "json"},
        {"format": "html"},
    ]:
        assert central_report(url, **asked) == report(config, **asked), asked
    assert query(url, "SELECT * FROM gaps") == []


@pytest.mark.parametrize("fate", ["synchronised", "restarted", "never learnt", "jumped ahead"])
def test_counts_of_a_wrong_clock_move_at_the_centre_as_they_do_on_the_box(url, tmp_path, fate):
    config, is_right = site(tmp_path / "state"), fate == "jumped ahead"
    with box(config, "2026-03-02T08:00Z" if is_right else "1970-01-01T00:07Z", boot="one", synced=is_right) as running:
        running.run(20, each=running.cross)
        if fate in ("synchronised", "jumped ahead"):
            running.time, running.synced = at("2039-07-01T00:00Z" if is_right else "2026-03-02T08:20Z"), not is_right
            running.run(20, each=running.cross)
    if fate in ("restarted", "never learnt"):
        with box(config, "2026-03-02T08:20Z", boot="one" if fate == "restarted" else "two", uptime=1300) as running:
            running.run(20, each=running.cross)
    events = sent_by(config)
    deliver(url, *events[:10])
    deliver_badly(url, events[10:])
    assert central_report(url) == report(config)
    moved = query(url, "SELECT count(*) FROM crossings WHERE time BETWEEN 1772438400 AND 1772440800")
    assert moved == [(20 if fate == "never learnt" else 40,)]


def test_a_box_sends_no_coverage_when_told_not_to(tmp_path):
    with box(config := site(tmp_path, history=HistoryConfig(coverage_messages=False)), "2026-03-02T08:00Z") as running:
        running.run(30, each=running.cross)
    assert {event["type"] for event in sent_by(config)} == {"crossing"}


def test_lost_events_show_as_a_gap_and_the_totals_keep_the_sums_right(url, tmp_path):
    with box(config := site(tmp_path / "state"), "2026-03-02T08:00Z") as running:
        running.run(75, each=running.cross)
    events = sent_by(config)
    crossings = [event for event in events if event["type"] == "crossing"]  # one a minute
    lost, last = events[crossings[20]["seq"] - 1 : crossings[49]["seq"]], crossings[-2]
    deliver_badly(url, [event for event in events if event not in [*lost, last]])
    gaps = [(lost[0]["seq"], lost[-1]["seq"], "broker"), (last["seq"], last["seq"], "broker")]
    assert query(url, "SELECT first_seq, last_seq, lost_by FROM gaps ORDER BY 1") == gaps
    rows = central_rows(url, "in", "unreliable")
    assert rows == [("15", "0"), ("5", "1"), ("", "1"), ("40", "1"), ("15", "1")]
    assert "The events of 31 crossings of gate/door/entry never arrived" in central_report(url, format="table")
    assert query(url, "SELECT sum(count_in), sum(count_out) FROM counts") == [(75, 0)]
    deliver(url, *lost, last)  # They were only late.
    assert central_report(url, format="json") == report(config, format="json")


@pytest.mark.parametrize(
    ("events", "total", "gaps"),
    [
        ([crossing(1), crossing(2), crossing(5)], 5, [(3, 4, "broker")]),
        ([crossing(1), event(4, "gap", first=2, last=4), crossing(5)], 5, [(2, 4, "box")]),
        ([event(4, "gap", first=1, last=4), crossing(5)], 5, [(1, 4, "box")]),
        ([crossing(500), crossing(501)], 2, []),  # The collector has come late.
        ([crossing(1, 70), crossing(2, 71)], 2, []),  # A new stream has kept the totals.
        ([crossing(1), crossing(2), crossing(3), crossing(7, 2)], 5, [(4, 6, "broker")]),  # The reset was lost too.
        ([crossing(1), event(2, "reset", line="entry", totals={"in": 9, "out": 0}), crossing(3, 10)], 2, []),
        ([crossing(1), crossing(3, 900)], 2, [(2, 2, "broker")]),  # One event cannot explain that.
        ([crossing(1), crossing(3), crossing(4, 2, former_seq=2)], 3, []),
        ([crossing(1), crossing(2), crossing(3), crossing(4, 2, former_seq=2)], 3, []),
        ([crossing(1), crossing(2), crossing(1, stream="b2")], 3, []),
    ],
)
def test_only_what_was_really_lost_is_made_up_from_the_totals(tmp_path, events, total, gaps):
    for seed in range(3):
        deliver_badly(url := f"sqlite:///{tmp_path}/{seed}.db", events, seed)
        assert central_rows(url, "in", every="1d") == [(str(total),)]
        assert query(url, "SELECT first_seq, last_seq, lost_by FROM gaps") == gaps


def test_a_report_says_what_its_rows_lack_or_wrongly_hold(url):
    deliver(url, crossing(500), event(501, "coverage", start=0, time=60, lines=["entry"], simulated=True))
    table = central_report(url, format="table", every="1d")
    assert "What gate/door/entry had counted before" in table and "of a simulated scene" in table


def test_any_names_stay_text_and_nodes_can_be_chosen(url):
    names = ["'); DROP TABLE sums --", "%s ? 100%", '=cmd()"\\', "<b>Tür 😀"]
    deliver(url, *(crossing(1, node=name, camera=name, line=name, label=name) for name in names))
    assert sorted(query(url, "SELECT node, line, class FROM crossings")) == sorted((name,) * 3 for name in names)
    assert central_rows(url, "node", "in", nodes=names[:2]) == [(names[1], "1"), (names[0], "1")]
    assert "<h2>&lt;b&gt;Tür 😀 / &lt;b&gt;Tür 😀 / " in central_report(url, format="html")


def test_a_report_reads_events_only_by_their_time(tmp_path, monkeypatch):
    """With any other way in, it would take as long as all the events take to read."""
    coverage = event(2, "coverage", start=EIGHT, lines=["entry"])
    deliver(url := f"sqlite:///{tmp_path}/counts.db", coverage, *(crossing(1, node=str(n)) for n in range(9)))
    ask, steps = Sqlite.query, set()

    def explain_and_ask(database, statement, parameters=()):
        steps.update(row[-1] for row in ask(database, f"EXPLAIN QUERY PLAN {statement}", parameters))
        return ask(database, statement, parameters)

    monkeypatch.setattr(Sqlite, "query", explain_and_ask)
    central_report(url, every="1h"), central_report(url, every="5m")
    reads = [step for step in steps if "stored_events" in step]
    assert reads and all("stored_events_by_time (time>? AND time<?)" in step for step in reads)
