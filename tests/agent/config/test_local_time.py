import itertools
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.config.local_time import DAY, HOUR, make_calendar, parse_length, parse_time_of_day, parse_zone
from edgetrack.errors import ConfigError
from tests.agent.history.box import at

CHANGES = {
    "Europe/Berlin": ("2026-03-29T01:00Z", "2026-10-25T01:00Z"),
    "Australia/Lord_Howe": ("2026-04-04T15:00Z", "2026-10-03T15:30Z"),  # by half an hour
    "America/Santiago": ("2026-04-05T03:00Z", "2026-09-06T04:00Z"),  # at midnight
    "Asia/Kathmandu": ("2026-01-01T00:00Z",),
}
moments_near_a_change = st.builds(
    lambda change, seconds: (change[0], at(change[1]) + seconds),
    st.sampled_from([(zone, moment) for zone, moments in CHANGES.items() for moment in moments]),
    st.one_of(st.floats(-2 * HOUR, 2 * HOUR), st.floats(-DAY, DAY)),
)


@settings(max_examples=300)
@given(moments_near_a_change, st.sampled_from([60, 900, 1200, HOUR, DAY]), st.sampled_from(["00:00", "02:30", "23:30"]))
def test_intervals_hold_each_moment_once_and_follow_the_local_clock(place, length, day_starts):
    zone, moment = place
    calendar = make_calendar(zone, day_starts)
    start, end = calendar.floor(moment, length), calendar.after(moment, length)
    assert start <= moment < end == calendar.after(start, length)
    assert calendar.floor(end, length) == end and calendar.floor(end - 1, length) == start
    if length != DAY:
        assert calendar.local(start).minute * 60 % length == 0


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25), ("2026-06-01", 24)])
def test_a_day_has_the_hours_that_it_really_had(day, hours):
    calendar = make_calendar("Europe/Berlin")
    start = calendar.parse(day, 0)
    edges = list(calendar.edges(start, calendar.after(start, DAY), HOUR))
    assert [end - start for start, end in itertools.pairwise(edges)] == [HOUR] * hours


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2026-03-02", "2026-03-02T04:00+01:00"),
        (" 2026-03-02 08:15 ", "2026-03-02T08:15+01:00"),
        ("2026-03-02t08:15:00z", "2026-03-02T08:15Z"),
        ("2026-03-02T08:15:00 05:45", "2026-03-02T08:15+05:45"),
        ("Today", "2026-07-01T04:00+02:00"),
        ("yesterday", "2026-06-30T04:00+02:00"),
    ],
)
def test_a_time_is_local_and_a_date_is_the_start_of_that_day(text, meant):
    assert make_calendar("Europe/Berlin", "4:00").parse(text, at("2026-07-02T03:00+02:00")) == at(meant)


@pytest.mark.parametrize("name", ["Asia/Kathmandu", "asia/kathmandu", "+05:45", "UTC+0545"])
def test_a_zone_may_be_spelt_in_the_usual_ways(name):
    assert datetime(2026, 1, 1, tzinfo=parse_zone(name)).isoformat().endswith("+05:45")


@pytest.mark.parametrize("name", ["Berlin", "Europe/Berln", "../Berlin"])
def test_a_wrong_zone_is_answered_with_the_nearest(name):
    with pytest.raises(ConfigError, match="nearest is 'Europe/Berlin'"):
        parse_zone(name)


def test_the_systems_zone_is_the_default(monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Kathmandu")
    assert make_calendar(None).local(at("2026-01-01T00:00Z")).isoformat() == "2026-01-01T05:45:00+05:45"


@settings(max_examples=200)
@given(st.one_of(st.text("0123456789-:T+Z mhd", max_size=25), st.datetimes().map(str)))
def test_any_text_is_understood_or_refused_in_words(text):
    calendar = make_calendar("Pacific/Kiritimati")
    for parse in (parse_length, parse_time_of_day, lambda text: calendar.floor(calendar.parse(text, 0), DAY)):
        try:
            assert parse(text) is not None
        except ConfigError as error:
            assert "is not a" in str(error)
