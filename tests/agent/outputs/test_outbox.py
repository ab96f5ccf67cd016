import os
import resource
import shutil
import sqlite3
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.config.mqtt import OutboxConfig
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.messages import InOut, Totals
from edgetrack.outputs import journal
from edgetrack.outputs import outbox as outbox_module
from edgetrack.outputs.outbox import WINDOW_EVENTS, Outbox
from edgetrack.outputs.store import FORMAT_VERSION, Ledger, Row, Store
from tests.agent.outputs.events import crossings, drain, numbers, store
from tests.brokers import wait_until

NOBODY = 65534


def opened(folder, **settings):
    return closing(Outbox(folder, "gate", OutboxConfig(**settings)))


def as_after_a_crash(folder):
    """A copy of the folder as it is now, with nothing closed or tidied."""
    return Path(shutil.copytree(folder, tempfile.mkdtemp(dir=folder.parent), dirs_exist_ok=True))


@pytest.fixture
def state(tmp_path):
    return tmp_path / "état #1 ?%"


@pytest.fixture
def reachable_state():
    """A state folder whose parents let any user pass, unlike pytest's."""
    with tempfile.TemporaryDirectory() as parent:
        os.chmod(parent, 0o755)
        yield Path(parent) / "state"


@contextmanager
def full_disk():
    """The kernel refuses every write to a file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def read_only(folder, file_mode=0o444):
    user, paths = os.geteuid(), [folder, *folder.iterdir()]
    for path in paths:
        path.chmod(0o555 if path.is_dir() else file_mode)
    os.seteuid(user or NOBODY)  # Root may write whatever the mode says.
    try:
        yield
    finally:
        os.seteuid(user)
        for path in paths:
            path.chmod(0o755)


def test_events_come_out_stamped_and_in_order(state):
    with opened(state) as outbox:
        store(outbox, crossings(1, 3))
        events = drain(outbox)
    assert [(event["node"], event["stream"], event["seq"]) for event in events] == [
        ("gate", outbox.stream, seq) for seq in (1, 2, 3)
    ]


def test_an_event_is_offered_again_until_it_is_acknowledged(state):
    with opened(state) as outbox:
        store(outbox, crossings(1, 2))
        first = outbox.next_after(0)
        assert outbox.next_after(first.position).position == first.position + 1
        assert outbox.next_after(0) == first


def test_an_event_and_its_totals_are_on_disk_before_anyone_is_told(state):
    copies = []
    with opened(state) as outbox:
        outbox.on_ready = lambda: copies.append(as_after_a_crash(state))
        store(outbox, crossings(1, 1))
    with opened(copies[0]) as survivor:
        assert survivor.totals("door") == {"entry": Totals(1, 0)}
        assert numbers(drain(survivor)) == [1]


def test_a_write_that_fails_halfway_stores_neither_event_nor_totals(tmp_path):
    with closing(Store.open(tmp_path / "a.db")) as file:
        with pytest.raises(OverflowError):
            file.write(Ledger("abc", seq=2**70), [Row(1, b"{}")], {("door", "entry"): Totals(1, 0)})
        assert (file.read(0, 10), file.totals(), file.ledger()) == ([], {}, None)


def test_stream_seq_totals_and_backlog_outlive_a_restart(state):
    with opened(state) as first:
        store(first, crossings(1, 5))
        first.acknowledge(first.next_after(0).position)
    with opened(state) as second:
        assert second.totals("door") == {"entry": Totals(5, 0)}
        store(second, crossings(6, 6))
        assert numbers(drain(second)) == [2, 3, 4, 5, 6]
    with opened(state) as third:
        assert (third.stream, third.seq, third.backlog) == (first.stream, 6, 0)
    with opened(state.with_name("new")) as other:
        assert other.stream != first.stream


def test_a_backlog_far_longer_than_the_window_drains_in_order(state):
    count = 6 * WINDOW_EVENTS
    with opened(state) as outbox:
        store(outbox, crossings(1, count))
        assert [event["seq"] for event in drain(outbox)] == list(range(1, count + 1))


def test_past_the_limit_the_oldest_go_and_one_gap_says_which(state):
    with opened(state, max_events=10) as outbox:
        for event in crossings(1, 25):
            store(outbox, [event])
    with closing(sqlite3.connect(state / "outbox.db")) as file:
        assert file.execute("SELECT count(*) FROM events").fetchone() == (10,)
    with opened(state, max_events=10) as outbox:
        gap, *rest = drain(outbox)
        assert outbox.totals("door") == {"entry": Totals(25, 0)}
    assert (gap["type"], gap["first"], gap["last"], gap["seq"], gap["camera"]) == ("gap", 1, 15, 15, "door")
    assert [event["seq"] for event in rest] == list(range(16, 26))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 30), st.booleans()), min_size=1, max_size=6))
def test_every_seq_is_delivered_or_named_by_a_gap_exactly_once(tmp_path_factory, runs):
    folder, made, received = tmp_path_factory.mktemp("state"), 0, []
    for count, broker_is_up in [*runs, (0, True)]:
        with opened(folder, max_events=12) as outbox:
            store(outbox, crossings(made + 1, made + count))
            made += count
            received += drain(outbox) if broker_is_up else []
    assert numbers(received) == list(range(1, made + 1))


def test_acknowledged_events_leave_the_disk_and_then_nothing_is_written(state):  # R7
    def stored_events():
        with opened(as_after_a_crash(state)) as copy:
            return copy.backlog

    def files():
        return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in state.iterdir()}

    with opened(state) as outbox:
        store(outbox, crossings(1, 3))
        drain(outbox)
        wait_until(lambda: stored_events() == 0)
        before = files()
        time.sleep(1.1)
        assert files() == before


def test_while_the_broker_keeps_up_the_store_needs_no_new_room(state):
    def room():
        return {path.name: path.stat().st_size for path in state.iterdir()}

    with opened(state) as outbox:
        before = room()
        for first in range(1, 1000, 5):
            store(outbox, crossings(first, first + 4))
            drain(outbox)
        assert room() == before


def test_a_disk_that_hangs_keeps_no_camera_waiting_and_is_reported(state, monkeypatch):
    write, may_finish = Store.write, threading.Event()
    with opened(state) as outbox:
        monkeypatch.setattr(outbox_module, "SLOW_DISK_SECONDS", 0.05)
        monkeypatch.setattr(Store, "write", lambda *arguments: may_finish.wait() and write(*arguments))
        for event in crossings(1, 3):
            outbox.put([event])
        assert "has not finished a write" in wait_until(lambda: outbox.problem)
        assert (outbox.next_after(0), outbox.totals("door")) == (None, {"entry": Totals(3, 0)})
        may_finish.set()
        assert numbers(drain(outbox)) == [1, 2, 3]


def test_two_daemons_cannot_share_a_folder(state):
    with opened(state), pytest.raises(EdgetrackError, match="another edgetrack is using"):
        opened(state)
    with opened(state) as later:
        assert later.problem is None


def test_a_file_in_place_of_the_folder_is_refused(state):
    state.write_text("")
    with pytest.raises(ConfigError, match="is not a folder"):
        opened(state)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_each_format_opens(state, version):
    state.mkdir()
    shutil.copy(Path(__file__).parent / "stores" / f"format-{version}.db", state / "outbox.db")
    (state / "seq-is-stored").touch()
    with opened(state) as outbox:
        assert outbox.totals("door") == {"entry": Totals(5, 0, {"person": InOut(5, 0)})}
        store(outbox, crossings(6, 6))
        assert [(event["stream"], event["seq"]) for event in drain(outbox)] == [("9f2c41d0", n) for n in (3, 4, 5, 6)]


def test_a_store_of_a_later_format_is_refused_and_left_alone(state):
    with opened(state):
        pass
    with closing(sqlite3.connect(state / "outbox.db")) as file:
        file.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = (state / "outbox.db").read_bytes()
    with pytest.raises(EdgetrackError, match="install the newer edgetrack"):
        opened(state)
    assert (state / "outbox.db").read_bytes() == before


def test_each_store_that_is_rubbish_is_set_aside_whole(state):
    state.mkdir()
    for number in (1, 2):
        rubbish = bytes([number]) * 5000
        (state / "outbox.db").write_bytes(rubbish)
        with opened(state) as outbox:
            store(outbox, crossings(1, 1))
            assert (numbers(drain(outbox)), outbox.problem) == ([1], None)
        assert (state / f"outbox.corrupt-{number}.db").read_bytes() == rubbish


@pytest.mark.parametrize("where", ["page", "digit", "last event"])
def test_damage_in_the_backlog_costs_only_the_events_near_it_and_no_total(state, where):
    with opened(state) as first:
        store(first, crossings(1, 1500))
    data = bytearray((state / "outbox.db").read_bytes())
    place = data.rindex(b'"track":1500,' if where == "last event" else b'"track":900,')
    if where == "page":
        data[place - place % 4096 : place - place % 4096 + 4096] = bytes(4096)
    else:
        data[place + len(b'"track":')] = ord("7")
    (state / "outbox.db").write_bytes(data)
    with opened(state) as outbox:
        events = drain(outbox)
    kept = [event for event in events if event["type"] == "crossing"]
    assert numbers(events) == list(range(1, 1501))
    assert 1350 < len(kept) < 1500
    assert all(event["track"] == event["seq"] for event in kept)
    assert (state / "outbox.corrupt-1.db").read_bytes() == data
    with opened(state) as outbox:
        assert (outbox.stream, outbox.seq, outbox.totals("door")) == (first.stream, 1500, {"entry": Totals(1500, 0)})


def test_a_store_that_was_cut_short_is_set_aside(state):
    with opened(state) as outbox:
        store(outbox, crossings(1, 1500))
    os.truncate(state / "outbox.db", 100_000)
    with opened(state) as outbox:
        assert outbox.problem is None
        assert outbox.totals("door") == {"entry": Totals(1500, 0)}
        assert numbers(drain(outbox)) == list(range(1, 1501))
    assert (state / "outbox.corrupt-1.db").stat().st_size == 100_000


def test_a_full_disk_stops_nothing_and_is_caught_up_with(state, monkeypatch):
    monkeypatch.setattr(journal, "DISK_RETRY_SECONDS", 0.0)
    with opened(state) as first:
        store(first, crossings(1, 2))
        with full_disk():
            store(first, crossings(3, 4))
            assert "cannot be written" in first.problem
            assert numbers(drain(first)) == [1, 2, 3, 4]
            store(first, crossings(5, 5))
        wait_until(lambda: first.problem is None)
        copy = as_after_a_crash(state)
    with opened(copy) as second:
        assert (second.stream, second.totals("door")) == (first.stream, {"entry": Totals(5, 0)})
        assert numbers(drain(second)) == [5]


@pytest.mark.parametrize("stored", [0, 2])
def test_a_crash_on_a_full_disk_never_gives_a_published_seq_to_another_event(state, stored):
    with opened(state) as first:
        store(first, crossings(1, stored))
        with full_disk():
            store(first, crossings(stored + 1, 4))
            published = {(event["stream"], event["seq"]): event for event in drain(first)}
            first.close()
    with opened(state) as second:
        store(second, crossings(100, 103))
        events = drain(second)
    assert len(events) == stored + 4
    assert all(published.get((event["stream"], event["seq"]), event) == event for event in events)


def test_memory_has_a_limit_too_while_the_disk_is_full(state, monkeypatch):
    monkeypatch.setattr(journal, "MAX_EVENTS_IN_MEMORY", 100)
    with opened(state) as outbox, full_disk():
        store(outbox, crossings(1, 1000))
        events = drain(outbox)
    assert (len(events), numbers(events)) == (101, list(range(1, 1001)))


@pytest.mark.parametrize("crashed", [False, True])
def test_a_read_only_folder_gives_its_totals_and_backlog_and_new_events_get_a_new_stream(reachable_state, crashed):
    with opened(reachable_state) as first:
        store(first, crossings(1, 2))
        folder = as_after_a_crash(reachable_state) if crashed else reachable_state
    with read_only(folder), opened(folder) as second:
        assert second.totals("door") == {"entry": Totals(2, 0)}
        store(second, crossings(3, 3))
        events = drain(second)
        assert "cannot be written" in second.problem
    assert [(event["stream"] == first.stream, event["seq"]) for event in events] == [(True, 1), (True, 2), (False, 1)]


def test_a_folder_that_cannot_be_made_is_used_once_it_can(reachable_state, monkeypatch):
    monkeypatch.setattr(journal, "DISK_RETRY_SECONDS", 0.0)
    with read_only(reachable_state.parent):
        first = Outbox(reachable_state, "gate", OutboxConfig())
        store(first, crossings(1, 2))
        assert first.problem
    wait_until(lambda: first.problem is None)
    first.close()
    with opened(reachable_state) as second:
        assert (second.stream, numbers(drain(second))) == (first.stream, [1, 2])


def test_totals_that_may_not_be_read_are_an_error_and_not_zero(reachable_state):
    with opened(reachable_state) as outbox:
        store(outbox, crossings(1, 2))
    with read_only(reachable_state, file_mode=0), pytest.raises(EdgetrackError, match="cannot be read"):
        opened(reachable_state)
