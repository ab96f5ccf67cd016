"""Recordings in several files, and their counts by interval."""

import csv
import itertools
import json
import os
from datetime import UTC

import av
import pytest

from edgetrack.capture.recording_times import time_in_name
from edgetrack.cli import main
from edgetrack.config.local_time import parse_zone
from edgetrack.simulator import Scene, walker
from tests.agent.daemon.rig import walkers
from tests.agent.history.box import at

FPS, PIECE_SECONDS = 10, 4
LINE = ["--line", "gate=0.5,0,0.5,1"]


@pytest.fixture(scope="module")
def pictures():
    """Two people walk leftwards, and each is on the line just where one piece ends and the next begins."""
    people = [walker((start, 1.05, 0.7), (start + 3, -0.05, 0.7)) for start in (2.5, 6.5)]
    return [frame.picture.bgr() for frame in Scene(people, seconds=12, size=(240, 136), fps=FPS).frames()]


def record(path, pictures, first, last, created=None):
    path.parent.mkdir(exist_ok=True)
    with av.open(str(path), "w") as file:
        if created:
            file.metadata["creation_time"] = created
        stream = file.add_stream("mpeg4", FPS, width=240, height=136, bit_rate=2_000_000)
        for picture in pictures[first * FPS : last * FPS]:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")))
        file.mux(stream.encode())
    return str(path)


def pieces(folder, pictures, names, created=(None,) * 3):
    starts = itertools.count(0, PIECE_SECONDS)
    return [
        record(folder / name, pictures, s, s + PIECE_SECONDS, c)
        for name, c, s in zip(names, created, starts, strict=False)
    ]


