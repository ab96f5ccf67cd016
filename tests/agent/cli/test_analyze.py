import json
import os
import pty
import re
import signal
import subprocess
import sys

import av
import numpy as np
import pytest

from edgetrack.camera import Camera
from edgetrack.cli import COMMANDS, main
from edgetrack.messages import Crossing
from edgetrack.simulator import Scene, encode, walker

LINE = "--line=gate=0.5,0,0.5,1"
WALKERS = [walker((1, -0.1, 0.8), (6, 1.1, 0.8)), walker((2, 1.1, 0.45), (7, -0.1, 0.45))]
SCENE = Scene(WALKERS, seconds=8, size=(320, 180), fps=10)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return str(encode(SCENE, tmp_path_factory.mktemp("video") / "scene.mp4"))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_analyze_scores_the_count_against_true_crossings(video, tmp_path, capsys):
    (tmp_path / "true.csv").write_text("line,frame,direction\ngate,36,out\ngate,75,out\n")
    assert main(["analyze", video, LINE, "--truth=true.csv"]) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [line[:7] for line in printed[-5:-2]] == [
        ["gate", "in", "0", "0", "1", "0", "-"],
        ["gate", "out", "2", "1", "0", "1", "-50.0%"],
        ["all", "2", "1", "1", "1", "0.0%", printed[-3][6]],
    ]
    assert printed[-1] == ["F1", "0.500"]
    assert main(["analyze", video, LINE, "--truth=true.csv", "--max-frames=60"]) == 0
    assert capsys.readouterr().out.endswith("F1 0.667\n")  # What comes after the last frame is not missed.
    assert main(["analyze", video, LINE, "--truth=true.csv", "--events=true.csv"]) == 2


def test_analyze_prints_the_counts_and_writes_events_tracks_and_video(video, tmp_path, capsys):
    outputs = ["--events=e.jsonl", "--tracks=t.txt", "--video=v.mp4", "--zone=left=0.1,0,0.3,0,0.3,1,0.1,1"]
    assert main(["analyze", video, LINE, *outputs]) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["gate", "1", "1"] in printed and ["left", "2"] in [line[:2] for line in printed]

    events = [json.loads(line) for line in (tmp_path / "e.jsonl").read_text().splitlines()]
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    crossings = [(event["direction"], event["time"]) for event in events if event["type"] == "crossing"]
    assert crossings == [("out", pytest.approx(3.5, abs=0.2)), ("in", pytest.approx(4.5, abs=0.2))]

    rows = np.loadtxt(tmp_path / "t.txt", delimiter=",")
    (x, y, w, h), true = rows[rows[:, 0] == 31][0, 2:6] - (1, 1, 0, 0), SCENE.truth(3.0).boxes[0]
    # The width is a mean over the stride, which doubles it and halves it.
    assert (x + w / 2, y, h) == pytest.approx((true[0] + true[2] / 2, true[1], true[3]), abs=5)
    assert w == pytest.approx(true[2], abs=10)

    with av.open(str(tmp_path / "v.mp4")) as copy:
        pictures = [frame.to_ndarray(format="bgr24") for frame in copy.decode(video=0)]
    blue, _, red = pictures[0][170, 160]
    assert len(pictures) == 80 and int(red) - int(blue) > 50  # the line is yellow


