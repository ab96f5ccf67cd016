import codecs
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.config.load import load_config, parse_config
from edgetrack.config.secrets import read_password
from edgetrack.errors import ConfigError, without_passwords

EXAMPLES = sorted((Path(__file__).parents[3] / "config").glob("*.toml"))
CAMERA = '[cameras.door]\nsource = "/dev/video0"\n'
LINE = CAMERA + "[cameras.door.lines.entry]\n"
GOOD_LINE = LINE + "points = [[0.1, 0.6], [0.9, 0.6]]\n"
ACCENTED = """# Eingang Süd, 5 €
node = "Café 1"
[cameras."Tür vorn"]
source = "vidéos/entrée 1.mp4"
[cameras."Tür vorn".lines."Linie ä"]
points = [[0.1, 0.6], [0.9, 0.6]]
"""


def parse(text):
    return parse_config(text, Path("/site"))


def test_a_source_and_a_line_are_a_whole_file():
    config = parse(GOOD_LINE)
    assert config.cameras["door"].lines["entry"].points == ((0.1, 0.6), (0.9, 0.6))
    assert config.node and config.mqtt.url is None and config.web is None


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_loads(path):
    assert load_config(path).cameras


def test_relative_paths_start_at_the_files_folder_and_urls_stay():
    config = parse(
        'state_dir = "state"\n[cameras.a]\nsource = "rtsp://cam/1"\nusername = "u"\npassword_file = "pw"\n'
        'model = "../m.onnx"\ncalibration = ["l.yaml", "/r.yaml"]\n[cameras.source]\nsource = "scan://room.txt"'
    )
    camera = config.cameras["a"]
    assert (config.state_dir, camera.source, camera.password_file) == ("/site/state", "rtsp://cam/1", "/site/pw")
    assert (camera.model, camera.calibration_files) == ("/site/../m.onnx", ("/site/l.yaml", "/r.yaml"))
    assert config.cameras["source"].source == "scan:///site/room.txt"


SAVED_AS = {
    "byte-order mark": ACCENTED.encode("utf-8-sig"),
    "CRLF": ACCENTED.replace("\n", "\r\n").encode(),
    "CR": ACCENTED.replace("\n", "\r").encode(),
    "UTF-16": ACCENTED.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
    "UTF-16 with no mark": ACCENTED.encode("utf-16-le"),
    "Windows-1252": ACCENTED.encode("cp1252"),
    "accents as combining marks": unicodedata.normalize("NFD", ACCENTED)
    .replace("e\u0301os", "éos")
    .replace("e\u0301e", "ée")
    .encode(),
}


@pytest.mark.parametrize("raw", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, raw):
    (tmp_path / "mon réglage.toml").write_bytes(raw)
    config = load_config(tmp_path / "mon réglage.toml")
    assert config == parse_config(ACCENTED, tmp_path)
    assert (config.node, config.cameras["Tür vorn"].source) == ("Café 1", f"{tmp_path}/vidéos/entrée 1.mp4")


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize("name", ["Tür", "вход"])
def test_a_stray_byte_garbles_no_name_and_gets_a_warning(tmp_path, caplog, mark, name):
    (tmp_path / "a.toml").write_bytes(mark + f'[cameras."{name}"]\nsource = "a.mp4"\n'.encode() + b"# 20\xb0C\n")
    assert list(load_config(tmp_path / "a.toml").cameras) == [name]
    assert "is not UTF-8 at line 3, so what is not UTF-8 is read as Windows-1252" in caplog.text


@pytest.mark.parametrize("name", SAVED_AS)
def test_only_a_guess_at_the_encoding_gets_a_warning(tmp_path, caplog, name):
    (tmp_path / "a.toml").write_bytes(SAVED_AS[name])
    load_config(tmp_path / "a.toml")
    assert ("at line 1, so it is read as Windows-1252" in caplog.text) == bool(caplog.records) == ("1252" in name)


@pytest.mark.parametrize("name", ["front\u00a0door", "door\u200b", "door "])
def test_a_name_that_looks_like_another_is_kept_and_gets_a_warning(caplog, name):
    assert list(parse(CAMERA.replace("door", f'"{name}"')).cameras) == [name]
    assert f"the camera name {name!r} has a space at one end or a character that cannot be seen" in caplog.text


