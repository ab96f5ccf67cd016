from pathlib import Path

import pytest

from edgetrack.config.load import load_config, parse_config
from edgetrack.notices import warn_once

LINE = "lines.a.points = [[0, 0], [1, 1]]\nlines.a."
# A setting, a source on which it has no effect, and one on which it has.
CASES = [
    ("size = [640, 480]", "a.mp4", "/dev/video0"),
    ('input_format = "mjpeg"', "rtsp://camera", "/dev/video0"),
    ("fps = 5", "scan://a.csv", "a.mp4"),
    ("rotate = 90", "sim://street", "rtsp://camera"),
    ('username = "admin"', "a.mp4", "http://camera"),
    ('rtsp_transport = "udp"', "http://camera", "RTSP://camera"),
    ("tls_verify = true", "rtsp://camera", "rtsps://camera"),
    ('ca_file = "a.pem"', "http://camera", "https://camera"),
    ('detector = "frame-difference"', "scan://a.csv", "a.mp4"),
    ("baseline = 0.1", "a.mp4", "sim://stereo"),
    ("mount_height = 3", "a.mp4", "sim://stereo"),
    ("scan_range = 3", "a.mp4", "scan://a.csv"),
]


@pytest.fixture(autouse=True)
def unwarned():
    warn_once.cache_clear()


def load(source, setting):
    parse_config(f'[cameras.door]\nsource = "{source}"\n{setting}', Path("/site"))


@pytest.mark.parametrize(("setting", "idle", "used"), CASES)
def test_a_setting_with_no_effect_gets_one_warning(caplog, setting, idle, used):
    load(used, setting)
    assert not caplog.records
    load(idle, setting)
    load(idle, setting)
    assert caplog.text.count(f"[cameras.door]: {setting.split()[0]} has no effect here") == 1


def test_a_setting_of_the_other_way_to_count_gets_a_warning(caplog):
    load("a.mp4", LINE + "dead_band = 0.2")
    assert not caplog.records
    load("a.mp4", LINE + "patch_radius = 0.1")
    assert "patch_radius has no effect on the line 'a'" in caplog.text


def test_the_examples_have_no_such_setting(caplog):
    assert all(load_config(path) for path in (Path(__file__).parents[3] / "config").glob("*.toml"))
    assert not caplog.records
