#!/usr/bin/env bash
# Other people's Milan and MyCpu programs print what the real machines print.
set -euo pipefail

if [ ! -d ../shared/corpus/stack-machines ]; then
    echo "stack-machines: ../shared is absent, skipped"
    exit 0
fi

for flags in "" "--target banked" "-O0"; do
    ../shared/judge/score.py --tlc "${TLC:-target/release/tlc}" --flags="$flags" ../shared/corpus/stack-machines
done
