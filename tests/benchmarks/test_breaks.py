import ast

from benchmarks.breaks import read_breaks
from benchmarks.setup import ROOT


def test_every_break_still_fits_its_file_and_names_tests_that_exist():
    breaks = read_breaks()
    assert breaks
    for fault in breaks:
        ast.parse(fault.applied())
        for test in fault.tests:
            path, _, name = test.partition("::")
            assert f"def {name.partition('[')[0]}" in (ROOT / path).read_text(), fault.name
