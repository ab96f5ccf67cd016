"""From frames and events, through the store, to the rows of a report."""

import json
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.config.counting import HistoryConfig
from edgetrack.errors import EdgetrackError
from edgetrack.messages import NO_CROSSINGS, Reset, Totals, ZoneEvent
from edgetrack.outputs import journal, outbox
from edgetrack.outputs.state_folder import StateFolder
from edgetrack.outputs.store import Store
from tests.agent.history.box import at, box, camera, report, rows, site
from tests.agent.outputs.events import drain
from tests.agent.outputs.test_outbox import as_after_a_crash, full_disk
from tests.brokers import wait_until

STORES = Path(__file__).parents[1] / "outputs" / "stores"


def test_downtime_is_missing_and_a_quiet_time_is_zero(tmp_path):
    config = site(tmp_path, timezone="Europe/Berlin")
    with box(config, "2026-03-02T08:00+01:00") as first:
        first.run(15, each=first.cross)
        first.run(18)
    with box(config, "2026-03-02T09:00+01:00") as second:
        second.run(15, each=lambda: second.cross("out"))
    assert report(config).splitlines() == [
        "start,end,node,camera,line,in,out,coverage,unreliable,clock_unsure",
        "2026-03-02T08:00:00+01:00,2026-03-02T08:15:00+01:00,gate,door,entry,15,0,1.00,0,0",
        "2026-03-02T08:15:00+01:00,2026-03-02T08:30:00+01:00,gate,door,entry,0,0,1.00,0,0",
        "2026-03-02T08:30:00+01:00,2026-03-02T08:45:00+01:00,gate,door,entry,0,0,0.20,0,0",
        "2026-03-02T08:45:00+01:00,2026-03-02T09:00:00+01:00,gate,door,entry,,,0.00,0,0",
        "2026-03-02T09:00:00+01:00,2026-03-02T09:15:00+01:00,gate,door,entry,0,15,1.00,0,0",
    ]
    assert rows(config, "line", "in", start="2025-01-01", end="2025-01-02", every="1d") == [("entry", "")]


@pytest.mark.parametrize(
    ("zone", "day_starts", "start", "end", "hours"),
    [
        ("Europe/Berlin", "00:00", "2026-03-29T00:00+01:00", "2026-03-30T00:00+02:00", 23),
        ("Europe/Berlin", "00:00", "2026-10-25T00:00+02:00", "2026-10-26T00:00+01:00", 25),
        ("Europe/Berlin", "04:00", "2026-10-24T04:00+02:00", "2026-10-25T04:00+01:00", 25),
        ("Asia/Kathmandu", "00:00", "2026-03-02T00:00+05:45", "2026-03-03T00:00+05:45", 24),
    ],
)
def test_a_local_day_holds_just_its_own_hours(tmp_path, zone, day_starts, start, end, hours):
    config = site(tmp_path, timezone=zone, day_starts=day_starts)
    with box(config, start) as running:
        running.run(until=end, each=lambda: running.time % 300 or running.cross())
        running.run(1, each=running.cross)
    day, following = rows(config, "start", "end", "in", "coverage", every="1d")
    assert (at(day[0]), at(day[1]), *day[2:], following[2]) == (at(start), at(end), str(12 * hours), "1.00", "1")
    by_hour = rows(config, "start", "in", "coverage", every="1h")[:-1]
    assert [row[1:] for row in by_hour] == [("12", "1.00")] * hours
    assert len({row[0] for row in by_hour}) == hours and all(row[0][14:19] == "00:00" for row in by_hour)


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.integers(0, 100), st.sampled_from(["in", "out"]), st.sampled_from([None, "car"])), max_size=12
    ),
    st.sampled_from(["1m", "15m", "20m", "1h", "1d"]),
    st.sampled_from(["UTC", "+05:45", "America/St_Johns"]),
    st.booleans(),
)
def test_each_crossing_is_in_the_one_row_that_holds_its_time(tmp_path_factory, crossings, every, zone, by_class):
    config, made = site(tmp_path_factory.mktemp("state"), timezone=zone), []
    with box(config, "2026-03-08T03:00Z") as running:
        for wait, direction, label in [(0, "in", None), *crossings]:
            running.run(wait)
            running.run(1, each=lambda: running.cross(direction, label=label))  # noqa: B023
            made.append((running.time - 60, direction, label or ""))
    table = json.loads(report(config, format="json", every=every, by_class=by_class))["rows"]
    assert sum(row["in"] + row["out"] for row in table) == len(made)
    for row in table:
        inside = [
            way for t, way, label in made if at(row["start"]) <= t < at(row["end"]) and row.get("class", label) == label
        ]
        assert (row["in"], row["out"]) == (inside.count("in"), inside.count("out"))


