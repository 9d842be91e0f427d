#!/usr/bin/env bash
# Installs the arguments into a new environment of $PYTHON, and inverts the glacier from outside
# the checkout. $EMULATOR, if set, runs the interpreter.
set -euo pipefail
glacier=$(cd "$(dirname "$0")/.." && pwd)/examples/glacier.csv
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT

"${PYTHON:-python3}" -m venv "$place/venv"
"$place/venv/bin/pip" install --quiet --no-compile "$@"
cd "$place"
run() { ${EMULATOR:-} venv/bin/python venv/bin/gravpso "$@"; }
run info | sed -n 2p
run invert "$glacier" --model basin -p density=-1700 --json > glacier.json
run invert "$glacier" --model basin -p density=-1700 --method ipso --seed 0 > /dev/null
venv/bin/python - <<'END'
import json
result = json.load(open("glacier.json"))
deepest, rms = max(result["parameters"]["depth"]), result["rms"]
print(f"{deepest:.0f} m of ice at {rms:.2f} mGal rms")
assert 900 < deepest < 1150 and rms < 0.5
END
