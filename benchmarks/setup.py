"""Where the benchmarks find the footage, the scorer and the peers."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("EDGETRACK_DATA", ROOT.parent / "shared" / "data"))
TOOLS = DATA.parent / "tools"
PEERS = Path(os.environ.get("EDGETRACK_PEERS", ROOT / ".cache" / "peers"))
EDGETRACK = [sys.executable, "-m", "edgetrack"]


def peer_python(kind):
    """The interpreter of the "mot" or "sot" peers, which are installed on first use."""
    python = PEERS / kind / "bin" / "python"
    if not python.exists():
        subprocess.run(["sh", TOOLS / "peers-env.sh", PEERS], check=True)
    return python


def score(task, target, command, only="*", python=None):
    """Run the scorer; return its rows by name. The total is named "total", or after the tracker for `follow`."""
    call = [python or peer_python("mot"), TOOLS / "score.py", task, target, "--only", only, "--", *command]
    printed = subprocess.run(list(map(str, call)), check=True, stdout=subprocess.PIPE, text=True).stdout
    return {row["name"]: row for row in (json.loads(line) for line in printed.splitlines() if line.startswith("{"))}


def print_table(header, rows):
    """Print a Markdown table, as the docs hold it."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
