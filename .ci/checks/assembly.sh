#!/usr/bin/env bash
# Every shared assembly program assembles, survives the disassembler and prints what its twin does.
set -euo pipefail

if [ ! -d ../shared/assembly ]; then
    echo "assembly: ../shared is absent, skipped"
    exit 0
fi

.ci/need jq

tlc=${TLC:-target/release/tlc}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for source in ../shared/assembly/*.tls; do
    name=$(basename "$source" .tls)
    image=$scratch/$name.bin
    "$tlc" "$source" -o "$image"
    "$tlc" disasm "$image" > "$scratch/again.tls"
    "$tlc" "$scratch/again.tls" -o - | cmp - "$image"

    # greet200 is the one whose twin is among the original language's programs.
    cases=../shared/corpus/small/$name.json
    [ "$name" = greet200 ] && cases=../shared/corpus/published/hello_user_name.json
    {
        echo "path = '$name.bin'"
        jq -r '.[] | "[[case]]\ninput = \(.stdin | explode)\noutput = \(.stdout | explode)"' "$cases"
    } > "$scratch/$name.test.toml"
done
"$tlc" test "$scratch"
