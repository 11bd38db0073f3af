#!/usr/bin/env bash
# Compile time and memory follow the size of the program.
set -euo pipefail

if [[ ! -d ../shared/judge ]]; then
    echo "scale: skipped, as there is no ../shared"
    exit 0
fi
# It compares CPU times, to which a busy machine can only add, so one pass in three is enough.
../shared/judge/scale.py || ../shared/judge/scale.py || ../shared/judge/scale.py
