#!/usr/bin/env bash
# The sizes in docs/examples.md are those of today's compiler. With --update, it writes them.
set -euo pipefail

tlc=${TLC:-target/release/tlc}
page=docs/examples.md
row='^\| \[[a-z0-9-]+\]\(\.\./(examples/[a-z0-9-]+\.lsp)\) \| [^|]* \| [^|]* \|(.*)$'

# Prints the target and the bytes, as two cells of the table.
measure() {
    "$tlc" "$1" --size -o /dev/null 2> /dev/null |
        awk '$1 == "RAM:" { cells = "bare | " $2 }
             $1 == "image:" { cells = "banked | " $2 }
             $1 == "built:" { cells = "banked | " $6 }
             END { print cells }'
}

refreshed() {
    while IFS= read -r line; do
        if [[ $line =~ $row ]]; then
            echo "${line%%)*}) | $(measure "${BASH_REMATCH[1]}") |${BASH_REMATCH[2]}"
        else
            printf '%s\n' "$line"
        fi
    done < "$page"
}

for source in examples/*.lsp; do
    if ! grep -qF "(../$source)" "$page" || [ ! -f "golden/${source%.lsp}.test.toml" ]; then
        echo "examples: $source needs a row in $page and a golden test" >&2
        exit 1
    fi
done

text=$(refreshed)
if [ "${1:-}" = --update ]; then
    printf '%s\n' "$text" > "$page"
elif ! diff "$page" - <<< "$text"; then
    echo "examples: the sizes have changed; run $0 --update" >&2
    exit 1
fi
