#!/usr/bin/env bash
# The demo must count when edgetrack is installed from a built wheel, and from a git URL. Usage: install.sh VENV/bin
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$1" && pwd)/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --outdir "$scratch/dist" "$checkout" >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
"$python" -m venv "$scratch/venv"
cd "$scratch"
for package in dist/*.whl "git+file://$checkout"; do
    venv/bin/pip install --quiet --constraint "$checkout/constraints.txt" "$package"
    venv/bin/edgetrack demo --seconds 8 >demo.txt
    grep -q '"type":"crossing"' demo.txt || { cat demo.txt; echo "no crossing from $package"; exit 1; }
    echo "the demo counts when installed from $package"
    venv/bin/pip uninstall --quiet --yes edgetrack
done
