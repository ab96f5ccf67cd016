import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.errors import ConfigError
from edgetrack.obj_file import read_model, read_obj

VERTICES = "v 0 0 0\nv 1 0 0\nv 1 1.5 0\nv 0 1.5 0\n"
SQUARE = VERTICES + "f 1 2 3 4\n"


def saved(folder, text, name="a.obj", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        SQUARE,
        SQUARE.replace("\n", "\r\n").replace(" ", " \t ").rstrip(),
        SQUARE.replace("1.5", "1,5"),
        SQUARE.replace("1.5", "+15e-1").replace("0\n", "0 0.2 0.3 0.4\n"),
        VERTICES + "vt 0 0\nvn 0 0 1\nf 1/1/1 2//1 3/1 # a corner\ns off\nl 1 2\nf 1 3 4",
        VERTICES + "f -4 -3 \\\n -2 -1\n",
        "# café\nmtllib C:\\models\\\n" + VERTICES + "o part\nusemtl red\nf 1 2 3 4\n",
        "f 1 2 3 4\n" + VERTICES,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_ways_of_writing_one_square(tmp_path, text, encoding):
    vertices, triangles = read_obj(saved(tmp_path, text, encoding=encoding))
    assert vertices.tolist() == [[0, 0, 0], [1, 0, 0], [1, 1.5, 0], [0, 1.5, 0]]
    assert triangles.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no vertices"),
        ("solid part\nvertex 0 0 0\n", "is it a Wavefront OBJ file"),
        ("\0\1\2\3" * 3 + "binary" * 20, "is not text"),
        (VERTICES, "has no faces"),
        ("v 0 0\n", "line 1 .* three numbers"),
        ("v 0 0 0\nv 0 nan 0\n", "line 2 .* not finite"),
        (VERTICES + "f 1 2\n", "line 5 .* three or more"),
        (VERTICES + "f 1 2 x\n", "line 5 .* three or more"),
        (VERTICES + "f 0 1 2\n", "line 5 .* vertex 0"),
        (VERTICES + "f -5 1 2\n", "line 5 .* vertex -5"),
        (VERTICES + "f 1 2 9\nf 1 2 3\n", "line 5 .* vertex 9, but there are 4"),
        (VERTICES + "f 1 2 2\n", "no area"),
    ],
)
def test_a_bad_mesh_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=cause):
        read_model(saved(tmp_path, text))


def test_a_mode_is_the_difference_from_the_mesh_and_unused_vertices_do_not_move_its_centre(tmp_path):
    square, bent = SQUARE + "v 50 50 50\n", SQUARE.replace("v 1 0 0", "v 1 0 0.25") + "v 0 0 0\n"
    model = read_model(saved(tmp_path, square), [saved(tmp_path, bent, "b.obj")])
    assert (model.vertices[0].tolist(), model.modes[:, 0, 2].tolist()) == ([-0.5, -0.75, 0], [0, 0.25, 0, 0])


@pytest.mark.parametrize(
    ("mode", "cause"),
    [(SQUARE + "v 0 0 1", "has 5 vertices"), (SQUARE, "moves no vertex"), ("v 0 0 1\n" * 4 + "f 2 4 4", "other faces")],
)
def test_a_mode_that_does_not_fit_is_refused(tmp_path, mode, cause):
    with pytest.raises(ConfigError, match=cause):
        read_model(saved(tmp_path, SQUARE), [saved(tmp_path, mode, "b.obj")])


WORDS = "v", "f", "\n", "\nf", "\\", "#", "1", "2", "-1", "3/", "//", "1e400", "1e-300", "9" * 30, "²", "\x0c"


@given(st.lists(st.sampled_from(WORDS), max_size=14))
def test_any_text_is_a_mesh_or_a_clear_error(tmp_path, words):
    with contextlib.suppress(ConfigError):
        model = read_model(saved(tmp_path, SQUARE + " ".join(words)))
        assert 0 <= model.triangles.min() <= model.triangles.max() < len(model.vertices) and model.radius > 0
