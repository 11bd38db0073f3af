#!/usr/bin/env bash
# The shared corpus at -O2: right answers, and steps against cc65 and against the first release.
set -euo pipefail

if [[ ! -d ../shared/corpus ]]; then
    echo "speed: skipped, as there is no ../shared"
    exit 0
fi
score=../shared/judge/score.py
$score --flags=-O2 --bare --against cc65.tsv --max-step-ratio 0.35 ../shared/corpus/small
$score --flags=-O2 --against released.tsv --max-step-ratio 0.5 ../shared/corpus/large
$score --flags=-O2 --min-bare 9 ../shared/corpus/natural
$score --flags=-O2 --bare ../shared/corpus/{published,functions}
$score --flags='-O2 --target bare' --bare ../shared/corpus/lists-bare
$score --flags=-O2 ../shared/corpus/{semantics,lists,stack-machines}
$score --flags='-O2 --target banked --verify' ../shared/corpus/{semantics,small,published,natural}
