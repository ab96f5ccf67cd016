"""A box with no clock battery, and clocks that are set while it counts."""

import pytest

from edgetrack.config.local_time import make_calendar
from edgetrack.history.daily import Daily
from tests.agent.history.box import at, box, rows, site

COLUMNS = ("start", "in", "coverage", "clock_unsure")
TRUE_ROWS = [(f"2026-03-02T08:{minute}:00+00:00", "15", "1.00", "0") for minute in ("00", "15")]


@pytest.mark.parametrize("wrong", ["1970-01-01T00:01:40Z", "2026-03-02T07:23Z", "2036-01-01T00:07Z"])
@pytest.mark.parametrize("restarted", [False, True])
def test_counts_move_to_their_true_time_at_the_first_sync(tmp_path, wrong, restarted):
    config, true = site(tmp_path), "2026-03-02T08:15:40Z" if wrong.startswith("1970") else "2026-03-02T08:15Z"
    with box(config, wrong, boot="one", synced=False) as running:
        running.run(15, each=running.cross)
        if not restarted:
            running.time, running.synced = at(true), True
            running.run(14, each=running.cross)
    if restarted:
        assert {row[3] for row in rows(config, *COLUMNS)} == {"1"}
        with box(config, true, boot="one", uptime=running.uptime) as running:
            running.run(14, each=running.cross)
    table = rows(config, *COLUMNS)
    assert [(row[0], row[3]) for row in table] == [(row[0], "0") for row in TRUE_ROWS]
    assert sum(int(row[1]) for row in table) == 29 and int(table[0][1]) in (14, 15)


def test_a_wrong_clock_that_overlaps_true_history_moves_only_its_own_counts(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(15, each=running.cross)
    with box(config, "2026-03-02T08:00Z", boot="two", synced=False) as running:  # the time that was last saved
        running.run(15, each=running.cross)
        running.time, running.synced = at("2026-03-02T08:30Z"), True
        running.books.tick()
    assert rows(config, *COLUMNS) == TRUE_ROWS


def test_a_right_clock_that_jumps_years_ahead_moves_nothing(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(15, each=running.cross)
        running.time, running.synced = at("2039-07-01T00:00Z"), False
        running.run(1, each=lambda: running.cross(time=at("2031-01-01T00:00Z")))  # between the two frames
        running.run(14, each=running.cross)
    assert rows(config, *COLUMNS) == TRUE_ROWS


def test_counts_whose_time_is_never_learnt_are_marked_and_bring_no_years_of_empty_rows(tmp_path):
    config = site(tmp_path)
    with box(config, "1970-01-01T00:15Z", synced=None) as running:
        running.run(15, each=running.cross)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(30, each=running.cross)
    lost = [("1970-01-01T00:15:00+00:00", "15", "1.00", "1"), ("1970-01-01T00:30:00+00:00", "", "0.00", "0")]
    assert rows(config, *COLUMNS) == lost + TRUE_ROWS


def test_a_clock_set_by_hand_moves_counts_from_1970_and_they_stay_marked(tmp_path):
    config = site(tmp_path)
    with box(config, "1970-01-01T00:15Z", synced=False) as running:
        running.run(15, each=running.cross)
        running.time = at("2026-03-02T08:15Z")
        running.run(15, each=running.cross)
    assert rows(config, *COLUMNS) == [(*row[:3], "1") for row in TRUE_ROWS]


def test_losing_the_time_server_casts_no_doubt(tmp_path):
    config = site(tmp_path)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(15, each=running.cross)
        running.synced = False
        running.run(15, each=running.cross)
    assert rows(config, *COLUMNS) == TRUE_ROWS


@pytest.mark.parametrize(
    ("done", "looks", "due"),
    [
        (None, ["2026-03-02T02:59:59", "2026-03-02T03:00", "2026-03-02T03:01"], [False, True, False]),
        ("2026-02-20T03:00", ["2026-03-02T12:00", "2026-03-02T12:01"], [True, False]),
        ("2026-03-02T03:00", ["1970-01-01T00:00?", "2026-03-02T12:00"], [False, False]),
        ("2026-03-01T03:00", ["1970-01-01T00:00?", "2026-03-02T12:00"], [False, True]),
        ("2026-03-02T03:00", ["1970-01-01T02:59:59?", "1970-01-01T03:00?"], [False, True]),
        ("2036-01-01T03:00", ["2026-03-02T12:00", "2026-03-03T03:00"], [False, True]),
    ],
)
def test_what_is_daily_is_done_once_a_day_whatever_the_clock_does(done, looks, due):
    daily, calendar = Daily(done and at(f"{done}Z")), make_calendar("UTC", "03:00")
    assert [daily.take_if_due(calendar, at(f"{look.strip('?')}Z"), "?" in look) for look in looks] == due
