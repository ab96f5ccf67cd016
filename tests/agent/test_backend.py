import logging
import os
import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from benchmarks import stereo_scenes
from edgetrack.camera import Camera
from edgetrack.cli import main
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.errors import ConfigError
from edgetrack.messages import Crossing
from edgetrack.simulator import Scene, encode, walker
from edgetrack.simulator.space import Space, Thing
from tests.device import afresh, break_device, device, launches, no_gpu, quick  # noqa: F401

SCENE = Scene([walker((0.6, 0.15, 0.8), (2.8, 0.9, 0.8), height=0.55)], seconds=2.8, size=(96, 48), fps=8)
CONFIG = CameraConfig(source="scene", lines={"gate": LineConfig(points=((0.5, 0.0), (0.5, 1.0)))})


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return str(encode(SCENE, tmp_path_factory.mktemp("backend") / "walk.mp4"))


def play(config, backend, frames):
    """The messages, and the tracks at each frame."""
    camera, messages, tracks = Camera("door", msgspec.structs.replace(config, backend=backend)), [], []
    for frame in frames:
        messages += camera.step(replace(frame))
        tracks.append(camera.tracks)
    return messages + camera.finish(), tracks


@pytest.mark.usefixtures("quick")
def test_a_walker_is_tracked_and_counted_on_the_device_as_on_the_cpu(launches):  # noqa: F811
    frames = list(SCENE.frames())
    their_messages, theirs = play(CONFIG, "cpu", frames)
    assert not launches
    messages, ours = play(CONFIG, "auto", frames)
    assert set(launches) == {"background._weigh", "background._vote", "background._learn"}
    assert launches["background._vote"][-1].shape == (48, 96)  # the camera's mask, and not the trial's
    assert np.vstack([each.boxes for each in ours]) == pytest.approx(np.vstack([each.boxes for each in theirs]), abs=1)
    (crossing,), (expected,) = ([m for m in each if isinstance(m, Crossing)] for each in (messages, their_messages))
    assert (crossing.frame, crossing.direction) == (expected.frame, expected.direction)


def test_a_device_that_fails_in_mid_walk_costs_neither_the_track_nor_the_count(break_device, caplog):  # noqa: F811
    def frames():
        for frame in SCENE.frames():
            if frame.number == 12:
                attempts.append(break_device())
            yield frame

    attempts = []
    (messages, ours), (_, theirs) = play(CONFIG, "cuda", frames()), play(CONFIG, "cpu", SCENE.frames())
    assert np.vstack([each.boxes for each in ours]) == pytest.approx(np.vstack([each.boxes for each in theirs]), abs=2)
    assert sum(isinstance(message, Crossing) for message in messages) == 1
    play(CONFIG, "cuda", SCENE.frames())  # as when the stream has been lost, and the camera is made anew
    assert len(attempts[0]) == caplog.text.count("the GPU has failed") == 1


def test_a_pair_gives_the_same_metres_on_the_device(launches, tmp_path):  # noqa: F811
    person = Thing(lambda seconds: (seconds - 0.5, 0.9, 3.0) if seconds else None, 0.5, 1.75, "person")
    space = Space([person], size=(128, 96), baseline=0.24, fps=10)
    frames = list(stereo_scenes.frames(space, 0.8))
    config = stereo_scenes.stereo_config(tmp_path, space.rig, detector="frame-difference")
    (_, theirs), (_, ours) = play(config, "cpu", frames), play(config, "cuda", frames)
    assert len(launches["stereo._match"][-1]) > 10  # the probes of a body, and not the trial's few points
    (place,), (expected,) = ours[-1].places.values(), theirs[-1].places.values()
    assert place.xyz == pytest.approx(expected.xyz, abs=0.01)
    assert place.xyz[2] == pytest.approx(3.0, abs=0.3)


def test_follow_takes_the_flag(launches, clip, capsys):  # noqa: F811
    command = ["follow", clip, "--box", "20,10,12,16", "--tracker", "colour-pf", "--option", "particles=10"]
    assert main([*command, "--max-frames", "3", "--backend", "cpu"]) == 0
    assert not launches
    theirs = capsys.readouterr().out
    assert main([*command, "--max-frames", "3", "--backend", "cuda"]) == 0
    assert "histogram._coefficients" in launches
    assert capsys.readouterr().out == theirs


@pytest.mark.usefixtures("no_gpu")
@pytest.mark.parametrize("command", ["analyze", "follow", "bench", "check", "run"])
def test_cuda_with_no_device_is_a_clear_error(command, clip, tmp_path, capsys):
    site = tmp_path / "site.toml"
    site.write_text(f"state_dir = 'state'\n[cameras.door]\nsource = '{clip}'\nbackend = 'cuda'")
    assert main([command, *([str(site)] if command in ("check", "run") else [clip, "--backend", "cuda"])]) == 2
    assert 'the backend "cuda" cannot be used: no NVIDIA GPU' in capsys.readouterr().err


@pytest.mark.usefixtures("afresh")
@pytest.mark.parametrize(
    ("module", "settings"),
    [
        ("background", {}),
        ("pisc", {"detector": "frame-difference", "tracker": "pisc"}),
        ("stereo", {"detector": "frame-difference", "right": "right.mp4", "calibration": "pair.yml"}),
    ],
)
def test_a_device_with_wrong_results_is_refused_before_the_first_frame(monkeypatch, module, settings):
    monkeypatch.setattr(f"edgetrackers.cuda.{module}.trial", lambda: False)
    with pytest.raises(ConfigError, match="gives other results"):
        Camera("door", CameraConfig(source="scene", backend="cuda", **settings))


@pytest.mark.usefixtures("afresh")
def test_cameras_on_auto_count_on_the_cpu_after_one_line_about_a_faulty_device(monkeypatch, caplog):
    monkeypatch.setattr("edgetrackers.cuda.background.trial", lambda: False)
    with caplog.at_level(logging.INFO, logger="edgetrackers"):
        for _ in range(2):
            assert sum(isinstance(m, Crossing) for m in play(CONFIG, "auto", SCENE.frames())[0]) == 1
    (line,) = [record.getMessage() for record in caplog.records if record.name == "edgetrackers.backend"]
    assert line.startswith("using the CPU and not the GPU: the background model gives other results")


ANALYZE = """
import sys
from edgetrack.cli import main
status = main(["analyze", sys.argv[1], "--backend", "cpu"])
print(status, [name for name in sys.modules if name.startswith(("numba.cuda", "edgetrackers.cuda", "cuda."))])
"""


def test_the_cpu_path_imports_no_cuda_even_where_there_is_a_device(clip):
    environment = {**os.environ, "NUMBA_ENABLE_CUDASIM": "1"}
    assert subprocess.check_output([sys.executable, "-c", ANALYZE, clip], env=environment).endswith(b"0 []\n")
