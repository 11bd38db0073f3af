#!/usr/bin/env bash
# Compile time and memory follow the size of the program.
set -euo pipefail

if [[ ! -d ../shared/judge ]]; then
    echo "scale: skipped, as there is no ../shared"
    exit 0
fi
../shared/judge/scale.py
