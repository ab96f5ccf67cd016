"""Damage sound input at random, and give it to each parser. It must give a sound result or a short error.

python -m benchmarks.fuzz [CASES [SEED [PARSER ...]]]

The same seed gives the same cases. The tests run a few hundred for each parser.
"""

import logging
import random
import re
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.fuzz_targets import TARGETS
from benchmarks.setup import print_table
from edgetrack.errors import EdgetrackError

CASES = 50_000
LONGEST_ERROR = 1200
NUMBERS = b"0 -0 -1 nan inf -inf 1e308 -1e308 1e-320 1e999 1e11 4294967296 0.0000001 1,5 1.000,5 0x10 1_0".split()
NUMBERS += [b"9" * 400, b"9" * 5000, "\u0663".encode(), "\u00b2".encode()]
MARKS = [*(bytes([mark]) for mark in b"\0\t\n\r \"#%&'()*,-.:;<=>[\\]{|}\x80\xc1\xff"), b'"""', b"'''", b"\xef\xbb\xbf"]


@dataclass
class Tally:
    read: int = 0
    refused: int = 0
    slowest_seconds: float = 0.0
    faults: list[tuple[str, bytes]] = field(default_factory=list)


def damaged(sample, samples, chance):
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        start = chance.randrange(len(sample) + 1)
        end = start + chance.choice((0, 1, 1, 2, 8, 40))
        kind = chance.choice(("cut", "bytes", "mark", "repeat", "splice", "number", "number", "line", "end"))
        if spans := [found.span() for found in re.finditer(rb"-?[0-9.]+" if kind == "number" else rb".*\n", sample)]:
            start, end = chance.choice(spans) if kind in ("number", "line") else (start, end)
        other = chance.choice(samples)
        insert = {
            "bytes": chance.randbytes(min(end - start, 4)),
            "mark": chance.choice(MARKS),
            "repeat": sample[start:end] * chance.choice((2, 3, 30, 300)),
            "splice": other[chance.randrange(len(other)) :][: chance.choice((3, 12, 60))],
            "number": chance.choice(NUMBERS),
            "line": chance.choice([b"", *other.splitlines(keepends=True)]),
        }.get(kind, b"")
        sample = sample[:start] + insert + (b"" if kind == "end" else sample[end:])
    return sample


def fuzz(name, cases, seed, folder):
    target, chance, tally = TARGETS[name], random.Random(seed), Tally()
    for _ in range(cases):
        raw, start = damaged(chance.choice(target.samples), target.samples, chance), time.perf_counter()
        try:
            with warnings.catch_warnings(action="error"):  # such as NumPy's of an overflow
                target.check(raw, folder / "input", chance)
            tally.read += 1
        except EdgetrackError as error:
            tally.refused += 1
            if not 0 < len(str(error)) <= LONGEST_ERROR:
                tally.faults.append((f"an error of {len(str(error))} characters", raw))
        except Exception as error:
            tally.faults.append((repr(error)[:200], raw))
        tally.slowest_seconds = max(tally.slowest_seconds, time.perf_counter() - start)
    return tally


def main(cases=CASES, seed=1, *names):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        tallies = {name: fuzz(name, int(cases), int(seed), Path(folder)) for name in names or TARGETS}
    rows = [
        [name, t.read, t.refused, len(t.faults), f"{1000 * t.slowest_seconds:.0f} ms"] for name, t in tallies.items()
    ]
    print_table(["Parser", "Read", "Refused", "Faults", "Slowest"], rows)
    for name, tally in tallies.items():
        longest_first = sorted(tally.faults, key=lambda fault: -len(fault[1]))
        for cause, raw in {cause[:40]: (cause, raw) for cause, raw in longest_first}.values():
            print(f"{name}: {cause}\n    {raw[:1000]!r}")
    return any(tally.faults for tally in tallies.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
