import tomllib

import pytest

from edgetrack.config.load import load_config
from tests.agent.web.sites import ask

DRAWING, RELOAD = "/api/drawing?camera=street", "/api/reload?camera=street"
POINTS = [[0.5, 0.3], [0.5, 1.0]]


def line(name, was=None, points=POINTS, **more):
    return {"kind": "line", "name": name, "was": was, "points": points, **more}


def save(daemon, *shapes, revision=None, **hints):
    revision = revision or ask(daemon.web, DRAWING).json["revision"]
    return ask(daemon.web, DRAWING, "PUT", {"revision": revision, "shapes": shapes, "hints": hints})


def edit_by_hand(daemon, old, new):
    text = daemon.config_path.read_text().replace(old, new)
    daemon.config_path.write_text(text)
    return text


def running_lines(daemon):
    return list(daemon.workers["street"].config.lines)


def test_a_save_is_applied_and_written_with_the_comments_and_other_settings_kept(start):
    daemon = start()
    before = daemon.config_path.read_text()
    mask = {"kind": "mask", "name": "tree", "points": [[0.0, 0.0], [0.2, 0.0], [0.2, 0.2]]}
    assert save(daemon, line("gate", "road"), mask).json["written"]
    expected = before.replace("lines.road", "lines.gate").replace("[[0.42, 0.56], [0.43, 0.3]]", str(POINTS))
    assert daemon.config_path.read_text() == f"{expected}\n[cameras.street.masks.tree]\npoints = {mask['points']}\n"
    assert daemon.config == load_config(daemon.config_path)
    assert running_lines(daemon) == ["gate"]


def test_a_bad_drawing_is_explained_and_changes_nothing(start):
    daemon = start()
    before = daemon.config_path.read_bytes(), daemon.config
    for shapes, complaint in [
        ([line("a/#")], "would alter its topic"),
        ([line("")], "1 to 64 characters"),
        ([line("a", points=[[0.5, 0.5], [0.5, 0.5]])], "1 distinct point"),
        ([line("a", points=[[10, 20], [300, 20]])], "fractions"),
        ([line("\u00e9"), line("e\u0301")], "Two lines are named"),
        ([line("a", "road"), line("b", "road")], "both were"),
        ([line(f"l{number}") for number in range(65)], "at most"),
        ([line("a", settings={"dead_band": 3})], "dead_band: expected a number <= 2"),
        ([line("a", settings={"anchor": "feet"})], 'choose one of "bottom"'),
        ([line("a", settings={"classes": ["car"]})], "needs a neural detector"),
        ([line("a", settings={"method": "patches"})], "'method' cannot be set from the page"),
    ]:
        answer = save(daemon, *shapes)
        assert answer.status == 422
        assert complaint in answer.json["error"]
    assert "'source' cannot be set from the page" in save(daemon, source="other.mp4").json["error"]
    assert "fractions of the frame" in save(daemon, object_size=[40, 80]).json["error"]
    assert (daemon.config_path.read_bytes(), daemon.config) == before


def test_settings_and_hints_are_applied_and_written_and_a_default_is_left_out(start):
    daemon = start()
    road = line("road", "road", settings={"anchor": "centre", "dead_band": 0.25, "wrong_way": None, "classes": []})
    zone = {"kind": "zone", "name": "stop", "points": [*POINTS, [1, 1]], "settings": {"loiter_seconds": 30}}
    assert save(daemon, road, zone, view="overhead", object_size=[0.1, 0.2]).json["written"]
    written = tomllib.loads(daemon.config_path.read_text())["cameras"]["street"]
    assert written["lines"] == {"road": {"points": POINTS, "anchor": "centre", "dead_band": 0.25}}
    assert (written["zones"]["stop"]["loiter_seconds"], written["view"]) == (30, "overhead")
    assert daemon.workers["street"].config == load_config(daemon.config_path).cameras["street"]
    assert ask(daemon.web, DRAWING).json["hints"] == {"view": "overhead", "object_size": [0.1, 0.2]}
    assert save(daemon, line("road", "road"), view=None).json["written"]
    assert "view" not in daemon.config_path.read_text() and "object_size" in daemon.config_path.read_text()


