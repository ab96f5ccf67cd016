from pathlib import Path

import pytest

from edgetrack.config.load import parse_config
from edgetrack.errors import ConfigError

CAMERA = """
[cameras.door]
source = "door.mp4"
lines.entry.points = [[0, 0.5], [1, 0.5]]
lines."entr\u00e9e".points = [[0, 0.6], [1, 0.6]]
"""


def test_areas_and_movements_find_their_lines_however_accents_are_encoded():
    tables = '[areas.shop]\nlines = ["door/entry"]\nreversed_lines = ["door/entre\u0301e"]\n'
    tables += '[movements.through]\ncamera = "door"\nfrom = "entry"\nto = "entre\u0301e"\n'
    config = parse_config(tables + CAMERA, Path())
    assert config.areas["shop"].entrances == [("door", "entry", "in"), ("door", "entr\u00e9e", "out")]
    assert config.movements["through"].lines == ("entry", "entr\u00e9e")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('timezone = "Europe/Pariss"', "nearest is 'Europe/Paris'"),
        ('timezone = ""', "timezone is empty"),
        ('day_starts = "4 am"', "not a time of day"),
        ('[history]\ndaily_reset = "24:00"', r"\[history\].*not a time of day"),
        ('[history]\ninterval_messages = "7m"', "not an interval"),
        ("[history]\nkeep_days = 0", "keep_days"),
        ("[areas.shop]", "needs 1 to 64 lines"),
        ('[areas.shop]\nlines = ["entry"]', "CAMERA/LINE"),
        ('[areas.shop]\nlines = ["dor/entry"]', "camera 'dor'.*nearest is 'door'"),
        ('[areas.shop]\nlines = ["door/entry"]\nreversed_lines = ["door/entry"]', "twice"),
        ('[areas."a/#"]\nlines = ["door/entry"]', "would alter its topic"),
        ('[movements.m]\ncamera = "door"\nfrom = "entry"\nto = "entyr"', "line 'entyr'.*nearest is 'entry'"),
        ('[movements.m]\ncamera = "door"\nfrom = "entry"', "has no 'to'"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(ConfigError, match=complaint):
        parse_config(text + CAMERA, Path())
