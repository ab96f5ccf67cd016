"""Break each method's central idea on purpose, and report the breaks that its tests do not notice.

    python -m benchmarks.breaks               all of them; exits 1 if one survives
    python -m benchmarks.breaks pisc fuzzy    those with one of these words in their name

The breaks are the tables in benchmarks/breaks_*.toml:

    ["pisc: no learning"]
    file = "trackers/edgetrackers/single/pisc.py"
    whole = "text that stands once in that file"
    broken = "what takes its place"
    tests = ["tests/trackers/single/test_pisc.py::test_that_should_fail"]

They are made in a copy of the project under .cache, whose kernels are compiled on the first run. A kernel's cache holds
the kernels that it calls, so break the caller's own file and not a kernel that it takes from another.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tomllib
from typing import NamedTuple

from benchmarks.setup import DATA, ROOT, print_table

COPY = ROOT / ".cache" / "breaks"
FOLDERS = ("agent", "trackers", "tests", "benchmarks", "config")
PASSED, FAILED = 0, 1  # pytest's exit status; any other means that the tests did not run
# A test that dies of one of these has met a slip in the table, and not a method that works worse.
SLIPS = ("NameError", "SyntaxError", "AttributeError", "TypeError", "ImportError", "TypingError")


class Break(NamedTuple):
    name: str
    file: str
    whole: str
    broken: str
    tests: list[str]

    def applied(self):
        """The file's text with the break in it."""
        text = (ROOT / self.file).read_text()
        if (count := text.count(self.whole)) != 1:
            raise ValueError(f"{self.name}: {self.whole!r} stands {count} times in {self.file}, and must stand once")
        return text.replace(self.whole, self.broken)


def read_breaks():
    tables = (tomllib.loads(path.read_text()) for path in sorted((ROOT / "benchmarks").glob("breaks_*.toml")))
    return [Break(name, **row) for table in tables for name, row in table.items()]


def copy_project():
    """Files keep their times, so that the kernels compiled in the last run are used again."""
    for folder in FOLDERS:
        shutil.rmtree(COPY / folder, ignore_errors=True)
        shutil.copytree(ROOT / folder, COPY / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy2(ROOT / "pyproject.toml", COPY)


def run_tests(tests):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(COPY / folder) for folder in ("agent", "trackers", ".")),
        "EDGETRACK_DATA": str(DATA),
        "CI": "true",  # A test that lacks its footage then fails before anything is broken, and is not skipped.
    }
    command = [sys.executable, "-m", "pytest", "--exitfirst", "--quiet", "--tb=short", *tests]
    return subprocess.run(command, cwd=COPY, env=environment, capture_output=True, text=True)


def verdict(fault):
    (COPY / fault.file).write_text(fault.applied())
    try:
        result = run_tests(fault.tests)
    finally:
        shutil.copy2(ROOT / fault.file, COPY / fault.file)
    if result.returncode == PASSED:
        return "SURVIVED"
    return "noticed" if result.returncode == FAILED and not any(slip in result.stdout for slip in SLIPS) else "CRASHED"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", default=[""], metavar="WORD")
    words = parser.parse_args().words
    breaks = [fault for fault in read_breaks() if any(word in fault.name for word in words)]
    if not breaks:
        parser.error(f"no break has {' or '.join(words)} in its name")
    copy_project()
    unbroken = run_tests(dict.fromkeys(test for fault in breaks for test in fault.tests))
    if unbroken.returncode != PASSED:
        sys.exit(f"{unbroken.stdout}{unbroken.stderr}The tests must pass before anything is broken.")
    rows = [[fault.name, verdict(fault)] for fault in breaks]
    print_table(["Break", "Result"], rows)
    missed = sum(result != "noticed" for _, result in rows)
    print(f"{len(rows) - missed} of {len(rows)} breaks were noticed")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
