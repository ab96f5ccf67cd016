import base64
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig
from edgetrack.encoding import encode
from edgetrack.errors import EdgetrackError
from edgetrack.link.matcher import Matcher
from edgetrack.link.memory import FORMAT_VERSION, Memory
from edgetrack.link.passage import Passage, read_passage
from edgetrack.link.route import Travel
from edgetrack.messages import TrackEnd
from edgetrack.simulator import Scene, walker
from edgetrackers.handover.signature import PARTITIONS, distances, pack
from tests.brokers import Broker, Recorder
from tests.trackers.handover.test_handover import dressed, signature

CLOTHES = np.random.default_rng(3).uniform(20, 220, (40, 2, 3))


def seen(person, camera, began, gamma=1.0, seq=None, parts="bands"):
    """A walk of five seconds from left to right. The person's number is the track's."""
    image = (255 * (dressed(*CLOTHES[person], seed=round(began)) / 255) ** gamma).astype(np.uint8)
    return TrackEnd(
        **{"node": "site", "camera": camera, "stream": "s", "seq": seq or round(began * 10) + 1, "track": person},
        **{"time": began + 5, "duration": 5, "path": [(0.0, 0.5), (1.0, 0.5)], "lines": [], "zones": []},
        signature=base64.b64encode(pack(signature(image, parts=parts), PARTITIONS[parts])).decode(),
    )


def matcher(**settings):
    return Matcher(**{"travel": Travel(1, 20), "neighbours": {}} | settings)


def feed(matcher, events, memory=None):
    matches = []
    for passage in map(Passage.of, events):
        if matcher.is_new(passage):
            matches += (found := matcher.add(passage))
            if memory:
                memory.keep(passage, found, matcher.last_identity)
    return matches


def people(matches):
    return [(match.pair.before.event.track, match.pair.after.event.track) for match in matches]


def walk_through(gamma):
    return [event for n in range(8) for event in (seen(20 + n, "a", 100 * n), seen(20 + n, "b", 100 * n + 9, gamma))]


def overtaking(gamma=1.0):
    return [seen(1, "a", 1000), seen(2, "a", 1001), seen(2, "b", 1009.5, gamma), seen(1, "b", 1010, gamma)]


def test_two_who_overtake_out_of_view_keep_their_identities():
    assert people(feed(matcher(), overtaking())) == [(2, 2), (1, 1)]


def test_only_signatures_of_one_partition_are_compared_and_a_site_may_change_to_another(caplog):
    linker, rings = matcher(), {"parts": "circular-sectors"}
    assert len(feed(linker, overtaking())) == 2
    assert feed(linker, [seen(3, "a", 1100, **rings), seen(3, "b", 1109)]) == []
    assert "site/a has 'circular-sectors' and site/b has 'bands'" in caplog.text
    assert people(feed(linker, [seen(4, "a", 1200, **rings), seen(4, "b", 1209, **rings)])) == [(4, 4)]


def test_a_stranger_and_an_impossible_travel_time_stay_unmatched():
    assert feed(matcher(), [seen(1, "a", 0), seen(2, "b", 9), seen(1, "b", 5.5), seen(1, "b", 60)]) == []


def test_one_id_runs_through_three_cameras_and_only_between_neighbours():
    neighbours = {frozenset(("site/a", "site/b")): Travel(1, 20), frozenset(("site/b", "site/c")): Travel(1, 20)}
    events = [seen(1, "a", 0), seen(1, "b", 9), seen(1, "c", 18), seen(2, "a", 100), seen(2, "c", 109)]
    assert [(m.identity, m.pair.travel) for m in feed(matcher(neighbours=neighbours), events)] == [(1, 4), (1, 4)]


def test_repeated_and_late_events_change_nothing():
    assert sorted(people(feed(matcher(), overtaking()[::-1] * 2))) == [(1, 1), (2, 2)]