def counts(folder, *arguments):
    assert main(["analyze", *map(str, arguments), *LINE, "--counts", str(folder / "counts.csv"), "--every", "1m"]) == 0
    with (folder / "counts.csv").open() as file:
        return [(row["start"], row["in"], row["coverage"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize("as_folder", [True, False])
def test_tracks_are_carried_over_the_joins(tmp_path, pictures, as_folder):  # V3
    files = pieces(tmp_path / "day", pictures, ["part8.mp4", "part9.mp4", "part10.MP4"])
    (tmp_path / "day" / "thumbnail.jpg").touch()
    sources, events = [tmp_path / "day"] if as_folder else files, tmp_path / "events.jsonl"
    table = counts(tmp_path, *sources, "--start", "2026-03-02 08:00:54", "--timezone", "+05:45", "--events", events)
    assert table == [("2026-03-02T08:00:00+05:45", "1", "0.10"), ("2026-03-02T08:01:00+05:45", "1", "0.10")]
    ends = [event for event in map(json.loads, events.read_text().splitlines()) if event["type"] == "track_end"]
    assert [len(end["lines"]) for end in ends] == [1, 1]


@pytest.mark.parametrize(
    ("names", "created"),
    [
        (["cam_20260302_080000.mp4", "cam_20260302_080004.mp4", "cam_20260302_080200.mp4"], [None] * 3),
        (["c.mp4", "b.mp4", "a.mp4"], [f"2026-03-02T07:{time}Z" for time in ("00:00", "00:05", "02:00")]),
        ([f"2026-03-02 08.{time}.mp4" for time in ("00.00", "00.04", "02.00")], ["2026-05-05T12:00:00Z"] * 3),
    ],
    ids=["names", "metadata", "names, with the time of an export in the metadata"],
)
def test_files_are_dated_and_a_gap_lowers_the_coverage(tmp_path, pictures, names, created):
    pieces(tmp_path / "day", pictures, names, created)
    table = counts(tmp_path, tmp_path / "day", "--timezone", "Europe/Berlin")
    assert [(start[11:], coverage) for start, _, coverage in table] == [
        ("08:00:00+01:00", "0.13"),
        ("08:01:00+01:00", "0.00"),
        ("08:02:00+01:00", "0.07"),
    ]
    assert [count for _, count, _ in table][1:] == ["", "0"]  # Nobody is followed across the gap.
    moved = counts(tmp_path, tmp_path / "day", "--timezone", "UTC", "--start", "2027-01-01")
    assert [row[1:] for row in moved] == [row[1:] for row in table] and moved[0][0].startswith("2027-01-01T00:00")


def test_what_two_files_both_hold_is_counted_once(tmp_path, pictures, capfd):
    record(tmp_path / "day" / "20260302T080000Z.mp4", pictures, 0, 10)
    record(tmp_path / "day" / "20260302T080006Z.mp4", pictures, 6, 12)
    assert [row[1:] for row in counts(tmp_path, tmp_path / "day")] == [("2", "0.20")]
    assert "first 4 s" in capfd.readouterr().err


def test_a_damaged_file_costs_only_its_own_time(tmp_path, pictures, capfd):
    files = pieces(tmp_path / "day", pictures, [f"20260302_0800{second:02}.mp4" for second in (0, 4, 8)])
    os.truncate(files[0], 100)
    assert [row[2] for row in counts(tmp_path, tmp_path / "day")] == ["0.13"]
    assert f"warning: {files[0]} could not be read" in capfd.readouterr().err


def test_a_recording_with_no_time_says_so(tmp_path, pictures, capfd):
    assert counts(tmp_path, record(tmp_path / "a.mp4", pictures, 0, 6)) == [("1970-01-01T00:00:00+00:00", "1", "0.10")]
    assert "give it with --start" in capfd.readouterr().err


def test_movements_are_in_the_table_the_events_and_a_file_of_their_own(tmp_path, capfd):
    boxes = ["--detections", walkers(tmp_path, 3).detections, "--fps", "20", "--size", "400x400"]
    lines = ["--line", "porch=0.7,0,0.7,1", *LINE, "--movement", "through=porch,gate", "--movement", "back=gate,porch"]
    files = ["--movement-counts", str(tmp_path / "m.csv"), "--events", str(tmp_path / "events.jsonl")]
    assert main(["analyze", *boxes, *lines, *files, "--start", "2026-03-02T08:00Z", "--timezone", "UTC"]) == 0
    assert ["through", "3", "0.4", "s"] in [line.split() for line in capfd.readouterr().out.splitlines()]
    assert [line.split(",")[4:7] for line in (tmp_path / "m.csv").read_text().splitlines()] == [
        ["movement", "tracks", "mean_travel"],
        ["back", "0", ""],
        ["through", "3", "0.40"],
    ]
    assert (tmp_path / "events.jsonl").read_text().count('"from":"porch","to":"gate"') == 3


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("a.mp4 a.mp4", "given twice"),
        ("a.mp4 c.mp4", "c.mp4 is not a file"),
        ("a.mp4 b.mp4 --counts b.mp4", "would overwrite an input"),
        (". --events b.mp4", "would overwrite an input"),
        ("a.mp4 --every 1h", "add --counts"),
        ("a.mp4 --counts c.csv --every 2h", "not an interval"),
        ("a.mp4 --counts no/c.csv", "cannot be written"),
        ("a.mp4 --movement m=gate,gat", "nearest is 'gate'"),
        ("a.mp4 --zone-counts c.csv", "add a --zone"),
        ("sim://street --start 2026-03-02", "for recordings"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_played(tmp_path, pictures, monkeypatch, capfd, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    sizes = [os.path.getsize(record(tmp_path / name, pictures, 0, 1)) for name in ("a.mp4", "b.mp4")]
    assert main(["analyze", *arguments.split(), *LINE]) == 2
    assert complaint in capfd.readouterr().err
    assert [os.path.getsize(name) for name in ("a.mp4", "b.mp4")] == sizes


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("ch01_20260302080910", "2026-03-02T08:09:10"),
        ("NVR_ch1_main_20260302080910_20260302090000", "2026-03-02T08:09:10"),
        ("2026_0302_080910_001", "2026-03-02T08:09:10"),
        ("door-2026-03-02T08-09-10", "2026-03-02T08:09:10"),
        ("VID_20260302_080910123", "2026-03-02T08:09:10"),
        ("2026-03-02 08h09", "2026-03-02T08:09"),
        ("front-1772438950", "2026-03-02T08:09:10"),
        ("00000001234000000", None),
        ("20261399_080910", None),
        ("2026-03-02", None),
    ],
)
def test_the_time_in_a_files_name_is_found(name, meant):
    assert time_in_name(name, UTC) == (meant and at(f"{meant}Z"))


def test_files_of_the_hour_that_the_clocks_repeat_keep_their_order():
    zone = parse_zone("Europe/Berlin")
    assert time_in_name("20261025_021000", zone) == at("2026-10-25T02:10+02:00")
    assert time_in_name("20261025_021000", zone, at("2026-10-25T02:10+01:00")) == at("2026-10-25T02:10+01:00")
