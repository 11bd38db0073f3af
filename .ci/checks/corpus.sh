#!/usr/bin/env bash
# The shared corpus on the bare target: right answers, and size against the assembly.
set -euo pipefail

if [[ ! -d ../shared/corpus ]]; then
    echo "corpus: skipped, as there is no ../shared"
    exit 0
fi
score=../shared/judge/score.py
$score --bare ../shared/corpus/published
$score --bare --max-ratio 1.32 --max-step-ratio 2 ../shared/corpus/small
$score --min-bare 9 ../shared/corpus/natural
$score ../shared/corpus/semantics
$score --flags=--checked ../shared/corpus/{semantics,small,published,large}
$score --flags=-O0 ../shared/corpus/{semantics,small,published}
for level in -Os -O0; do
    for target in auto banked; do
        $score --flags="--verify $level --target $target" ../shared/corpus/{semantics,small,published,large}
    done
done