def test_a_drawing_far_over_the_limits_is_refused_before_anything_else_is_done_with_it(start):
    daemon = start()
    zone = {"kind": "zone", "name": "z", "points": [[number / 20_000, number % 2] for number in range(20_000)]}
    for shapes, complaint in [
        ([zone], "has 20000 points; the limit is 128"),
        ([line(f"l{number}") for number in range(5_000)], "5000 lines"),
        ([line("n" * 400_000)], "1 to 64 characters"),
    ]:
        answer = save(daemon, *shapes, revision="stale")  # A conflict would send it all back as TOML.
        assert answer.status == 422 and complaint in answer.json["error"] and len(answer.body) < 500


def test_a_file_edited_while_the_page_was_open_is_not_overwritten(start):
    daemon = start()
    revision = ask(daemon.web, DRAWING).json["revision"]
    theirs = edit_by_hand(daemon, "Cars", "Vans")
    answer = save(daemon, line("mine"), revision=revision)
    assert (answer.status, daemon.config_path.read_text(), running_lines(daemon)) == (409, theirs, ["road"])
    assert "[cameras.street.lines.mine]" in answer.json["toml"]


def test_shapes_edited_before_the_page_was_opened_must_be_loaded_first(start):
    daemon = start()
    theirs = edit_by_hand(daemon, "lines.road", "lines.theirs")
    assert (save(daemon, line("mine")).status, daemon.config_path.read_text()) == (409, theirs)
    assert [shape["name"] for shape in ask(daemon.web, RELOAD, "POST", {}).json["shapes"]] == ["theirs"]
    assert save(daemon, line("theirs", "theirs"), line("mine")).json["written"]


def test_the_page_brings_no_other_edit_of_the_file_into_force(start):
    daemon = start()
    edit_by_hand(daemon, "sim://street", "other.mp4")
    assert ask(daemon.web, RELOAD, "POST", {}).status == 200
    assert save(daemon, line("mine")).json["written"]
    assert daemon.config.cameras["street"].source == "sim://street"
    assert "other.mp4" in daemon.config_path.read_text()


def test_a_read_only_file_gives_the_toml_to_copy_and_is_caught_up_once_writable(start):
    daemon = start()
    before = daemon.config_path.read_text()
    daemon.config_path.chmod(0o444)
    saved = save(daemon, line("gate", "road")).json
    assert (saved["written"], daemon.config_path.read_text(), running_lines(daemon)) == (False, before, ["gate"])
    assert "read-only" in saved["message"]
    assert tomllib.loads(saved["toml"])["cameras"]["street"] == {
        "lines": {"gate": {"points": POINTS, "wrong_way": "out"}}
    }

    daemon.config_path.chmod(0o644)
    assert save(daemon, line("door", "gate"), line("road")).json["written"]
    assert daemon.config == load_config(daemon.config_path)
    assert [line.wrong_way for line in daemon.config.cameras["street"].lines.values()] == ["out", None]


@pytest.mark.parametrize("shapes", [[], [line("gate", "road")]])
def test_a_line_that_a_relay_needs_cannot_be_taken_away(start, shapes, tmp_path):
    relay = f"\n[serial.lamp]\nprotocol = 'relay'\nport = '{tmp_path}/tty'\ncamera = 'street'\nline = 'road'\n"
    answer = save(start(web=relay), *shapes)
    assert answer.status == 422
    assert "serial.lamp" in answer.json["error"]


def test_a_line_that_an_area_needs_cannot_be_taken_away(start):
    daemon = start(
        shapes="[cameras.street.lines.road]\npoints = [[0, 0], [1, 1]]\n[areas.town]\nlines = ['street/road']"
    )
    answer = save(daemon, line("lane", "road"))
    assert answer.status == 422 and "[areas.town] names the line 'road'" in answer.body.decode()
    assert running_lines(daemon) == ["road"]
