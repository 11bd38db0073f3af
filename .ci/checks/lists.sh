#!/usr/bin/env bash
# The shared corpus of closures and lists: right answers everywhere, and no cost where none is needed.
set -euo pipefail

if [[ ! -d ../shared/corpus ]]; then
    echo "lists: skipped, as there is no ../shared"
    exit 0
fi
score=../shared/judge/score.py
for flags in -Os -O0 --checked --verify; do
    $score --flags=$flags ../shared/corpus/lists
done
$score --bare --flags='--target bare' ../shared/corpus/lists-bare
$score --bare --max-ratio 1.1 ../shared/corpus/functions

python3 - ../shared/corpus/lists/*.lsp << 'EOF'
import json, pathlib, subprocess, sys
for source in map(pathlib.Path, sys.argv[1:]):
    for case in json.loads(source.with_suffix(".json").read_text()):
        run = subprocess.run(["target/release/tlc", "eval", source], input=case["stdin"].encode("latin-1"), capture_output=True)
        is_right = run.stdout.decode("latin-1") == case["stdout"] and case.get("fault", "").encode() in run.stderr
        if not is_right or run.returncode != (3 if "fault" in case else 0):
            sys.exit(f"lists: the evaluator is wrong on {source}")
EOF