OVERSIZED = {
    "a key of 20,000 parts": (".".join("a" * 20_000) + " = 1", "line 1 has a key of more than 16 dotted parts"),
    "a header of 20,000 parts": (CAMERA + "[" + " . ".join(["'a'"] * 20_000) + "]", "line 3 has a key of more than"),
    "an inline key of 20,000 parts": ("x = {" + ".".join("a" * 20_000) + " = 1}", "more than 16 dotted parts"),
    "a key of 900 kB": ("k" * 900_000 + " = 1", "more than 8,192 characters"),
    "a key of 8 kB": ("k" * 8_000 + " = 1", "unknown key 'kkk.*the nearest valid one is"),
    # Their count is refused before any of them is looked at.
    "20,001 cameras": ("".join(f"cameras.c{i}.x = 1\n" for i in range(20_001)), "20001 cameras; .* 64 at most"),
}


@pytest.mark.parametrize(("text", "message"), OVERSIZED.values(), ids=OVERSIZED)
def test_what_is_far_too_large_gets_a_short_refusal(text, message):
    with pytest.raises(ConfigError, match=message) as caught:
        parse(text)
    assert len(str(caught.value)) < 500


def test_dots_in_comments_text_and_numbers_make_no_key_long():
    dots = "a." * 40
    points = [[i / 200, 0.5] for i in range(100)]
    config = parse(f'# {dots}\n[cameras.\'{dots[:60]}\']\nsource = """\n{dots}"""\nlines.a.points = {points}')
    assert len(config.cameras[dots[:60]].lines["a"].points) == 100


def test_a_long_error_is_cut_only_after_its_password_is_starred_out():
    assert "s3c" not in str(ConfigError(f"rtsp://admin:{'s3c' * 500}@cam cannot be opened"))


