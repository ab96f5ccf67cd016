import csv
import io
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.cli import main
from edgetrack.config.counting import AreaConfig
from edgetrack.reports.report import covered_seconds
from tests.agent.daemon.rig import write_config
from tests.agent.history.box import box, camera, report, rows, site
from tests.agent.outputs.test_outbox import reachable_state, read_only  # noqa: F401

moments = st.integers(-5, 45)


@settings(max_examples=200)
@given(
    st.lists(st.tuples(moments, moments), max_size=6), st.lists(st.integers(0, 40), min_size=2, unique=True).map(sorted)
)
def test_overlapping_spans_cover_each_second_once(spans, edges):
    covered = {second for start, end in spans for second in range(start, end)}
    expected = [len(covered & set(range(start, end))) for start, end in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
    assert covered_seconds(spans, edges) == expected


def counted(folder, *lines, **settings):
    config = site(folder, cameras={"door": camera(*lines)}, **settings)
    with box(config, "2026-03-02T08:00Z") as running:
        running.run(18, each=lambda: running.cross(line=lines[0]))
    return config


@pytest.mark.parametrize("separator", ["comma", "semicolon"])
def test_a_name_stays_text_in_a_spreadsheet(tmp_path, separator):
    names = ["=cmd()", "@SUM(A1)", " -2", 'a;=b,"c"', "plain"]
    text = report(counted(tmp_path, *names), separator=separator, every="1d")
    table = list(csv.DictReader(io.StringIO(text), delimiter={"comma": ",", "semicolon": ";"}[separator]))
    assert [row["line"] for row in table] == ["' -2", "'=cmd()", "'@SUM(A1)", 'a;\'=b,"c"', "plain"]
    assert table[0]["coverage"] == {"comma": "0.01", "semicolon": "0,01"}[separator]


def test_only_names_outside_ascii_bring_the_mark_that_excel_needs(tmp_path):
    assert report(counted(tmp_path / "a", "entrée")).startswith("\ufeffstart,")
    assert report(counted(tmp_path / "b", "entry")).startswith("start,")


def test_the_state_folder_alone_gives_the_daemons_local_time(tmp_path, capfd):
    counted(tmp_path, "entry", timezone="Asia/Kathmandu")
    assert main(["report", "--state", str(tmp_path), "--to", "2026-03-02T14:30"]) == 0
    assert capfd.readouterr().out.splitlines() == [
        "start                    line        in  out  coverage",
        "2026-03-02 13:45 +05:45  door/entry  15    0      100%",
        "2026-03-02 14:00 +05:45  door/entry   3    0       20%",
        "2026-03-02 14:15 +05:45  door/entry   -    -        0%",
        "",
        "total                    door/entry  18    0       40%",
    ]


def test_a_configuration_file_names_the_folder_and_a_flag_overrides_its_zone(tmp_path, capfd):
    path = write_config(tmp_path / "site.toml", counted(tmp_path / "state", "entry", day_starts="04:00"))
    assert main(["report", str(path), "--every", "1d", "--timezone", "-05:00", "--format", "json"]) == 0
    answer = json.loads(capfd.readouterr().out)
    assert [(row["start"], row["in"]) for row in answer["rows"]] == [("2026-03-01T04:00:00-05:00", 18)]
    assert answer["totals"][0]["in"] == 18


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--every", "7m"], "not an interval"),
        (["--from", "02/03/2026"], "not a date"),
        (["--from", "2026-03-03", "--to", "2026-03-03"], "would end before it starts"),
        (["--from", "1970-01-01", "--to", "2900-01-01"], "over 2,000,000 rows"),
        (["--camera", "yard"], "no camera 'yard'; it has: 'door'"),
        (["--of", "zones", "--by-class"], "only lines and movements"),
        (["--state", os.devnull], "holds no history"),
    ],
)
def test_a_wrong_request_is_refused_in_words(tmp_path, capfd, flags, complaint):
    counted(tmp_path, "entry")
    assert main(["report", "--state", str(tmp_path), *flags]) == 2
    assert complaint in capfd.readouterr().err


@pytest.mark.parametrize("is_running", [False, True])
def test_a_user_who_may_only_read_the_folder_gets_a_report(reachable_state, is_running):  # noqa: F811
    config = counted(reachable_state, "entry")
    with box(config, "2026-03-02T09:00Z") as running:
        running.outbox.flush(60)
        if not is_running:
            running.outbox.close()
        with read_only(reachable_state):
            assert ",entry,15,0,1.00," in report(config)


def test_lines_are_in_the_order_of_the_alphabet(tmp_path):
    assert rows(counted(tmp_path, "Tür", "entry", "Back"), "line", every="1d") == [("Back",), ("entry",), ("Tür",)]


def test_the_page_totals_an_area_over_the_same_time_as_its_lines(tmp_path):
    config = counted(tmp_path, "entry", areas={"shop": AreaConfig(lines=("door/entry",))})
    page = report(config, format="html")
    assert "<th>door / entry</th><td>18</td><td>0</td><td>30%</td>" in page
    assert "<th>shop</th><td>18</td><td>0</td><td>18</td><td>18</td><td>30%</td>" in page
