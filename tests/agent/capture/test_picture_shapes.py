import numpy as np
import pytest

from edgetrack.cli import main
from edgetrack.simulator import Scene, walker
from tests.agent.capture.media import write

WALKERS = [walker((1, -0.1, 0.8), (6, 1.1, 0.8)), walker((2, 1.1, 0.45), (7, -0.1, 0.45))]


@pytest.fixture(scope="module")
def fields():
    """Twice as many pictures as the videos have frames."""
    return np.array(list(Scene(WALKERS, seconds=8, size=(320, 180), fps=20).images()))


def woven(fields):
    frames = fields[::2].copy()
    frames[:, 1::2] = fields[1::2, 1::2]
    return frames


@pytest.mark.parametrize(
    ("shape", "coding", "flags"),
    [
        (woven, {"x264-params": "interlaced=1"}, []),
        (lambda fields: fields[::2, :, ::2], {}, []),
        (lambda fields: np.rot90(fields[::2], axes=(1, 2)), {}, ["--rotate=90"]),
    ],
    ids=["interlaced", "squeezed", "on its side"],
)
def test_the_shape_of_the_picture_changes_no_count(tmp_path, capsys, fields, shape, coding, flags):
    path = write(tmp_path / "a.mp4", list(np.ascontiguousarray(shape(fields))), coding=coding | {"preset": "veryfast"})
    assert main(["analyze", str(path), "--line=near=0.5,0.65,0.5,1", "--line=far=0.5,0,0.5,0.6", *flags]) == 0
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines()]
    assert ["near", "0", "1"] in rows and ["far", "1", "0"] in rows