def test_a_covered_lens_is_not_counting_and_an_unreliable_line_is_marked(tmp_path):
    config = site(tmp_path, cameras={"door": camera("entry", "exit")})
    with box(config, "2026-03-02T08:00Z") as running:
        for reason, line in [("covered", None), ("uncovered", None), ("line_unreliable", "exit")]:
            running.run(15)
            running.scene(reason, line)
        running.run(15)
        running.scene("line_reliable", "exit")
        running.run(15)
        running.scene("line_unreliable", "exit")
        running.books.end_stream("door")  # A new stream starts reliable.
        running.run(15)
    table = rows(config, "line", "coverage", "unreliable")
    assert [row[1] for row in table if row[0] == "exit"] == ["1.00", "0.00", "1.00", "1.00", "1.00", "1.00"]
    assert [index // 2 for index, row in enumerate(table) if row[2] == "1"] == [3]


def test_a_renamed_line_keeps_its_past_under_its_old_name(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(15, each=running.cross)
        running.configure(site(tmp_path, cameras={"door": camera("front")}))
        running.run(15, each=lambda: running.cross(line="front"))
    assert rows(config, "line", "in") == [("entry", "15"), ("front", ""), ("entry", ""), ("front", "15")]
    assert rows(config, "line", start="2026-03-02T08:15") == [("front",)]


def test_a_reset_does_not_change_the_history(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(5, each=running.cross)
        running.books.put([Reset(camera="door", time=running.time, line="entry", totals=NO_CROSSINGS)])
        running.run(2, each=running.cross)
        assert running.outbox.totals("door") == {"entry": Totals(2, 0)}
    assert rows(config, "in") == [("7",)]


def test_a_zone_has_visits_dwell_and_a_peak_even_while_nobody_comes_or_goes(tmp_path):
    config = site(tmp_path, cameras={"door": camera(zones=["till"])})
    with box(config, "2026-03-02T08:00Z") as running:

        def visit(action, occupancy, dwell=None):
            event = ZoneEvent(
                camera="door", time=running.time, zone="till", action=action, track=1, occupancy=occupancy, dwell=dwell
            )
            running.run(1, each=lambda: running.books.put([event]))

        visit("enter", 1), visit("enter", 2), visit("exit", 1, 60.0), visit("enter", 2), visit("exit", 1, 15.0)
        running.run(until="2026-03-02T08:31Z")
        visit("exit", 0, 1860.0)
        running.run(until="2026-03-02T09:00Z")
    expected = [("2", "37.50", "2"), ("0", "", "1"), ("1", "1860.00", "1"), ("0", "", "0")]
    assert rows(config, "visits", "mean_dwell", "peak", of="zones") == expected


def test_an_idle_box_writes_once_in_ten_minutes(tmp_path, monkeypatch):
    write, times = Store.write, []
    with box(site(tmp_path), "2026-03-02T08:00Z") as running:
        running.run(1)
        running.outbox.flush(60)
        monkeypatch.setattr(Store, "write", lambda *arguments: times.append(running.uptime) or write(*arguments))
        monkeypatch.setattr(outbox, "REMOVE_AFTER_SECONDS", 0.0)
        # The broker acknowledges each coverage event, and the outbox's thread gets its chance to write that down.
        running.run(60, each=lambda: running.events("coverage") and time.sleep(0.02))
        assert times == [100 + 600 * n for n in range(1, 7)]
        crashed = site(as_after_a_crash(tmp_path))
    assert rows(crashed, "coverage", every="1h") == [("1.00",)]


def test_only_the_newest_days_are_kept_and_the_others_read_as_missing(tmp_path):
    config = site(tmp_path, history=HistoryConfig(keep_days=2))
    with box(config, "2026-03-01T00:00Z") as running:
        running.run(until="2026-03-06T00:00Z", each=lambda: running.time % 3600 or running.cross())
    assert rows(config, "in", every="1d", start="2026-03-01") == [("",), ("",), ("24",), ("24",), ("24",)]
    with box(config, "2036-03-01T00:00Z") as years_ahead:
        years_ahead.run(5)
    assert rows(config, "in", every="1d", start="2026-03-03", end="2026-03-06") == [("24",)] * 3


def test_what_is_counted_on_a_full_disk_is_stored_once_when_there_is_room(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "DISK_RETRY_SECONDS", 0.0)
    config, mark, failures = site(tmp_path), StateFolder.mark_seq_stored, [OSError(28, "No space left on device")]

    def fail_once(folder):  # after the store has been written
        if failures:
            raise failures.pop()
        mark(folder)

    with box(config, "2026-03-02T08:00Z") as running:
        running.run(5, each=running.cross)
        running.outbox.flush(60)
        monkeypatch.setattr(StateFolder, "mark_seq_stored", fail_once)
        with full_disk():
            running.run(20, each=running.cross)
            running.outbox.flush(60)
            assert "cannot be written" in running.outbox.problem
        wait_until(lambda: running.outbox.problem is None)
        running.run(5, each=running.cross)
    assert not failures
    assert rows(config, "in", "coverage", "clock_unsure") == [("15", "1.00", "0")] * 2


def test_a_stop_on_a_full_disk_takes_the_totals_and_the_history_back_together(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(15, each=running.cross)
        running.outbox.flush(60)
        with full_disk():
            running.run(15, each=running.cross)
            running.outbox.close()
    with box(config, "2026-03-02T08:30Z") as again:
        again.run(15)
        assert again.outbox.totals("door") == {"entry": Totals(15, 0)}
    assert rows(config, "in") == [("15",), ("",), ("0",)]


def test_a_store_of_format_1_has_no_history_until_it_is_upgraded_and_then_says_what_came_before(tmp_path):
    config = site(tmp_path)
    shutil.copy(STORES / "format-1.db", tmp_path / "outbox.db")
    (tmp_path / "seq-is-stored").touch()
    with pytest.raises(EdgetrackError, match="no history yet"):
        report(config)
    assert (tmp_path / "outbox.db").read_bytes() == (STORES / "format-1.db").read_bytes()
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(2, each=running.cross)
        assert [event["totals"]["in"] for event in running.events("crossing")] == [3, 4, 5, 6, 7]
    assert rows(config, "in") == [("2",)]
    assert "had counted 5 in and 0 out before" in report(config, format="table")


def test_the_state_folder_of_the_first_release_is_upgraded_whole(tmp_path, data):
    released = data.parent / "releases" / "fc6c157" / "state"
    config = site(tmp_path, cameras={"main": camera("v")})
    for file in released.iterdir():  # as a crash left it, with its log
        shutil.copyfile(file, tmp_path / file.name)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(1, each=lambda: running.cross(line="v", camera="main"))
        assert running.outbox.flush(60)
        events = drain(running.outbox)
    assert [(event["stream"], event["seq"]) for event in events] == [("1424c8ea", seq) for seq in range(1, 124)]
    assert events[-1]["totals"] == {"in": 17, "out": 14}
    assert rows(config, "in", "out") == [("1", "0")]


def test_an_upgrade_that_fails_halfway_leaves_the_old_format_whole(tmp_path, monkeypatch):
    shutil.copy(STORES / "format-1.db", tmp_path / "outbox.db")
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(Store, "totals", lambda store: 1 / 0)
        Store.open(tmp_path / "outbox.db")
    with closing(sqlite3.connect(tmp_path / "outbox.db")) as file:
        assert file.execute("SELECT count(*), user_version FROM sqlite_master, pragma_user_version").fetchone() == (
            3,
            1,
        )


def test_the_history_in_a_stored_file_of_format_2_is_read(tmp_path):
    shutil.copy(STORES / "format-2.db", tmp_path / "outbox.db")
    assert rows(site(tmp_path), "start", "in", "coverage", "class", by_class=True) == [
        ("2026-03-02T08:00:00+00:00", "5", "0.33", "person")
    ]


@pytest.mark.parametrize("where", [0, 1, -1])
def test_damage_in_old_days_is_named_by_a_report_and_costs_only_the_hours_near_it(tmp_path, where):
    config = site(tmp_path)
    with box(config, "2026-03-01T00:00Z") as running:
        running.run(until="2026-03-05T00:00Z", each=lambda: running.time % 120 or running.cross())
        running.outbox.flush(60)
        running.outbox.acknowledge(2880)
    with closing(sqlite3.connect(tmp_path / "outbox.db")) as file:
        file.execute("VACUUM")
        (hour,) = file.execute("SELECT minutes FROM hours").fetchone()
    data = bytearray((tmp_path / "outbox.db").read_bytes())
    page = [start for start in range(0, len(data), 4096) if data.count(hour, start, start + 4096) > 10][where]
    data[page : page + 4096] = bytes(4096)
    (tmp_path / "outbox.db").write_bytes(data)
    with pytest.raises(EdgetrackError, match=r"is damaged.*file named salvage"):
        report(config)
    (tmp_path / "salvage").touch()
    with box(config, "2026-03-05T00:00Z") as running:
        assert running.outbox.totals("door") == {"entry": Totals(2880, 0)}
    hours = rows(config, "in", every="1h", start="2026-03-01", end="2026-03-05")
    assert 55 < hours.count(("30",)) < 96
    assert set(hours) == {("30",), ("",)}
    assert (tmp_path / "outbox.corrupt-1.db").exists() and not (tmp_path / "salvage").exists()
