import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.web.toml_edit import Change, rewrite

P, Q = [[0.1, 0.6], [0.9, 0.6]], [[0.2, 0.2], [0.5, 0.5], [0.8, 0.2]]

FILE = """\
# The gate.
[cameras.door]
source = '/dev/video0'   # USB

# People who come in.
[cameras.door.lines.entry]  # by the mat
points = [[0.1, 0.6], [0.9, 0.6]]  # measured
anchor = "centre"
# dead_band = 0.2

# The yard.
[cameras.yard]
source = "yard.mp4"
"""


def with_lines(text, **lines):
    return rewrite(text, "door", {"lines": lines})


def test_no_change_changes_no_character():
    assert with_lines(FILE, entry=Change(P, "entry")) == FILE


def test_moving_and_renaming_touch_only_the_points_and_the_name():
    expected = FILE.replace("lines.entry", 'lines."front door"').replace(str(P), str(Q))
    assert with_lines(FILE, **{"front door": Change(Q, "entry")}) == expected


def test_a_new_shape_goes_after_its_camera_and_before_the_next_comment():
    expected = FILE.replace("\n# The yard.", f"\n[cameras.door.lines.exit]\npoints = {Q}\n\n# The yard.")
    assert with_lines(FILE, entry=Change(P, "entry"), exit=Change(Q)) == expected


def test_deleting_a_shape_keeps_every_line_of_comment():
    kept = [line for line in FILE.splitlines() if not line.startswith(("[cameras.door.lines", "points", "anchor"))]
    assert with_lines(FILE).splitlines() == kept


def test_adding_and_deleting_leaves_no_trace():
    added = rewrite(FILE, "yard", {"zones": {"bay": Change(Q)}})
    assert rewrite(added, "yard", {"zones": {}}) == FILE


def test_points_written_one_a_line_keep_their_comments():
    text = "[cameras.door.lines.entry]\npoints = [\n  [0.1, 0.6],  # hinge\n  [0.9, 0.6],  # latch\n]\n"
    assert with_lines(text, entry=Change([[0.1, 0.6], [0.8, 0.5]], "entry")) == text.replace("0.9, 0.6", "0.8, 0.5")


def test_text_that_only_looks_like_a_table_is_left_alone():
    text = "[cameras.door]\npassword = '''\n[cameras.door.lines.entry]\npoints = 1\n'''\n"
    assert with_lines(text, entry=Change(P)) == f"{text}\n[cameras.door.lines.entry]\npoints = {P}\n"


A, B = f'points = {P}, anchor = "top"', f"points = {Q}"
A_ROWS = f'points = {P}\nanchor = "top"'
LAYOUTS = {
    "tables": f"[cameras.door]\nseed = 1\n[cameras.door.lines.a]\n{A_ROWS}\n[cameras.door.lines.b]\n{B}",
    "scattered": f"[cameras.door.lines.b]\n{B}\n[cameras.door]\nseed = 1\n[x]\n[ cameras . 'door'.lines.a ]\n{A_ROWS}",
    "inline shapes": f"[cameras.door]\nseed = 1\n[cameras.door.lines]\na = {{ {A} }}\nb = {{ {B} }}\n",
    "inline group": f"[cameras.door]\nlines = {{ a = {{ {A} }}, b = {{ {B} }} }}\nzones = {{}}\nseed = 1\n",
    "inline camera": f"[cameras]\ndoor = {{ seed = 1, lines = {{ a = {{ {A} }}, b.{B} }} }}\n",
    "dotted": f'[cameras.door]\nlines.a.points = {P}\nlines.b.{B}\nlines.a.anchor = "top"\nseed = 1\n',
    "top": f"cameras.door.seed = 1\ncameras.door.lines.a = {{ {A} }}\ncameras.door.lines.b.{B}\nn = 1\n",
}
names = st.sampled_from(["a", "b", "c", "two words", 'q"uo\\te', "do.t", "]x[ = 1", "é☃𝄞", "<b>'"])


@pytest.mark.parametrize("layout", LAYOUTS)
@given(st.lists(names, unique=True, max_size=3), st.permutations(["a", "b", None]), st.lists(names, max_size=2))
def test_any_edit_of_any_layout_reads_back_as_meant(layout, lines, origins, zones):
    text = f"# first\n{LAYOUTS[layout]}\n# last"
    changes = {"lines": {name: Change(Q[::-1], was) for name, was in zip(lines, origins, strict=False)}}
    changes["zones"] = {name: Change(Q) for name in zones}
    result = rewrite(text, "door", changes)

    before, after = tomllib.loads(text), tomllib.loads(result)
    door = after.pop("cameras")["door"]
    assert after == {key: value for key, value in before.items() if key != "cameras"}
    assert door["seed"] == 1
    for group, shapes in changes.items():
        extras = {name: {"anchor": "top"} if change.was == "a" else {} for name, change in shapes.items()}
        assert door.get(group, {}) == {name: {"points": shapes[name].points, **extras[name]} for name in shapes}
    assert {"# first", "# last"} <= set(result.splitlines())


@pytest.mark.parametrize("layout", LAYOUTS)
@given(
    st.fixed_dictionaries({}, optional={"anchor": st.sampled_from([None, "left"]), "classes": st.just(["a b"])}),
    st.fixed_dictionaries({}, optional={"view": st.sampled_from([None, "overhead"]), "object_size": st.just([0.1, 1])}),
)
def test_settings_and_hints_are_set_and_removed_in_any_layout(layout, settings, hints):
    changes = {"lines": {"c": Change(P, "a", settings), "b": Change(Q, "b", {"dead_band": 0.2})}}
    result = rewrite(f"# first\n{LAYOUTS[layout]}\n# last", "door", changes, hints)
    door = tomllib.loads(result)["cameras"]["door"]

    def present(keys):
        return {key: value for key, value in keys.items() if value is not None}

    assert door.pop("lines") == {
        "c": present({"points": P, "anchor": "top"} | settings),
        "b": {"points": Q, "dead_band": 0.2},
    }
    assert door | {"zones": {}} == present(hints) | {"seed": 1, "zones": {}}
    assert {"# first", "# last"} <= set(result.splitlines())
    undone = rewrite(result, "door", {}, dict.fromkeys(hints))
    assert tomllib.loads(undone)["cameras"]["door"].keys() - {"zones"} == {"seed", "lines"}


def test_a_new_setting_goes_under_the_last_key_of_its_table():
    result = rewrite(FILE, "door", {"lines": {"entry": Change(P, "entry", {"wrong_way": "in"})}}, {"view": "overhead"})
    assert result == FILE.replace("# USB\n", '# USB\nview = "overhead"\n').replace(
        '"centre"\n', '"centre"\nwrong_way = "in"\n'
    )


def test_a_name_is_found_however_its_accent_is_encoded():
    text = f'[cameras.door.lines."entre\u0301e"]\npoints = {P}\n'
    assert with_lines(text, **{"entr\u00e9e": Change(Q, "entr\u00e9e")}) == text.replace(str(P), str(Q))
