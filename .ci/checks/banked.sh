#!/usr/bin/env bash
# The shared corpus on the banked target, and what that target costs in steps.
set -euo pipefail

if [[ ! -d ../shared/corpus ]]; then
    echo "banked: skipped, as there is no ../shared"
    exit 0
fi
../shared/judge/score.py --flags='--target banked' ../shared/corpus/{large,small,semantics,published}
../shared/judge/score.py --flags='-O0 --target banked' ../shared/corpus/{large,small,semantics,published}
benches/banked.py steps