def test_what_a_walk_through_taught_survives_a_restart_and_beats_no_correction(tmp_path):
    def after_a_restart(transfer):
        folder = tmp_path / transfer
        folder.mkdir()
        with closing(Memory(folder, teacher := matcher(walk_through=True))) as memory:
            assert len(feed(teacher, walk_through(0.4), memory)) == 8
        with closing(Memory(folder, restarted := matcher(transfer=transfer))):
            return feed(restarted, walk_through(0.4) + overtaking(0.4))

    for transfer in ("cumulative", "mean"):
        assert sorted(people(matches := after_a_restart(transfer))) == [(1, 1), (2, 2)]
        assert {match.identity for match in matches} == {9, 10}
    assert len([pair for pair in people(after_a_restart("none")) if pair[0] == pair[1]]) < 2


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_memory_of_each_format_opens_whole(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "link.db")) as database:
        database.executescript((Path(__file__).parent / f"format-{version}.sql").read_text())
    with closing(Memory(tmp_path, restored := matcher())):
        assert feed(restored, [seen(1, "a", 0), seen(1, "b", 9)]) == []
        assert [match.identity for match in feed(restored, [seen(1, "a", 18)])] == [1]


def test_a_damaged_memory_is_set_aside_and_a_later_one_is_refused(tmp_path):
    (tmp_path / "link.db").write_bytes(b"damaged" * 1000)
    Memory(tmp_path, matcher()).close()
    assert (tmp_path / "link.corrupt-1.db").read_bytes() == b"damaged" * 1000
    with closing(sqlite3.connect(tmp_path / "link.db")) as database:
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(EdgetrackError, match="later edgetrack"):
        Memory(tmp_path, matcher())


def test_a_camera_signs_its_tracks_only_when_asked():
    def track_ends(colour, seed, **settings):
        scene = Scene([walker((1, -0.1, 0.7), (4, 1.1, 0.7), colour=colour)], seconds=4, size=(320, 180), seed=seed)
        camera = Camera("a", CameraConfig(source="scene", **settings))
        messages = [message for frame in scene.frames() for message in camera.step(frame)] + camera.finish()
        return [message for message in messages if isinstance(message, TrackEnd)]

    assert [end.signature for end in track_ends((30, 30, 200), 0)] == [None]
    (red,), (blue,) = track_ends((30, 30, 200), 0, signatures=True), track_ends((200, 60, 30), 0, signatures=True)
    assert len(red.signature) <= 1000
    (ringed,) = track_ends((30, 30, 200), 0, signatures=True, signature_parts="rings")
    assert Passage.of(ringed).partition == "rings"
    assert distances(Passage.of(red).colours, Passage.of(blue).colours) > 0.2


@pytest.mark.parametrize("change", [{"camera": "a/#"}, {"signature": "AAAA"}, {"path": []}, {"time": 1e300}])
def test_an_event_that_cannot_be_used_is_refused(change):
    event = seen(1, "a", 0)
    for key, value in change.items():
        setattr(event, key, value)
    with pytest.raises(ValueError, match=r"topic|signature|not valid"):
        read_passage(encode(event))


@contextmanager
def link(broker, folder):
    command = [sys.executable, "-m", "edgetrack", "link", "--broker", broker.url, "--state", folder / "state"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("matching" in line for line in process.stderr)
            yield
        finally:
            process.terminate()
        assert process.wait(60) == 0


def test_link_publishes_a_handover_for_events_that_came_while_it_was_down(tmp_path):
    with Broker(tmp_path) as broker, Recorder(broker, "edgetrack/link/#") as recorder:
        with link(broker, tmp_path):
            recorder.publish("edgetrack/site/cam/a/events/track_end", b"not a message")
            recorder.publish("edgetrack/site/cam/a/events/track_end", encode(seen(1, "a", 0)))
        for _ in range(2):
            recorder.publish("edgetrack/site/cam/b/events/track_end", encode(seen(1, "b", 9), "msgpack"))
        with link(broker, tmp_path):
            recorder.wait(lambda: recorder.payloads("cam/b/events/handover"))
        (event,) = recorder.events("handover")
    assert (event["id"], event["travel"], event["seq"]) == (1, 4, 1)
    assert (event["from"], event["to"]["camera"]) == ({"node": "site", "camera": "a", "track": 1}, "b")


@pytest.mark.parametrize("flags", ["--travel 20 2", "--pair a b 0 5", "--pair a/x b/y 0 soon"])
def test_bad_flags_are_refused(flags, capsys):
    assert main(["link", *flags.split()]) == 2
    assert "not " in capsys.readouterr().err
