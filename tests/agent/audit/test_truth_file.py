import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.audit.scoring import TrueCrossing
from edgetrack.audit.truth_file import read_truth, truth_text
from edgetrack.errors import ConfigError

NAMES = ["gate", "Gate", "=SUM(A1)", 'a "b", c; d', "entrée ☃", "'x", "-1"]


def read(folder, text, lines=("gate",), encoding="utf-8"):
    (folder / "crossings.csv").write_text(text, encoding)
    return read_truth(str(folder / "crossings.csv"), lines)


@given(
    st.lists(st.tuples(st.sampled_from(NAMES), st.integers(1, 10**7), st.sampled_from(["in", "out"]), st.booleans()))
)
def test_what_is_written_is_read_back_and_holds_no_formula(tmp_path, rows):
    truth = [TrueCrossing(line, frame, frame + 3, *rest, "person") for line, frame, *rest in rows]
    assert sorted(read(tmp_path, text := truth_text(truth), NAMES)) == sorted(truth)
    assert not any(line.lstrip('"').startswith(("=", "-")) for line in text.splitlines())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("frame,direction\n1200,in\n", "utf-8"),
        ("Monday\r\n\r\nDirection;Frame;Line;Remark\r\nIN;1.200;GATE;a pram\r\n;;;\r\n", "utf-16"),
        ('line,frame,until,direction,required\ngate,"1,200",1200.0,in,TRUE', "utf-8-sig"),
    ],
)
def test_a_file_is_read_as_people_and_spreadsheets_write_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == [TrueCrossing("gate", 1200, 1200, "in")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("gate,12,in\n", "has no header"),
        ("line,frame,direction\ndoor,12,in\n", "line 2 of .* names the line 'door', but those counted are: 'gate'"),
        ("line,frame,direction\ngate,12.5,in\n", "'12.5' for frame"),
        ("line,frame,direction\ngate,12,up\n", "write in or out"),
        ("line,frame,direction\ngate,12\n", "write in or out"),
        ("frame,until,direction\n12,11,in\n", "before its frame"),
        ("frame,direction,required\n12,in,maybe\n", "write 1 or 0"),
        ("frame,frame,direction\n", "two columns for frame"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, complaint):
    with pytest.raises(ConfigError, match=complaint):
        read(tmp_path, text)