REFUSED = {
    "unknown key": (CAMERA + "sorce = 1", r"unknown key 'sorce' in \[cameras.door\].*nearest valid one is 'source'"),
    "unknown table": ("[mqt]\n" + CAMERA, r"'mqt' in the top of the file.*'mqtt'"),
    "unknown key in a line": (GOOD_LINE + "ancor = 1", r"\[cameras.door.lines.entry\].*'anchor'"),
    "no camera": ("", "there is no camera; add"),
    "no source": ("[cameras.door]", r"\[cameras.door\]: there is no source"),
    "no points": (LINE, "has no 'points'"),
    "one point": (LINE + "points = [[0.1, 0.6]]", "'entry' has 1 distinct point; give it 2"),
    "one point twice": (LINE + "points = [[0.1, 0.6], [0.1, 0.6]]", "1 distinct point"),
    "pixels": (LINE + "points = [[64, 288], [576, 288]]", "fractions of the frame.*pixels, divide"),
    "flat points": (LINE + "points = [0.1, 0.6, 0.9, 0.6]", "pairs of numbers"),
    "not a number": (LINE + "points = [[nan, 0.6], [0.9, 0.6]]", "fractions of the frame"),
    "a flat zone": (CAMERA + "zones.z.points = [[0, 0], [0.5, 0.5], [1, 1]]", "encloses nothing"),
    "a wrong choice": (GOOD_LINE + 'anchor = "feet"', 'anchor: choose one of "bottom", "centre", "top"'),
    "a side anchor with patches": (GOOD_LINE + 'anchor = "left"\nmethod = "patches"', '"left", which needs tracks'),
    "an object's size in pixels": (CAMERA + "object_size = [60, 160]", "object_size is 60,160.*at most 1"),
    "an object with no width": (CAMERA + "object_size = [0, 0.2]", "each over 0"),
    "an object's size that is no number": (CAMERA + "object_size = [nan, 0.2]", "each over 0"),
    "an unknown view": (CAMERA + 'view = "above"', 'choose one of "auto", "overhead"'),
    "a wrong type": (CAMERA + 'fps = "15"', "cameras.door.fps: expected a number, got text"),
    "a list of tables": ('[[cameras]]\nsource = "x"', "cameras must be a table"),
    "unknown tracker": (CAMERA + 'tracker = "dsim"', "the nearest is 'dssim'"),
    "classes with no model": (GOOD_LINE + 'classes = ["car"]', "add a model"),
    "height with no calibration": (GOOD_LINE + "min_height = 1", "add a calibration"),
    "a box in pixels": (CAMERA + "follow.box = [10, 20, 30, 40]", "fractions of the frame"),
    "a slash in a name": ('[cameras."a/b"]\nsource = "x"', "holds '/', which would alter its topic"),
    "a wildcard in a line's name": (CAMERA + 'lines."#".points = [[0, 0], [1, 1]]', "holds '#'"),
    "a wildcard in the node": ('node = "+"\n' + CAMERA, r"holds '\+'"),
    "a line break in a name": ('node = "a\\nb"\n' + CAMERA, "would alter its topic"),
    "a Windows path": ('[cameras.a]\nsource = "C:\\videos"', "line 2.*single quotes"),
    "curly quotes": ("[cameras.a]\nsource = \u201cx\u201d", "curly quotes"),
    "too many cameras": ("".join(f'cameras.c{i}.source = "x"\n' for i in range(65)), "64 at most"),
    "too many points": (LINE + f"points = {[[i / 200, 0.5] for i in range(129)]}", "the limit is 128"),
    "too large a frame": (CAMERA + "size = [20000, 100]", "16 to 8192 pixels"),
    "no protocol": (CAMERA + '[serial.a]\nport = "x"', 'protocol set to one of "text", "relay", "pelco-d"'),
    "a relay with a direction in a zone": (
        CAMERA + '[serial.a]\nprotocol = "relay"\nport = "x"\ncamera = "door"\nzone = "z"\ndirection = "out"',
        "`direction` is for a line",
    ),
    "a relay with an action on a line": (
        GOOD_LINE + '[serial.a]\nprotocol = "relay"\nport = "x"\ncamera = "door"\nline = "entry"\naction = "exit"',
        "`action` is for a zone",
    ),
    "a relay on no line": (
        GOOD_LINE + '[serial.a]\nprotocol = "relay"\nport = "x"\ncamera = "door"\nline = "entri"',
        "the line 'entri', which does not exist; the nearest is 'entry'",
    ),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_a_mistake_is_named_with_its_mend(text, message):
    with pytest.raises(ConfigError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("raw", "message"),
    [(b"#" * 1_000_001, "over the limit"), (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text")],
    ids=["huge", "picture"],
)
def test_a_file_that_is_no_configuration_is_refused(tmp_path, raw, message):
    (tmp_path / "a.toml").write_bytes(raw)
    with pytest.raises(ConfigError, match=message):
        load_config(tmp_path / "a.toml")


@given(st.integers(0, len(GOOD_LINE)), st.integers(0, 8), st.text("[]{}\"'=.,#\n\\ a1-", max_size=4))
def test_any_slip_of_the_hand_gives_settings_or_a_clear_error(at, removed, typed):
    try:
        assert parse(GOOD_LINE[:at] + typed + GOOD_LINE[at + removed :]).cameras
    except ConfigError as error:
        assert "Traceback" not in str(error) and "$." not in str(error)


def test_a_password_comes_whole_from_its_key_a_file_or_the_environment(tmp_path, monkeypatch):
    secret = "p@ss#w/rd%41 "
    (tmp_path / "pw").write_bytes(f"\ufeff{secret}\r\n".encode())
    monkeypatch.setenv("CAMERA_PASSWORD", secret)
    for key in (f'password = "{secret}"', 'password_file = "pw"', 'password_env = "CAMERA_PASSWORD"'):
        config = parse_config(f'[cameras.a]\nsource = "rtsp://cam"\nusername = "u"\n{key}', tmp_path)
        assert read_password(config.cameras["a"]) == secret


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://admin:s3c@r#t/%@cam/1",
        "rtsp://admin:my s3c ret@cam/1",
        "http://cam/video?user=admin&pwd=s3c&x=1",
        "rtsp://cam/user=a_password=s3c",
        "srt://cam:9000?passphrase=s3c",
        "http://cam/video?loginuse=admin&loginpas=s3c&apikey=s3c",
    ],
)
def test_a_password_in_a_url_is_starred_out(url):
    shown = without_passwords(f"cannot open '{url}' now")
    assert "s3c" not in shown and "cam" in shown and shown.endswith("' now")
