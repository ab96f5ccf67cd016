#!/usr/bin/env bash
# A real clip must be counted with other versions than those of constraints.txt. Usage: versions.sh newest|lowest
#   newest  whatever pip chooses, on the newest Python at hand
#   lowest  the lowest versions that pyproject.toml allows, on the lowest Python that it allows
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
clip=$(realpath -m "${EDGETRACK_DATA:-$checkout/../shared/data}")/counting/doorway
[ -d "$clip" ] || { echo "the footage is not at $clip; set EDGETRACK_DATA"; exit 1; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

# A line for each Python that can make an environment: its version, and its path.
pythons() {
    local python
    for python in $(compgen -c python3 | grep -xE 'python3(\.[0-9]+)?') "${PYENV_ROOT:-$HOME/.pyenv}"/versions/*/bin/python3; do
        "$python" -c 'import ensurepip, sys; print("%d.%d" % sys.version_info[:2], sys.executable)' 2>/dev/null || true
    done
}

case "${1:-}" in
newest)
    python=$(pythons | sort -V | tail -1 | cut -d' ' -f2-)
    : >pins.txt
    ;;
lowest)
    lowest=$(sed -n 's/^requires-python = ">=\(.*\)"/\1/p' "$checkout/pyproject.toml")
    python=$(pythons | sed -n "s/^$lowest //p" | tail -1)
    [ -n "$python" ] || { echo "Python $lowest is not installed"; exit 1; }
    sed -n '/^dependencies = \[/,/^\]/s/^ *"\([^>]*\)>=\([0-9.]*\).*/\1==\2/p' "$checkout/pyproject.toml" >pins.txt
    ;;
*)
    echo "usage: $0 newest|lowest"
    exit 2
    ;;
esac

"$python" -m venv venv
venv/bin/pip install --quiet --no-compile --only-binary :all: --constraint pins.txt "$checkout"
venv/bin/pip freeze | grep -iE '^(av|numba|numpy|opencv.*)==' | xargs echo "$(venv/bin/python --version):"

venv/bin/edgetrack analyze "$clip/video.mp4" --line gate=0,0.5,1,0.5 --events events.jsonl --video annotated.mp4
for direction in in out; do
    counted=$(grep -c "\"type\":\"crossing\".*\"direction\":\"$direction\"" events.jsonl || true)
    truth=$(grep -c ",$direction," "$clip/crossings.csv")
    [ "$counted" = "$truth" ] || { echo "$counted were counted $direction, and $truth went"; exit 1; }
done
# The broker, the MQTT client and the outbox take no part in `analyze`.
venv/bin/edgetrack demo --seconds 8 >demo.txt
grep -q '"type":"crossing"' demo.txt || { cat demo.txt; echo "the demo counted no crossing"; exit 1; }
echo "the $1 versions count the clip and the demo"
