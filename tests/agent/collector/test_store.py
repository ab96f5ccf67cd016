"""What becomes of each kind of message."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.cli import main
from edgetrack.collector import store
from edgetrack.collector.database import open_database
from edgetrack.collector.inbox import Message
from tests.agent.collector.centre import EIGHT, central_report, central_rows, crossing, deliver, event, query
from tests.postgresql import PASSWORD

CROSSINGS = b"edgetrack/gate/cam/door/events/crossing"


def health(seconds, node="gate", **fields):
    camera = {"online": True, "restarts": 0} | fields.pop("door", {})
    state = {"time": EIGHT + seconds, "uptime": seconds + 5, "stream": "a1", "seq": 9, "backlog": 0, "version": "0.1.0"}
    payload = json.dumps(state | {"cameras": {"door": camera}} | fields)
    return Message(f"edgetrack/{node}/health".encode(), payload.encode())


def test_messagepack_unknown_types_and_newer_versions_are_kept(url):
    packed = crossing(1, wrong_way=True, speed=1.5, label="bus")
    others = [event(2, "weather", line=7, rain=[1]), crossing(3, v=2, direction="sideways"), crossing(4, 2, speed="?")]
    assert deliver(url, Message(CROSSINGS, msgspec.msgpack.encode(packed)), *others) == 4
    stored = query(url, "SELECT v, type, payload FROM events ORDER BY seq")
    assert [(v, kind, json.loads(text)) for v, kind, text in stored] == [
        (e["v"], e["type"], e) for e in [packed, *others]
    ]
    first, _ = query(url, "SELECT time, line, direction, class, speed, wrong_way FROM crossings ORDER BY seq")
    assert first == (EIGHT + 60, "entry", "in", "bus", 1.5, True)
    assert central_rows(url, "in") == [("2",)]


def test_what_is_malformed_is_set_aside_once_and_all_else_is_stored(url):
    wrong = [
        *(b"", b"not json", b"[]", b'{"type":"crossing"', b"\xc1\x00", b"\xff\xfe", b"\x81\x01\x02", b"[" * 9999),
        b'{"x":' + b"[" * 99_999 + b"]" * 99_999 + b"}",
        json.dumps(crossing(7, note="?")).encode().replace(b"?", b"\xe9"),
        json.dumps(crossing(7, note="x" * 300_000)).encode(),
    ]
    changes = [{"seq": 0}, {"seq": 2**70}, {"seq": "7"}, {"time": 1e300}, {"time": float("nan")}, {"direction": "up"}]
    changes += [{"node": "yard"}, {"line": "a\0b"}, {"line": "x" * 999}, {"note": "\ud800"}, {"totals": {"in": -1}}]
    wrong += [json.dumps(crossing(7) | change).encode() for change in changes]
    wrong += [msgspec.msgpack.encode(crossing(7, time=float("inf")))]
    messages = [Message(CROSSINGS, payload) for payload in wrong]
    messages += [Message(b"edgetrack/gate/health", b"{}"), Message(b"edgetrack//status", b"online")]
    assert deliver(url, crossing(1), *messages, crossing(2), *messages) == 2
    reasons = [reason for (reason,) in query(url, "SELECT reason FROM rejected")]
    assert len(reasons) == len(messages) and "it names another node than its topic does" in reasons
    assert central_rows(url, "in") == [("2",)]


def test_any_values_in_any_event_are_stored_or_set_aside_and_leave_the_reports_working(url):
    fields = {"line": "a", "direction": "in", "totals": {"in": 1, "out": 0}, "zone": "z", "action": "exit", "dwell": 9}
    fields |= {"occupancy": 1, "movement": "m", "travel": 2, "first": 1, "last": 1, "correction": 5, "start": EIGHT}
    odd = st.sampled_from([None, True, -1, 0, 2**40, 2**53, 1e9, -1e9, 3e10, 1e-320, "", "\x1b", "a", [], ["a"], {}])
    kinds = st.sampled_from(["crossing", "reset", "zone", "movement", "coverage", "clock", "gap", "other"])
    changes = st.dictionaries(
        st.sampled_from([*fields, "time", "seq", "v", "former_seq", "lines", "label"]), odd, max_size=2
    )
    seqs = iter(range(1, 10**6))

    @settings(max_examples=25)
    @given(st.lists(st.tuples(kinds, changes), min_size=10, max_size=20))
    def check(batch):
        own = {"coverage": {"totals": {}}}
        events = [event(next(seqs), kind, **fields | own.get(kind, {})) | change for kind, change in batch]
        assert (
            0 <= collector.add([Message(CROSSINGS, json.dumps(item).encode()) for item in events], EIGHT) <= len(events)
        )

    with closing(open_database(url, writable=True)) as database:
        collector = store.Store(database, "edgetrack")
        check()
    for of in ("lines", "zones", "movements"):
        assert central_rows(url, "node", of=of, every="1d")


def test_a_value_that_only_the_database_refuses_holds_nothing_up(postgresql):
    deliver(url := postgresql.new_database(), crossing(1))
    with closing(open_database(url, writable=True)) as database:
        database.query("ALTER TABLE stored_events ADD CHECK (1 / (seq - 3) < 9)")
    assert deliver(url, *map(crossing, range(2, 7))) == 4
    assert query(url, "SELECT reason FROM rejected") == [("division by zero",)]


def test_only_the_newest_rejected_messages_are_kept(url, monkeypatch):
    monkeypatch.setattr(store, "MAX_REJECTED", 2)
    for number in range(6):
        deliver(url, Message(CROSSINGS, b"%d" % number), now=EIGHT + number)
    assert query(url, "SELECT payload FROM rejected ORDER BY received") == [("3",), ("4",), ("5",)]


def test_old_events_may_be_deleted_and_the_counts_stay(url):
    deliver(url, crossing(1), crossing(2))
    with closing(open_database(url, writable=True)) as database:
        database.query("DELETE FROM stored_events")
    assert deliver(url, crossing(2), crossing(3)) == 1
    assert central_rows(url, "in") == [("3",)]


def test_a_box_that_sends_no_coverage_is_judged_by_its_health_even_through_an_outage(url):
    deliver(url, crossing(1))
    for seconds, door in [
        (0, {}),
        (1800, {}),
        (2700, {"restarts": 1}),
        (3600, {"restarts": 1}),
        (4500, {"online": False}),
    ]:
        deliver(url, health(seconds, door=door), health(seconds, "yard", sends_coverage=True), now=EIGHT + seconds)
    assert central_rows(url, "in", "coverage") == [("1", "1.00"), ("0", "1.00"), ("", "0.00"), ("0", "1.00")]
    assert query(url, "SELECT DISTINCT node FROM coverage") == [("gate",)]


def test_the_loss_of_a_new_boxes_very_first_events_is_seen(url):
    deliver(url, health(0, seq=0))
    deliver(url, crossing(4))
    assert (central_rows(url, "in"), query(url, "SELECT first_seq, last_seq FROM gaps")) == ([("4",)], [(1, 3)])


def test_the_status_says_what_is_wrong_with_each_box(url, capfd, monkeypatch):
    monkeypatch.setattr("time.time", lambda: EIGHT + 7205)
    lines = {"entry": {"reliable": False}, "exit": {"reliable": True}}
    deliver(url, health(0, "=yard", door={"online": False}, problems=["full\x1b[2J"])._replace(is_retained=True))
    deliver(url, crossing(1), crossing(4), health(7200, backlog=12, door={"lines": lines}), now=EIGHT + 7200)
    statuses = [Message(b"edgetrack/gate/status", b"online"), Message(b"edgetrack/=yard/status", b"offline")]
    deliver(url, *statuses, now=EIGHT + 7200)

    def status(*flags):
        assert main(["report", "--database", url, "--status", "--timezone", "UTC", *flags]) == 0
        return capfd.readouterr().out

    assert status().splitlines() == [
        "node   status   last heard  backlog  missing  cameras down  lines unreliable  problems",
        "=yard  offline  2 h ago     0        0        door          -                 full[2J",
        "gate   online   5 s ago     12       2        -             door/entry        -",
    ]
    assert (
        status("--format", "csv").splitlines()[1].startswith("'=yard,offline,2026-03-02T08:00:00+00:00,7205,0,0,door")
    )
    [gate] = json.loads(status("--format", "json", "--node", "gate"))["nodes"]
    assert (gate["lines_unreliable"], gate["version"]) == (["door/entry"], "0.1.0")
    assert query(url, "SELECT backlog, last_heard FROM nodes WHERE node = 'gate'") == [(12, EIGHT + 7200)]


def test_a_stored_database_of_format_1_is_read_and_a_newer_one_is_left_alone(tmp_path, capfd):
    with closing(sqlite3.connect(tmp_path / "counts.db")) as file:
        file.executescript((Path(__file__).parent / "format-1.sql").read_text())
    deliver(url := f"sqlite:///{tmp_path}/counts.db", crossing(2), crossing(6, 5))
    assert central_report(url).splitlines()[1].endswith("gate,door,entry,5,0,0.13,1,0")
    with closing(sqlite3.connect(tmp_path / "counts.db")) as file, file:
        file.execute("UPDATE edgetrack_format SET version = 2")
    assert main(["collect", "--database", url, "--broker", "mqtt://127.0.0.1:1"]) == 1
    assert "has format 2" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("report --database counts.db", "write sqlite:///FILE"),
        ("report --database sqlite:///absent.db", "does not exist"),
        ("report --database sqlite:///counts.db --node gait", "has no node 'gait'"),
        ("report --database sqlite:///counts.db --of areas", "counted on each box"),
        ("report --database sqlite:///counts.db --status --every 1h", "--status takes only"),
        ("report --database sqlite:///counts.db --state .", "give one of them"),
        ("report --node gate", "add --database"),
        ("report --database sqlite:///outbox.db", "holds nothing from"),
        ("collect --database sqlite:///outbox.db", "its own database"),
        ("collect --database sqlite:///text.db", "is something else"),
        ("collect --database sqlite:///counts.db --share", "PostgreSQL"),
    ],
)
def test_a_mistake_is_refused_in_words(tmp_path, monkeypatch, capfd, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    deliver("sqlite:///counts.db", crossing(1))
    shutil.copy(Path(__file__).parents[1] / "outputs" / "stores" / "format-2.db", "outbox.db")
    Path("text.db").write_text("Dear diary, " * 99)
    broker = ["--broker", "mqtt://127.0.0.1:1"] * arguments.startswith("collect")
    assert main([*arguments.split(), *broker]) in (1, 2)
    assert complaint in capfd.readouterr().err


@pytest.mark.parametrize(
    ("password", "complaint"), [("wrong-secret", "refused"), ("se@cret", "%40"), ("se%cret", "URL")]
)
def test_a_wrong_database_password_ends_the_collector_and_is_not_shown(postgresql, capfd, password, complaint):
    url = postgresql.url().replace(PASSWORD, password)
    assert main(["collect", "--database", url, "--broker", "mqtt://127.0.0.1:1"]) in (1, 2)
    assert complaint in (said := capfd.readouterr().err) and "cret" not in said


def test_the_views_and_the_query_in_the_docs_are_as_they_say(url):
    page = (Path(__file__).parents[3] / "docs" / "central.md").read_text()
    deliver(url, crossing(1), crossing(3), event(4, "coverage", start=EIGHT, lines=["entry"]), health(0))
    views = re.findall(r"^\| `(\w+)` \|.*\| (`.*) \|$", page.partition("## SQL views")[2].partition("\n## ")[0], re.M)
    assert len(views) == 7
    for view, text in views:
        columns = re.findall(r"`(\w+)`", text.partition("which is")[0])
        assert query(url, f"SELECT {', '.join(columns)} FROM {view}") == query(url, f"SELECT * FROM {view}") != []
    example = re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1].replace("$__unixEpochFilter(time)", "time > 0")
    assert query(url, example) == [(EIGHT, "gate/door/entry", 3)]