def test_the_same_input_gives_the_same_events_from_flags_or_a_file(video, tmp_path):
    (tmp_path / "site.toml").write_text(
        f"cameras.main.source = '{video}'\ncameras.main.lines.gate.points = [[0.5, 0], [0.5, 1]]"
    )
    subprocess.run([sys.executable, "-m", "edgetrack", "analyze", video, LINE, "--events=a"], check=True)
    assert main(["analyze", "site.toml", "--events=b"]) == 0
    assert b'"crossing"' in (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_stopping_early_leaves_an_empty_file_of_events(video, tmp_path):
    assert main(["analyze", video, LINE, "--max-frames=2", "--events=e"]) == 0
    assert (tmp_path / "e").read_text() == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_in_the_very_step_that_counts_loses_no_event(video, tmp_path, monkeypatch, capsys, number):
    def step(camera, frame, real=Camera.step):
        messages = real(camera, frame)
        if frame.size == SCENE.size and any(isinstance(message, Crossing) for message in messages):  # not the rehearsal
            signal.raise_signal(number)
        return messages

    monkeypatch.setattr(Camera, "step", step)
    assert main(["analyze", video, LINE, "--events=e"]) == 130
    assert capsys.readouterr().out.split()[-3:] == ["gate", "0", "1"]
    assert (tmp_path / "e").read_text().count('"crossing"') == 1


@pytest.mark.parametrize(
    "command",
    [
        f"analyze {LINE} --max-frames 2 VIDEO",
        "-v analyze VIDEO --max-frames 2",
        "follow --box -5,30,20,40 --fps 29.97 VIDEO --max-frames 2",
    ],
)
def test_arguments_are_taken_as_people_type_them(video, capsys, command):
    assert main([video if word == "VIDEO" else word for word in command.split()]) == 0
    assert capsys.readouterr().out.startswith("2 frames")


def test_detections_need_no_pictures(tmp_path, capsys):
    (tmp_path / "det.txt").write_text("".join(f"{n},-1,{10 * n},100,40,100,0.9\n" for n in range(1, 50)))
    assert main(["analyze", "--detections=det.txt", "--fps=10", "--size=640x480", LINE]) == 0
    assert capsys.readouterr().out.split()[-3:] == ["gate", "0", "1"]


def test_a_terminal_gets_a_progress_bar(video):
    screen, terminal = pty.openpty()
    subprocess.run([sys.executable, "-m", "edgetrack", "analyze", video, "--max-frames=4"], stderr=terminal, check=True)
    assert b"25%  frame 1" in os.read(screen, 10_000)


@pytest.mark.parametrize("units", ["pixels", "fractions"])
def test_follow_keeps_to_its_box(tmp_path, units):
    scene = Scene([walker((0, 0.2, 0.8), (3, 0.7, 0.8), height=0.4)], seconds=3, size=(320, 180), fps=10)
    box = scene.truth(0).boxes[0] / ((320, 180) * 2 if units == "fractions" else 1)
    assert main(["follow", str(encode(scene, tmp_path / "a.mp4")), "--box", ",".join(map(str, box)), "--tracks=t"]) == 0
    rows = np.loadtxt(tmp_path / "t", delimiter=",")
    assert len(rows) == 30 and rows[-1, 2:6] == pytest.approx(scene.truth(2.9).boxes[0], abs=10)


def test_bench_names_the_stages_and_a_number_of_cameras(video, capsys):
    # The stages are sampled at the system's ticks, so a short run may miss one.
    assert main(["bench", video, LINE, "--max-frames=960", "--seconds=60"]) == 0
    printed = capsys.readouterr().out
    assert "320x180 at 10 frames a second; 960 frames measured" in printed
    stages = {name: float(ms) for name, ms in re.findall(r"(?m)^([a-z ]+?) +([\d.]+) +\d+%$", printed)}
    assert {"decoding", "tracking"} <= stages.keys()
    assert stages.pop("total") == pytest.approx(sum(stages.values()), abs=0.04)
    throughput, cameras = map(int, re.search(r"(?s)track (\d+) frames.*carry (\d+) such", printed).groups())
    assert cameras == pytest.approx(0.7 * throughput / 10, abs=1.1)


MISTAKES = {
    "analyze": "there is no source",
    "analyze missing.mp4": "missing.mp4 does not exist",
    "analyze VIDEO --line a=0.5,0.5": "1 distinct point",
    "analyze VIDEO --line a=10,20,300,20": "if these are pixels",
    "analyze VIDEO --line a=0,0,1": "odd count",
    "analyze VIDEO --line 0,0,1,1": "has no name",
    "analyze VIDEO --line a=0,0,1,1 --line a=0,1,1,0": "two lines are named 'a'",
    "analyze VIDEO --line a/b=0,0,1,1": "would alter its topic",
    "analyze VIDEO --positions p.csv": "needs a calibration",
    "analyze VIDEO --video VIDEO": "would overwrite an input",
    "analyze VIDEO --tracks t --events t": "would overwrite --events",
    "analyze VIDEO --video v.txt": "must end in",
    "analyze VIDEO --events no/such/folder": "cannot be written",
    "analyze site.toml --line a=0,0,1,1": "--line cannot go with a configuration file",
    "analyze --detections det.txt": "give fps and size",
    "follow VIDEO --box 400,10,20,20": "outside the 320x180 frame",
    "follow VIDEO --option seed=1": "seed is no option",
    "follow VIDEO --seed -1": "seed: expected a whole number >= 0",
    "follow VIDEO --box 10,10,20": "four numbers",
    "follow VIDEO --box 10,10,20,20 --option colour=red": "no option 'colour'",
}


@pytest.mark.parametrize(("command", "cause"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_gets_one_sentence_and_status_2(video, capsys, command, cause):
    try:
        status = main([video if word == "VIDEO" else word for word in command.split()])
    except SystemExit as stop:
        status = stop.code
    (sentence,) = capsys.readouterr().err.splitlines()
    assert status == 2 and cause in sentence


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: edgetrack {command}" in capsys.readouterr().out
