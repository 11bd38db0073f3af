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

# Each MyCpu program also runs as a binary, whose disassembly assembles to the same bytes.
tlc=${TLC:-target/release/tlc}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for format in mycpu mycpu-packed; do
    for source in ../shared/corpus/stack-machines/*.mycpu; do
        binary=$scratch/$format-$(basename "$source")
        "$tlc" "$source" --format $format -o "$binary"
        "$tlc" disasm "$binary" | "$tlc" - --language mycpu --format $format | cmp - "$binary"
        cp "${source%.mycpu}.json" "${binary%.mycpu}.json"
    done
done
../shared/judge/score.py --tlc "$tlc" "$scratch"
