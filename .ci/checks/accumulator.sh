#!/usr/bin/env bash
# The accumulator CPU repeats the original simulator's logs, and its target runs the corpus.
set -euo pipefail

if [ ! -d ../shared/accumulator ]; then
    echo "accumulator: ../shared is absent, skipped"
    exit 0
fi

tlc=${TLC:-target/release/tlc}
benches/accumulator.py "$tlc" ../shared
